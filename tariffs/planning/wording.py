"""A plan's verdict, charts and table, for its page and for the board, and plans side by side."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from agencies.core.documents.blocks import Block, Chart, Fact, Facts, Grid, Note, Row, Series, Text
from agencies.core.quantities.figures import Exact, dollars, figure, number, percent, rounded
from agencies.core.quantities.periods import Year
from agencies.core.quantities.working import WorkingStep
from tariffs.planning.rules import PlannedYear, Projection


@dataclass(frozen=True)
class TypicalBill:
    """The bill of the year before the first, which is for `months`, and a household's yearly income."""

    amount: Decimal
    months: int = 1
    income: Decimal | None = None

    def share(self, bill: Fraction) -> str:
        return percent(bill * 12 / self.months / Fraction(self.income), 2) if self.income else ""


def _targets(misses: Iterable[tuple[Year, str]]) -> str:
    named = {"coverage": "the coverage target", "reserves": "the reserve target"}
    years = {sort: [str(year) for year, missed in misses if missed == sort] for sort in named}
    return " and ".join(f"{named[sort]} in {', '.join(found)}" for sort, found in years.items() if found)


def shortfall(plan: Projection) -> str:
    opening = "The increases entered miss" if plan.level is None else "No level increase can hold"
    return f"{opening} {_targets(plan.missed)}."


def verdict(plan: Projection) -> list[Block]:
    notes: list[Block] = []
    if plan.decided_by:
        notes.append(
            Note(f"The least level increase is {plan.level}%, decided by {_targets(plan.decided_by)}.")
        )
    elif plan.level is not None:
        notes.append(Note("No increase is needed, or could help, in the years that have none entered."))
    if not plan.missed:
        return [*notes, Note("The targets are held in every year.", "good")]
    return [*notes, Note(shortfall(plan), "bad")]


def headline(plan: Projection, typical: TypicalBill | None) -> Facts:
    last, covered = plan.years[-1], [each for each in plan.years if each.coverage is not None]
    rise = plan.bills(Decimal(1))[-1] - 1
    how = " × ".join(figure(1 + each.increase / 100, 6) for each in plan.years)
    facts = [
        Fact(
            "Rates rise by",
            percent(rise),
            f"to {last.given.year}",
            (WorkingStep("Together", how, figure(1 + rise, 4)),),
        )
    ]
    if lowest := min(covered, key=lambda each: each.coverage or 0, default=None):
        facts.append(
            Fact(
                "Lowest coverage",
                number(lowest.coverage or 0),
                f"in {lowest.given.year}",
                lowest.working()["coverage"],
            )
        )
    thinnest = min(plan.years, key=lambda each: each.reserves)
    facts.append(
        Fact(
            "Lowest reserves",
            dollars(thinnest.reserves, 0),
            f"in {thinnest.given.year}",
            thinnest.working()["reserves"],
        )
    )
    if typical:
        bill = plan.bills(typical.amount)[-1]
        working = (
            WorkingStep("Typical bill", f"{dollars(typical.amount)} × {figure(1 + rise, 6)}", dollars(bill)),
        )
        facts.append(
            Fact(
                "Typical bill",
                dollars(bill),
                f"in {last.given.year}, from {dollars(typical.amount)}",
                working,
            )
        )
    return Facts(tuple(facts))


def charts(plan: Projection, typical: TypicalBill | None) -> list[Block]:
    labels, target = (
        tuple(f"’{each.given.year.last:%y}" for each in plan.years),
        plan.years[0].plan.coverage_target,
    )

    def series(name: str, value: Callable[[PlannedYear], Exact | None], style: str = "bar") -> Series:
        values = tuple(None if (found := value(each)) is None else rounded(found) for each in plan.years)
        return Series(name, values, style)  # type: ignore[arg-type]

    income = series(
        "Rates and other sources", lambda y: y.rate_revenue + Fraction(y.given.other_sources), "line"
    )
    running = series("Operations and debt service", lambda y: y.debt_service + Fraction(y.given.operations))
    capital = series(
        "Capital not paid by bonds",
        lambda y: max(Fraction(y.given.capital) - y.bond_proceeds, Fraction()),
        "faint",
    )
    reserves = (
        series("Reserves", lambda y: y.reserves),
        series("Target", lambda y: y.reserve_target, "dashed"),
    )
    coverage = [
        series("Coverage", lambda y: y.coverage),
        *([series("Target", lambda y: target, "dashed")] if target else []),
    ]
    found: list[Block] = [
        Chart("Revenue against costs", "dollars, by the year's end", labels, (running, capital, income)),
        Chart("Reserves against their target", "dollars", labels, reserves),
    ]
    found += [Chart("Debt service coverage", "times", labels, tuple(coverage))] * any(coverage[0].values)
    if typical:
        bills = plan.bills(typical.amount)
        shares = f", from {typical.share(bills[0])} to {typical.share(bills[-1])} of income" * bool(
            typical.income
        )
        found.append(
            Chart(
                "The typical bill", f"dollars{shares}", labels, (Series("Bill", tuple(map(rounded, bills))),)
            )
        )
    return found


