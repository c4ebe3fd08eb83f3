from collections.abc import Callable, Sequence
from dataclasses import replace
from decimal import Decimal

from agencies.core.documents.blocks import Grid, Row
from agencies.core.quantities.figures import number, percent
from tariffs.ratecases.rules.revenue import Need

MILLION = 10**6


def requirement_grid(system: str, years: Sequence[Need]) -> Grid:
    """Returns a column for each year. It is in millions if that loses no digit."""
    figures = [
        f for need in years for f in (*need.budget.lines, need.budget.requirement, need.shortfall or 0)
    ]
    in_millions = not any(figure % (MILLION // 10) for figure in figures)

    def write(amount: Decimal | None) -> str:
        if amount is None:
            return ""
        text = number(abs(amount) / MILLION, 1) if in_millions else number(abs(amount), 0)
        return f"({text})" if amount < 0 else text

    def row(label: str, figure: Callable[[Need], Decimal | None], total: bool = False) -> list[Row]:
        amounts = [figure(need) for need in years]
        return [Row((label, *map(write, amounts)), total=total)] if any(amounts) else []

    rows = [
        *row("Operations and maintenance", lambda need: need.budget.operations),
        *row("Debt service", lambda need: need.budget.debt_service),
        *row("Capital", lambda need: need.budget.capital),
        *row("Other sources", lambda need: -need.budget.other_sources),
        *row("Bond proceeds", lambda need: -need.budget.bond_proceeds),
        *row("Rounding", lambda need: need.budget.requirement - need.budget.summed or None),
        *row("Revenue requirement", lambda need: need.budget.requirement, True),
        *row("Revenue from last year's rates", lambda need: need.at_prior_rates and -need.at_prior_rates),
        *row("Revenue from the change in sales", lambda need: -need.budget.sales_change or None),
        *row("Shortfall", lambda need: need.shortfall, True),
    ]
    if any(need.increase is not None for need in years):
        cells = ("" if need.increase is None else percent(need.increase) for need in years)
        working = tuple(
            replace(step, label=f"{need.budget.year}: {step.label.lower()}")
            for need in years
            for step in need.working
        )
        rows.append(Row(("Average increase needed", *cells), working, total=True))
    unit = "Millions of dollars" if in_millions else "Dollars"
    return Grid((unit, *(str(need.budget.year) for need in years)), tuple(rows), f"{system}: revenue needed")
