"""A schedule's rates in words, for rate tables on pages and in notices."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal

from agencies.core.quantities import figures
from tariffs.engine.arithmetic import as_decimal
from tariffs.engine.conditions import PRESENCE, Test, When
from tariffs.engine.errors import Unpriced
from tariffs.engine.fields import either
from tariffs.engine.formulas import FUNCTIONS, Formula, Node, variant
from tariffs.engine.tables import Schedule, ScheduleRate
from tariffs.engine.tariff import NOT_PRICED, UP_TO, RateGroup, Rule, Tariff, Tier
from tariffs.engine.validation import compiled

WORDS = {"=": "", "!=": "not ", "<": "under ", "<=": "up to ", ">": "over ", ">=": "at least "}
SIGNS = {"+": "+", "-": "−", "*": "×", "/": "÷"}
ROUNDED = {
    "round": "rounded",
    "round_even": "rounded half to even",
    "ceil": "rounded up",
    "floor": "rounded down",
}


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
    formula: Formula | None = None

    @property
    def amount(self) -> Decimal | None:
        """Gives the dollars of a plain number, or of arithmetic on numbers alone, such as 11.50*3."""
        rate = self.formula
        if self.figure is None and rate and rate.tree.operands and not rate.names and self.unit != "$":
            with suppress(Unpriced):
                return as_decimal(rate.tree.value({}), 2)
        return self.figure


def label_of(tariff: Tariff, name: str) -> str:
    """Returns what readers call an input or a charge. Where two share a label, each adds its name."""
    base, changes = variant(name)
    label = (tariff.fields.get(base) or tariff.rules[base]).label
    if tariff.label_counts[label] > 1:
        label += f" ({base.replace('_', ' ')})"
    under = ", ".join(f"{changed} {source}".replace("_", " ") for changed, source in changes.items())
    return label + (f" (at {under})" if under else "")


def lower_first(label: str) -> str:
    return label if label[:2].isupper() else label[:1].lower() + label[1:]


def in_words(node: Node, name: Callable[[str], str]) -> str:
    """Writes a formula as it would be read aloud, with `name` giving the words for each name."""
    if not node.operands:
        return node.written(name)
    parts = [
        f"({in_words(each, name)})"
        if each.op in FUNCTIONS or each.op in ("sum", node.op)
        else in_words(each, name)
        for each in node.operands
    ]
    if node.op in ("min", "max"):
        return f"the {'lesser' if node.op == 'min' else 'greater'} of {', '.join(parts[:-1])} and {parts[-1]}"
    if node.op in FUNCTIONS:
        places = f" to {node.operands[1].written()} places" if parts[1:] else ""
        return f"{parts[0]}, {ROUNDED.get(node.op, node.op)}{places}"
    words = [word for sign, part in zip(node.text, parts, strict=True) for word in (SIGNS[sign], part)]
    return "-" * (node.text[0] == "-") + " ".join(words[1:])


def formula_words(tariff: Tariff, formula: Formula) -> str:
    if formula.figure is not None:
        return f"{formula.figure:,f}"
    return in_words(
        formula.tree,
        lambda name: "months billed" if name == "months" else lower_first(label_of(tariff, name)),
    )


def _test_words(tariff: Tariff, test: Test, answer: object) -> str:
    field, label = tariff.fields.get(test.name), label_of(tariff, test.name)
    if test.op in PRESENCE:
        return f"{'with' if test.op == 'is given' else 'without'} {lower_first(label)}"
    if field and test.keys:
        keys = [str(answer)] if test.op == "=" and answer in test.keys else map(field.key, test.typed)
        options = [field.options[key] for key in keys]
        words = WORDS[test.op] + either(option.label for option in options)
        speaks = field.kind != "yes-no" and all(option.label != option.value for option in options)
        if test.op == "!=" and options[0].label.startswith("No "):
            return f"{label}: any but “{words.removeprefix('not ')}”"
        return words if speaks else f"{label}: {words}"
    if field and field.kind == "meter" and not test.figures[0].names:
        return f"{label} {WORDS[test.op]}{field.key(test.typed[0])} inch"
    values = either(formula_words(tariff, figure) for figure in test.figures)
    amount = f"{values} {field.unit if field and not test.names[1:] else ''}".strip().replace(" %", "%")
    return f"{label}{':' * (test.op == '=')} {WORDS[test.op]}{amount}"


def when_words(tariff: Tariff, when: When, answers: Mapping[str, object] | None = None) -> str:
    """With `answers`, a list of choices is cut down to the one that was given."""
    return "; ".join(_test_words(tariff, test, (answers or {}).get(test.name)) for test in when)


def when_key(when: When) -> frozenset[object]:
    """Returns a key that is the same for the same conditions, however they are spelt or ordered."""
    return frozenset((test.name, test.op, test.values) for test in when)


def tier_words(above: str, limit: str) -> str:
    return ", ".join(filter(None, [f"over {above}" if above != "0" else "", limit and f"up to {limit}"]))


def rate_words(tariff: Tariff, rule: Rule, tier: Tier) -> str:
    if not (rate := tier.rate):
        return tier.terms.capitalize()
    words = formula_words(tariff, rate)
    if rate.figure is not None and rule.use != "figure":
        words = figures.price(rate.figure)
    elif rate.tree.operands and not rate.names and rule.use != "figure" and rule.row.unit != "$":
        with suppress(Unpriced):
            if rate.tree.text != "-":
                words = f"{figures.price(as_decimal(rate.tree.value({}), 2))} ({words})"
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


def basis_words(tariff: Tariff, rule: Rule) -> str:
    share = rule.row.unit == "$" and rule.kind != "minimum"
    of = f"of {formula_words(tariff, rule.quantity)}" if share and rule.quantity else ""
    limits = [tier.limit for group in rule.groups for tier in group.tiers if tier.limit]
    said = ["rounded to whole units"] if any(_unrounded(limit) != limit for limit in limits) else []
    if rule.scale and limits:
        scale = f"multiplied by {formula_words(tariff, rule.scale)}"
        said.append("for one month" if rule.row.scale.strip() == "months" else scale)
    return ", ".join(filter(None, [of, f"tier limits are {' and '.join(said)}" if said else ""]))


def applies_words(tariff: Tariff, when: When) -> str:
    return when_words(tariff, tuple(test for test in when if not _fits_all(tariff, test)))


def tier_bands(tariff: Tariff, rule: Rule, group: RateGroup) -> list[str]:
    """Returns the use that each tier covers; nothing for a lone rate."""
    limits = [formula_words(tariff, _unrounded(tier.limit)) if tier.limit else "" for tier in group.tiers]
    bands = map(tier_words, ["0", *limits], limits)
    return [band and f"Tier {number}: {band} {rule.row.unit}".strip() for number, band in enumerate(bands, 1)]


def rate_rows(schedule: Schedule) -> list[RateRow]:
    """Returns every rate, in order, but for the rows that only refuse a case."""
    tariff, rows = compiled(schedule), []
    for rule in tariff.rules.values():
        basis = basis_words(tariff, rule)
        for group in rule.groups:
            tests, applies = when_key(group.when), applies_words(tariff, group.when)
            for index, (tier, band) in enumerate(
                zip(group.tiers, tier_bands(tariff, rule, group), strict=True)
            ):
                if tier.terms != NOT_PRICED:
                    rows.append(
                        RateRow(
                            (rule.name, tests, index),
                            rule.name,
                            rule.label,
                            applies if band else tier.row.label or applies,
                            band,
                            rate_words(tariff, rule, tier),
                            tier.rate.figure if tier.rate else None,
                            rule.row.unit,
                            tier.row.clause or rule.row.clause,
                            rule.use,
                            tier.row,
                            basis,
                            tier.rate,
                        )
                    )
    return rows
