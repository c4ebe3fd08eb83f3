"""All that decides a bill besides the rates themselves, in sentences for a printed table."""

from collections.abc import Iterator
from itertools import combinations

from tariffs.engine.conditions import When
from tariffs.engine.tariff import Rule, Tariff
from tariffs.engine.wording import formula_words, label_of, lower_first, when_words

MOST_COMPARED = 300
USES = {"price": "Not billed by itself: other charges use it.", "figure": "A figure that other charges use."}


def overlap(first: When, second: When) -> bool:
    """Says whether one customer might meet both conditions."""
    named = {test.name: test.values for test in first if test.op == "=" and len(test.names) == 1}
    return not any(
        test.op == "=" and len(test.names) == 1 and not named.get(test.name, test.values) & test.values
        for test in second
    )


def order_matters(rule: Rule) -> bool:
    groups = rule.groups
    return len(groups) > MOST_COMPARED or any(overlap(a.when, b.when) for a, b in combinations(groups, 2))


def _goes_without_saying(tariff: Tariff, rule: Rule) -> bool:
    """Says whether the unit tells the quantity, as "per month" and "per CCF" do."""
    usage = "usage" if "usage" in tariff.fields else "usage_ccf"
    name, unit = rule.row.quantity.strip(), rule.row.unit
    return unit == "$" or (bool(unit) and name == ("months" if unit == "month" else usage))


def charge_terms(tariff: Tariff, rule: Rule) -> Iterator[str]:
    """Says when a charge applies and what it is charged on, with any cap."""
    if rule.when:
        yield f"Applies when: {when_words(tariff, rule.when)}."
    quantity = formula_words(tariff, rule.quantity) if rule.quantity else ""
    if rule.kind == "minimum":
        scale = f", times {formula_words(tariff, rule.scale)}" if rule.scale else ""
        yield f"The least that is paid{scale}, for: {quantity}."
    elif quantity and not _goes_without_saying(tariff, rule):
        yield f"Charged on: {quantity}."
    elif not quantity and rule.row.unit not in ("", "$", "%") and rule.use == "billed":
        yield "Charged once a bill."
    if rule.use in USES:
        yield USES[rule.use]
    limits = [tier.limit for group in rule.groups for tier in group.tiers if tier.limit and tier.limit.names]
    ways = {
        each.tree.op if each.tree.op.startswith("round") and len(each.tree.operands) == 1 else ""
        for each in limits
    }
    if len(ways) > 1:
        yield f"In full, the limits are: {'; '.join(formula_words(tariff, limit) for limit in limits)}."
    elif ways == {"round_even"}:
        yield "In a limit, a half rounds to the even number."
    if order_matters(rule):
        yield "The first row that fits applies."


def general_terms(tariff: Tariff) -> str:
    """Says what is assumed of a customer, and how a bill is rounded and prorated, unless all is as usual."""
    assumed = []
    for name, field in tariff.fields.items():
        if field.default and (name, field.default) != ("months", "1"):
            option = None if field.numeric else field.options.get(str(field.read(field.default)))
            answer = option.label if option else f"{field.default} {field.unit}".strip()
            assumed.append(f"{label_of(tariff, name)}: {lower_first(answer)}")
    if not assumed and (tariff.rounding, tariff.proration) == ("line", "days"):
        return ""
    rounding = "Each line of a bill is" if tariff.rounding == "line" else "A bill's total is"
    change = "is shared by days" if tariff.proration == "days" else "is priced at the rates of its last day"
    text = f"{rounding} rounded to the cent. A bill that spans a change of rates {change}."
    return text + (f" Assumed unless your account differs: {'; '.join(assumed)}." if assumed else "")
