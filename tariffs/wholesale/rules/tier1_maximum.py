"""The Tier 1 Maximum and the reset of the Base Period Demand (§2.4, §3.2.2)."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from fractions import Fraction

from agencies.core.quantities.figures import af, share
from agencies.core.quantities.periods import Month, Year
from agencies.core.quantities.style import cite
from agencies.core.quantities.working import Working, WorkingStep
from tariffs.wholesale import clauses
from tariffs.wholesale.rules.purchase_order import Order

CLAUSE = clauses.TIER1_MAXIMUM
LAG = 2
"""A calendar year's figures rest on data that end two years before it: the handbook's one-year lag."""


@dataclass(frozen=True)
class Base:
    """`untested` names the years whose reset could not be tested, for want of deliveries."""

    af: Fraction
    reset_year: int | None
    average: Fraction | None
    untested: tuple[int, ...]
    working: Working


def trailing_years(year: int, count: int, first_month: int = 7) -> list[Year]:
    """Returns the fiscal years behind a calendar year's figure: for 2022 the last is FY2019-20."""
    last = Year(year - LAG - (first_month > 1), first_month)
    return [last - back for back in reversed(range(count))]


def rolling_average(
    purchases: Mapping[Month, Fraction], years: list[Year], allocation_years: Collection[Year]
) -> tuple[Fraction, WorkingStep] | None:
    """Averages without allocation years, as Table 3 does. Returns None where a month is missing."""
    kept = [year for year in years if year not in allocation_years]
    if not kept or any(month not in purchases for year in kept for month in year.months):
        return None
    total = sum((purchases[month] for year in kept for month in year.months), Fraction())
    how = f"{af(total)} in {', '.join(map(str, kept))} ÷ {len(kept)}"
    return total / len(kept), WorkingStep("Rolling average", how, af(total / len(kept)), cite(CLAUSE))


def base_period_demand(
    order: Order,
    purchases: Mapping[Month, Fraction],
    allocation_years: Collection[Year] = (),
    recorded: Mapping[int, Fraction] | None = None,
    window: int = 5,
    first_month: int = 7,
) -> dict[int, Base]:
    """Returns each year's base: it rises to a higher rolling average, or to a reset on record,
    and never falls.
    """
    bases: dict[int, Base] = {}
    level, reset_year = order.base, None
    untested: tuple[int, ...] = ()
    working: Working = (
        WorkingStep("Base Period Demand", "as chosen in the purchase order", af(level), cite(clauses.ORDER)),
    )
    for year in range(order.first_year, order.last_year + 1):
        if (on_record := (recorded or {}).get(year, level)) > level:
            level, reset_year = on_record, year
            working += (WorkingStep(f"Reset for {year}", "on record", af(level), cite(CLAUSE)),)
        found = rolling_average(purchases, trailing_years(year, window, first_month), allocation_years)
        tested: Working = ()
        if found is None:
            untested += (year,)
        elif found[0] > level:
            level, reset_year = found[0], year
            working += (WorkingStep(f"Reset for {year}", found[1].calculation, af(level), cite(CLAUSE)),)
        else:
            tested = (
                found[1],
                WorkingStep(f"Base for {year}", "the average is not higher", af(level), cite(CLAUSE)),
            )
        bases[year] = Base(level, reset_year, found[0] if found else None, untested, working + tested)
    return bases


def annual_maximum(base: Fraction, part: Fraction) -> tuple[Fraction, WorkingStep]:
    return base * part, WorkingStep(
        "Tier 1 Maximum a year", f"{share(part)} × {af(base)}", af(base * part), cite(CLAUSE)
    )