def years_grid(plan: Projection, typical: TypicalBill | None) -> Grid:
    bills, rows = plan.bills(typical.amount if typical else Decimal()), []
    for each, bill in zip(plan.years, bills, strict=True):
        working = [step for steps in each.working().values() for step in steps]
        if typical:
            working.append(
                WorkingStep(
                    "Typical bill", f"last year's, unrounded, + {figure(each.increase)}%", dollars(bill)
                )
            )
        if typical and typical.income:
            count = figure(Fraction(12, typical.months))
            how = f"{dollars(bill)} × {count} bills ÷ {dollars(typical.income, 0)}"
            working.append(WorkingStep("Share of income", how, typical.share(bill)))
        cells = (
            str(each.given.year),
            f"{number(each.increase)}%",
            *(dollars(amount, 0) for amount in (each.rate_revenue, each.debt_service)),
            "" if each.coverage is None else number(each.coverage),
            *(dollars(amount, 0) for amount in (each.reserves, each.reserve_target)),
            *((dollars(bill), typical.share(bill)) if typical else ()),
        )
        rows.append(Row(cells, tuple(working)))
    headers = ("Year", "Increase", "Rate revenue", "Debt service", "Coverage", "Reserves", "Target")
    return Grid((*headers, "Typical bill", "Of income"), tuple(rows), "Year by year")


def assumptions(plan: Projection) -> list[Block]:
    rows = tuple(
        Row(
            (
                str(each.given.year),
                f"{number(each.given.sales_percent)}%",
                *(
                    dollars(amount, 0)
                    for amount in (
                        each.given.operations,
                        each.given.capital,
                        each.given.other_sources,
                        each.bond_proceeds,
                    )
                ),
            )
        )
        for each in plan.years
    )
    headers = ("Year", "Change in sales", "Operations", "Capital", "Other sources", "Bond proceeds")
    bonds = (
        Text(
            f"A new bond of {dollars(bond.amount, 0)} in {bond.year}, at {figure(bond.percent)}% "
            f"over {bond.term} years, costs {dollars(bond.payment_in(bond.year + 1))} "
            f"a year from {bond.year + 1}."
        )
        for bond in plan.years[0].plan.bonds
    )
    return [Grid(headers, rows, "What it assumes"), *bonds]


def plan_blocks(plan: Projection, typical: TypicalBill | None) -> list[Block]:
    return [
        *verdict(plan),
        headline(plan, typical),
        years_grid(plan, typical),
        *charts(plan, typical),
        *assumptions(plan),
    ]


def side_by_side(plans: Mapping[str, Projection]) -> list[Block]:
    years = sorted({each.given.year for plan in plans.values() for each in plan.years})
    by_year = [{each.given.year: each for each in plan.years} for plan in plans.values()]
    measures: dict[str, Callable[[PlannedYear], str]] = {
        "Increase": lambda each: f"{number(each.increase)}%",
        "Rate revenue": lambda each: dollars(each.rate_revenue, 0),
        "Coverage": lambda each: "No debt" if each.coverage is None else number(each.coverage),
        "Reserves": lambda each: dollars(each.reserves, 0),
    }
    outcomes = (
        Row((name, f"Misses {_targets(p.missed)}" if p.missed else "Holds its targets"))
        for name, p in plans.items()
    )
    lines = (
        Series(name, tuple(rounded(own[year].reserves) if year in own else None for year in years), "line")
        for name, own in zip(plans, by_year, strict=True)
    )
    labels = tuple(f"’{year.last:%y}" for year in years)

    def row(year: Year, write: Callable[[PlannedYear], str]) -> Row:
        return Row((str(year), *(write(own[year]) if year in own else "" for own in by_year)))

    return [
        Grid(("Plan", "Outcome"), tuple(outcomes), align="l"),
        Chart("Reserves", "dollars", labels, tuple(lines)),
        *(
            Grid(
                ("Year", *plans),
                tuple(row(year, write) for year in years),
                name,
            )
            for name, write in measures.items()
        ),
    ]
