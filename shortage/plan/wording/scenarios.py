"""Scenarios side by side."""

from dataclasses import dataclass
from fractions import Fraction

from agencies.core.documents.blocks import Block, Chart, Grid, Heading, Note, Row, Series, Text
from agencies.core.quantities.figures import in_unit, number, percent, rounded, unit_name
from agencies.core.quantities.periods import Year
from agencies.core.quantities.style import aside, cite
from shortage.plan import clauses
from shortage.plan.rules.scenarios import Scenario, cut


@dataclass(frozen=True)
class ScenarioComparison:
    """`customers` has each one's name and its purchases in the base year, by code."""

    year: Year
    base_year: Year
    basis: str
    customers: dict[str, tuple[str, Fraction]]
    scenarios: list[Scenario]


def label(scenario: Scenario) -> str:
    return f"{rounded(scenario.tier1.supply.reduction * 100, 4).normalize():f}%"


def _tier1(scenarios: list[Scenario]) -> Grid:
    rows = []
    for scenario in scenarios:
        split = scenario.tier1
        flows = (
            number(flow, 3) for flow in (split.supply.available, split.retail, split.wholesale, split.storage)
        )
        rows.append(
            Row(
                (label(scenario), *flows, percent(1 - split.wholesale / split.supply.wholesale_base)),
                split.working,
            )
        )
    return Grid(
        ("Reduction", "Available", "Retail", "Wholesale", "Storage", "Wholesale cut"),
        tuple(rows),
        "In mgd; the cut is against projected wholesale purchases",
        stacked=True,
    )


def _row(name: str, bought: Fraction, allocations: list[Fraction], total: bool = False) -> Row:
    pairs = [
        (in_unit(volume, 0), percent(cut(volume, bought) or 0) if bought else "") for volume in allocations
    ]
    return Row((name, in_unit(bought, 0), *(cell for pair in pairs for cell in pair)), total=total)


def comparison(compared: ScenarioComparison) -> list[Block]:
    scenarios, customers = compared.scenarios, compared.customers
    rows = [
        _row(name, bought, [s.allocations[code] for s in scenarios])
        for code, (name, bought) in customers.items()
    ]
    everyone = sum((bought for _, bought in customers.values()), Fraction())
    rows.append(
        _row("All customers", everyone, [sum(s.allocations.values(), Fraction()) for s in scenarios], True)
    )
    headers = (
        "Customer",
        str(compared.base_year),
        *(h for s in scenarios for h in (f"At {label(s)}", "Cut")),
    )
    series = [
        Series(
            f"At {label(s)}",
            tuple(rounded((cut(s.allocations[c], b) or 0) * 100, 1) for c, (_, b) in customers.items()),
        )
        for s in scenarios
    ]
    names = tuple(name for name, _ in customers.values())
    beyond = (
        "is beyond the Tier 1 table, and needs an agreed split. The last band is "
        f"assumed{aside(clauses.AGREED_SPLIT)}."
    )
    return [
        Text(f"What each reduction would mean in {compared.year}. Nothing here has been declared or saved."),
        *(Note(f"{label(s)} {beyond}", "warning") for s in scenarios if s.assumed),
        Heading("Retail and wholesale", cite(clauses.TIER1)),
        _tier1(scenarios),
        Heading("Each customer", cite(clauses.TIER2)),
        Text(
            f"Allocations use {compared.basis}. Each cut is against actual purchases in "
            f"{compared.base_year}; one below zero is an allocation above them."
        ),
        Grid(headers, tuple(rows), f"Purchases and allocations, in {unit_name()}", stacked=True),
        Chart(
            "Each customer's cut", "%", names, tuple(series), "The cuts in the table above.", horizontal=True
        ),
    ]
