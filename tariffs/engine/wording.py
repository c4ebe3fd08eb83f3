"""A schedule's rates in words, for rate tables on pages and in notices."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

from agencies.core.quantities import figures
from tariffs.engine.conditions import PRESENCE, Test, When
from tariffs.engine.fields import either
from tariffs.engine.formulas import Formula, variant
from tariffs.engine.tables import Schedule, ScheduleRate
from tariffs.engine.tariff import NOT_PRICED, UP_TO, Rule, Tariff, Tier
from tariffs.engine.validation import compiled

WORDS = {"=": "", "!=": "not ", "<": "under ", "<=": "up to ", ">": "over ", ">=": "at least "}


@dataclass(frozen=True)
class RateRow:
    """`key` is the same for the same rate in another version. `figure` is set where it is a plain number.

    `basis` says what a percentage is of, or what the tier limits are for.
    """

    key: tuple[object, ...]
    charge: str
    label: str
    applies: str
    tier: str
    text: str
    figure: Decimal | None
    unit: str
    clause: str
    use: str
    row: ScheduleRate
    basis: str = ""


def _label(tariff: Tariff, name: str) -> str:
    base, changes = variant(name)
    under = ", ".join(f"{changed} {source}".replace("_", " ") for changed, source in changes.items())
    return (tariff.fields.get(base) or tariff.rules[base]).label + (f" (at {under})" if under else "")


def _lower(label: str) -> str:
    return label if label[:2].isupper() else label[:1].lower() + label[1:]


def _formula_words(tariff: Tariff, formula: Formula) -> str:
    if formula.figure is not None:
        return f"{formula.figure:,f}"
    return formula.tree.written(lambda name: _lower(_label(tariff, name))).replace(" * ", " × ")


def _test_words(tariff: Tariff, test: Test, answer: object) -> str:
    field, label = tariff.fields.get(test.name), _label(tariff, test.name)
    if test.op in PRESENCE:
        return f"{'with' if test.op == 'is given' else 'without'} {_lower(label)}"
    if field and test.keys:
        keys = [str(answer)] if test.op == "=" and answer in test.keys else map(field.key, test.typed)
        options = [field.options[key] for key in keys]
        words = WORDS[test.op] + either(option.label for option in options)
        speaks = field.kind != "yes-no" and all(option.label != option.value for option in options)
        return words if speaks else f"{label}: {words}"
    if field and field.kind == "meter" and not test.figures[0].names:
        return f"{label} {WORDS[test.op]}{field.key(test.typed[0])} inch"
    values = either(_formula_words(tariff, figure) for figure in test.figures)
    amount = f"{values} {field.unit if field else ''}".strip().replace(" %", "%")
    return f"{label}{':' * (test.op == '=')} {WORDS[test.op]}{amount}"


def when_words(tariff: Tariff, when: When, answers: Mapping[str, object] | None = None) -> str:
    """With `answers`, a list of choices is cut down to the one that was given."""
    return "; ".join(_test_words(tariff, test, (answers or {}).get(test.name)) for test in when)


def when_key(when: When) -> frozenset[object]:
    """Returns a key that is the same for the same conditions, however they are spelt or ordered."""
    return frozenset((test.name, test.op, test.values) for test in when)


def tier_words(above: str, limit: str) -> str:
    return ", ".join(filter(None, [f"over {above}" if above != "0" else "", limit and f"up to {limit}"]))


def _rate_words(tariff: Tariff, rule: Rule, tier: Tier) -> str:
    if not tier.rate:
        return tier.terms.capitalize()
    figure = tier.rate.figure
    words = (
        _formula_words(tariff, tier.rate) if figure is None or rule.use == "figure" else figures.price(figure)
    )
    return f"Up to {words}" if tier.terms == UP_TO else words


def _unrounded(limit: Formula) -> Formula:
    """Returns a budget's limit without the rounding around it, which is said once for the whole table."""
    tree = limit.tree
    if tree.op in ("round", "round_even") and len(tree.operands) == 1 and limit.names:
        return Formula(tree.operands[0], limit.names)
    return limit


def _fits_all(tariff: Tariff, test: Test) -> bool:
    field = tariff.fields.get(test.name)
    return bool(field and field.closed and test.op == "=" and len(test.keys) == len(field.options) > 1)


def _basis(tariff: Tariff, rule: Rule) -> str:
    if rule.row.unit == "$" and rule.quantity and rule.kind != "minimum":
        return f"of {_formula_words(tariff, rule.quantity)}"
    limits = [tier.limit for group in rule.groups for tier in group.tiers if tier.limit]
    said = ["rounded to whole units"] if any(_unrounded(limit) != limit for limit in limits) else []
    if rule.scale and limits:
        scale = f"multiplied by {_formula_words(tariff, rule.scale)}"
        said.append("for one month" if rule.row.scale.strip() == "months" else scale)
    return f"tier limits are {' and '.join(said)}" if said else ""


def rate_rows(schedule: Schedule) -> list[RateRow]:
    """Returns every rate, in order, but for the rows that only refuse a case."""
    tariff, rows = compiled(schedule), []
    for rule in tariff.rules.values():
        basis = _basis(tariff, rule)
        for group in rule.groups:
            above, tests = "0", when_key(group.when)
            applies = when_words(tariff, tuple(test for test in group.when if not _fits_all(tariff, test)))
            for index, tier in enumerate(group.tiers):
                limit = _formula_words(tariff, _unrounded(tier.limit)) if tier.limit else ""
                band = tier_words(above, limit)
                band, above = band and f"Tier {index + 1}: {band} {rule.row.unit}".strip(), limit
                if tier.terms != NOT_PRICED:
                    rows.append(
                        RateRow(
                            (rule.name, tests, index),
                            rule.name,
                            rule.label,
                            applies if band else tier.row.label or applies,
                            band,
                            _rate_words(tariff, rule, tier),
                            tier.rate.figure if tier.rate else None,
                            rule.row.unit,
                            tier.row.clause or rule.row.clause,
                            rule.use,
                            tier.row,
                            basis,
                        )
                    )
    return rows
