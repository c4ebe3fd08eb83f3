"""Monthly water budgets (§2.4)."""

from collections.abc import Collection, Mapping
from datetime import date
from fractions import Fraction
from itertools import groupby

from agencies.core.errors import Refused
from agencies.core.quantities.figures import Exact, apportion, ccf
from agencies.core.quantities.periods import Month, Year, long_date, name_months
from agencies.core.quantities.recording import MonthKey
from agencies.core.quantities.style import aside
from shortage.plan import clauses

Monthly = Mapping[MonthKey, Fraction]


def total(volumes: Monthly) -> Fraction:
    return sum(volumes.values(), Fraction())


def exact_ccf(volume: Fraction) -> str:
    return ccf(volume, 2)


def spread(volume: Exact, pattern: Mapping[Month, Exact]) -> dict[Month, Fraction]:
    """Spreads the total in proportion to the pattern, or to the days where the pattern is all zeros."""
    weights = pattern if any(pattern.values()) else {month: month.days for month in pattern}
    return {month: Fraction(part) for month, part in apportion(volume, weights).items()}


def base_year(year: Year, purchases: Monthly) -> Year | None:
    """Returns the latest supply year before `year` of which all twelve months are known."""
    years = {Year.of(month.first, year.first_month) for month in purchases}
    return max((then for then in years if then < year and purchases.keys() >= set(then.months)), default=None)


def pattern_of(year: Year, base: Year | None, purchases: Monthly) -> dict[Month, Fraction]:
    """Returns the base year's purchases, each under the same month of `year`; without one, the
    months' days.
    """
    if not base:
        return {month: Fraction(month.days) for month in year.months}
    return {month: purchases[then] for month, then in zip(year.months, base.months, strict=True)}


def check_alternative(own: Monthly, default: Monthly, today: date, due: date) -> None:
    """A customer's own budget must be on time, and reschedule the same total over the same months."""
    if today > due:
        late = (today - due).days
        raise Refused(
            f"The budget is {late} day{'s' * (late > 1)} late: it was due on {long_date(due)}, "
            f"and the default schedule now applies{aside(clauses.BUDGETS)}."
        )
    faults = []
    if lacking := default.keys() - own.keys():
        faults.append(f"The budget has no figure for {name_months(lacking)}.")
    if stray := own.keys() - default.keys():
        faults.append(f"The allocation does not cover {name_months(stray)}.")
    faults += [f"{month.name} is {ccf(v, 2)}, below zero." for month, v in own.items() if v < 0]
    faults += [f"{month.name} has more than two decimal places." for month, v in own.items() if v * 100 % 1]
    if not faults and (gap := total(own) - total(default)):
        faults.append(
            f"The budget adds up to {ccf(total(own), 2)}, but the allocation is {ccf(total(default), 2)}: "
            f"{ccf(abs(gap), 2)} too {'much' if gap > 0 else 'little'}{aside(clauses.BUDGETS)}."
        )
    if faults:
        raise Refused(*faults)


def in_force(schedule: Monthly, annual: Monthly) -> dict[Month, Fraction]:
    """Returns the budget of each rationed month, given the annual allocation that is in force in that month.

    A change scales the months from its own onward by new ÷ scheduled, and leaves the earlier ones alone.
    Each run is cut from a whole rescaled year, so a later change cannot move a hundredth in an earlier one.
    """
    budgets: dict[Month, Fraction] = {}
    for allocation, months in groupby(sorted(annual), key=annual.__getitem__):
        scaled = schedule if allocation == total(schedule) else spread(allocation, schedule)
        budgets |= {month: scaled[month] for month in months}
    return budgets


def within(volumes: Monthly, months: Collection[Month]) -> dict[Month, Fraction]:
    return {month: volume for month, volume in volumes.items() if month in months}
