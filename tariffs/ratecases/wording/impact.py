"""An impact study as blocks and as CSV, and the solver's result as blocks."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

from agencies.core.documents.blocks import (
    Block,
    Chart,
    Fact,
    Facts,
    Grid,
    Heading,
    Note,
    Row,
    Series,
    Steps,
    Text,
)
from agencies.core.quantities.figures import dollars, number, percent, rounded
from agencies.core.quantities.working import WorkingStep
from tariffs.ratecases.rules.findings import (
    BAND_LIMITS,
    Affordability,
    BeforeAndAfter,
    ClassImpact,
    Drought,
    Impact,
    Solution,
)
from tariffs.schedules.wording import signed_percent

COMPARED = ("Current", "Proposed", "Change", "Percent")
BANDS = tuple(
    label.replace("-", "−")
    for label in (
        f"{BAND_LIMITS[0]}% or lower",
        *(f"{low}% to {high}%" for low, high in pairwise(BAND_LIMITS)),
        f"Over {BAND_LIMITS[-1]}%",
    )
)


def _cells(pair: BeforeAndAfter, places: int = 0) -> tuple[str, ...]:
    change = "+" * (pair.change > 0) + dollars(pair.change, places)
    amounts = dollars(pair.current, places), dollars(pair.proposed, places)
    return *amounts, change, signed_percent(pair.current, pair.proposed)


def _compared(title: str, unit: str, pairs: dict[str, BeforeAndAfter], horizontal: bool = True) -> Chart:
    current = Series("Current", tuple(pair.current for pair in pairs.values()))
    proposed = Series("Proposed", tuple(pair.proposed for pair in pairs.values()))
    return Chart(title, unit, tuple(pairs), (current, proposed), "The table has the figures.", horizontal)


def _of(count: int, group: ClassImpact) -> str:
    return f"{count:,} ({percent(Fraction(count, group.customers), 0)})"


def _components(group: ClassImpact) -> list[tuple[str, BeforeAndAfter]]:
    """Lists the revenue's parts, largest first, since a stored result need not keep their order."""
    billed = [(name, pair) for name, pair in group.components.items() if pair.current or pair.proposed]
    return sorted(billed, key=lambda item: (-item[1].proposed, item[0]))


def _revenue(impact: Impact) -> Iterator[Block]:
    total, classes = impact.total, impact.classes
    yield Heading("Revenue")
    rows = [
        Row((group.label, f"{group.bills:,}", *_cells(group.revenue)), total=group is total)
        for group in impact.groups
    ]
    yield Grid(("Class", "Bills", *COMPARED), tuple(rows), "By class", stacked=True)
    if len(classes) > 1:
        yield _compared("Revenue by class", "dollars", {group.label: group.revenue for group in classes})
    rows = [Row((name, *_cells(pair))) for name, pair in _components(total)]
    yield Grid(
        ("Component", *COMPARED),
        (*rows, Row(("Total", *_cells(total.revenue)), total=True)),
        "By component",
        stacked=True,
    )
    if len(classes) > 1:
        rows = [Row((g.label, name, *_cells(pair))) for g in classes for name, pair in _components(g)]
        yield Grid(
            ("Class", "Component", *COMPARED), tuple(rows), "By class and component", "llrrrr", stacked=True
        )


def _who_pays(impact: Impact) -> Iterator[Block]:
    total, unit = impact.total, "customers" if impact.by_account else "bills"
    yield Heading("Who pays more, and who less")
    rows = tuple(
        Row((g.label, *(_of(count, g) for count in (g.less, g.same, g.more))), total=g is total)
        for g in impact.groups
    )
    yield Grid(("Class", "Pay less", "Pay the same", "Pay more"), rows, f"{unit.capitalize()} in the history")
    counts = Series(unit.capitalize(), tuple(map(Decimal, total.bands)))
    said = "; ".join(f"{band}: {count:,}" for band, count in zip(BANDS, total.bands, strict=True))
    yield Chart("How much bills change", unit, BANDS, (counts,), said, horizontal=True)


def _percentiles(impact: Impact) -> Iterator[Block]:
    yield Heading("Monthly bills, from light users to heavy")
    largest = max(impact.classes, key=lambda group: group.customers)
    for group in (group for group in impact.classes if group.percentiles):
        rows = tuple(Row((c.label, number(c.usage), *_cells(c.bill, 2))) for c in group.percentiles)
        caption = "; ".join(filter(None, [group.label, group.percentiles[0].described]))
        yield Grid(("Customer", "Use a month", *COMPARED), rows, caption, stacked=True)
        if group is largest and len(rows) > 1:
            bills = {c.label.removesuffix(" percentile"): c.bill for c in group.percentiles}
            yield _compared(f"{group.label}: monthly bills by percentile of use", "dollars", bills, False)


def _affordability(found: Affordability) -> Iterator[Block]:
    group = found.group
    yield Heading(f"Bills as a share of an income of {dollars(found.income, 0)}")
    rows = [
        Row((c.label, percent(found.share(c.bill.current), 2), percent(found.share(c.bill.proposed), 2)))
        for c in group.percentiles
    ]
    over = (
        f"Paying more than {found.limit:f}% of it",
        _of(found.over_now, group),
        _of(found.over_proposed, group),
    )
    yield Grid(("Customer", "Current", "Proposed"), (*rows, Row(over, total=True)), group.label)


def _drought(drought: Drought, normal: BeforeAndAfter) -> Iterator[Block]:
    yield Heading(f"Revenue if everyone uses {drought.cut:f}% less")
    cases = {
        "Current rates": BeforeAndAfter(normal.current, drought.revenue.current),
        "Proposed rates": BeforeAndAfter(normal.proposed, drought.revenue.proposed),
    }
    if drought.surcharged is not None:
        cases[f"Proposed, with the stage {drought.stage} surcharge"] = BeforeAndAfter(
            normal.proposed, drought.surcharged
        )
    rows = tuple(Row((label, *_cells(pair))) for label, pair in cases.items())
    yield Grid(("Rates", "Normal year", "With the cut", "Change", "Percent"), rows, stacked=True)


def _response(sales: Decimal, then: Decimal, normal: BeforeAndAfter) -> Iterator[Block]:
    yield Heading(f"Revenue if the new prices change sales by {sales:f}%".replace("-", "−"))
    row = Row(("Proposed rates", *_cells(BeforeAndAfter(normal.current, then))))
    yield Grid(("Rates", "Revenue now", "With that change", "Change", "Percent"), (row,), stacked=True)


def impact_blocks(impact: Impact) -> list[Block]:
    total, revenue = impact.total, impact.total.revenue
    was, now, change, share = _cells(revenue)
    unit = "customers" if impact.by_account else "bills"
    facts = (
        Fact("Revenue now", was, f"from {total.bills:,} bills"),
        Fact("Revenue proposed", now),
        Fact(
            "Change", share or change, change, (WorkingStep("Change in revenue", f"{now} − {was}", change),)
        ),
        Fact("Pay more", percent(Fraction(total.more, total.customers), 0), f"of {total.customers:,} {unit}"),
    )
    scale = f" Revenue is the history's times {impact.weight:,f}; counts are the history's own."
    method = (
        "Every bill was priced under both versions, with use unchanged by price."
        + scale * (impact.weight != 1)
        + " A percentile is of the class's monthly use, priced with its commonest meter and other answers."
        + " The mean is all of the class's use over all of its months."
        + " The file has no account column, so each bill stands for a customer." * (not impact.by_account)
    )
    return [
        *(Note(note, "warning") for note in impact.notes),
        Facts(facts),
        Text(method),
        *_revenue(impact),
        *_who_pays(impact),
        *_percentiles(impact),
        *(_affordability(impact.affordability) if impact.affordability else ()),
        *(_drought(impact.drought, revenue) if impact.drought else ()),
        *(_response(*impact.response, revenue) if impact.response else ()),
    ]


def impact_rows(impact: Impact) -> Iterator[tuple[object, ...]]:
    """Returns one figure, or one pair of them, to a row."""

    def row(
        table: str, group: ClassImpact, item: str, pair: BeforeAndAfter, usage: Decimal | None = None
    ) -> tuple[object, ...]:
        share = None if pair.share is None else rounded(pair.share * 100)
        return table, group.label, item, usage, pair.current, pair.proposed, pair.change, share

    yield "table", "class", "item", "usage", "current", "proposed", "change", "percent"
    for group in impact.groups:
        yield row("revenue", group, "Total", group.revenue, group.usage)
        yield from (row("revenue", group, name, pair) for name, pair in _components(group))
        counts = {"Pay less": group.less, "Pay the same": group.same, "Pay more": group.more}
        for item, count in (counts | dict(zip(BANDS, group.bands, strict=True))).items():
            share = rounded(Fraction(100 * count, group.customers))
            yield "customers", group.label, item, None, None, count, None, share
    for group in impact.classes:
        yield from (row("monthly-bill", group, c.label, c.bill, c.usage) for c in group.percentiles)
    if found := impact.affordability:
        for c in found.group.percentiles:
            shares = BeforeAndAfter(
                *(rounded(found.share(bill) * 100) for bill in (c.bill.current, c.bill.proposed))
            )
            yield *row("percent-of-income", found.group, c.label, shares, c.usage)[:-1], None
        over = BeforeAndAfter(Decimal(found.over_now), Decimal(found.over_proposed))
        yield row("customers", found.group, f"Over {found.limit:f}% of income", over)
    if impact.response:
        pair = BeforeAndAfter(impact.total.revenue.current, impact.response[1])
        yield row("elasticity-revenue", impact.total, f"Sales change by {impact.response[0]:f}%", pair)
    if drought := impact.drought:
        yield row("drought-revenue", impact.total, f"Cut of {drought.cut:f}%", drought.revenue)
        if drought.surcharged is not None:
            pair = BeforeAndAfter(drought.revenue.current, drought.surcharged)
            yield row("drought-revenue", impact.total, f"With the stage {drought.stage} surcharge", pair)


def solution_blocks(solution: Solution) -> list[Block]:
    revenue = solution.revenue
    over = f"{dollars(revenue.proposed - solution.target, 0)} over the target"
    facts = (
        Fact("Change in the chosen rates", f"{solution.percent:+f}%".replace("-", "−")),
        Fact("Revenue", dollars(revenue.proposed, 0), over),
        Fact(
            "Change in revenue", signed_percent(revenue.current, revenue.proposed), dollars(revenue.change, 0)
        ),
    )
    return [Facts(facts), Steps(solution.working, "Working")]
