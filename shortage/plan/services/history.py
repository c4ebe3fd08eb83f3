"""Past purchases: the pattern of a default schedule, the forecast, and a starting point for shares."""

from collections.abc import Collection
from dataclasses import replace
from datetime import date
from fractions import Fraction

from agencies.core.errors import Missing
from agencies.core.quantities.periods import Month, Year, name_months
from agencies.core.quantities.style import aside
from agencies.core.quantities.working import WorkingStep
from agencies.models import Agency, Utility
from agencies.rules.forecast import PATTERN_YEARS, Forecast, forecast
from agencies.rules.purchases import Purchases
from agencies.services.purchases import load_purchases
from shortage.plan import clauses
from shortage.plan.models import RetailUse
from shortage.plan.rules.accounts import SUPPLIER
from shortage.plan.rules.budgets import Monthly, base_year, pattern_of

YEARS_BACK = 10
AVERAGED = 3


def customers_in(utility: Utility, year: Year) -> list[Agency]:
    return [agency for agency in utility.customers() if any(map(agency.is_served, year.months))]


def retail_use(utility: Utility) -> dict[Month, Fraction]:
    rows, units = RetailUse.objects.filter(utility=utility), utility.units
    return {row.month: units.to_ccf(row.volume, row.unit, row.month.days) for row in rows}


def load_patterns(
    utility: Utility, year: Year, agencies: Collection[Agency]
) -> dict[str, tuple[Year | None, Monthly]]:
    """Returns each party's base year, and its purchases then.

    A party that has none goes by the days of the months:
    the supplier without retail figures, and a customer that was not yet served throughout."""
    history = load_purchases(utility, [year - back for back in range(1, YEARS_BACK + 1)], agencies)
    bought = {SUPPLIER: retail_use(utility)} | {
        agency.code: {
            month: volume
            for purchases in history.values()
            if purchases[agency].lump is None
            for month, volume in purchases[agency].months.items()
            if agency.is_served(month)
        }
        for agency in agencies
    }
    bases = {party: base_year(year, months) for party, months in bought.items()}
    last = set((year - 1).months)
    lacking = [
        f"{agency} has no monthly delivery for {name_months(last - bought[agency.code].keys())}."
        for agency in agencies
        if not bases[agency.code] and agency.is_served((year - 2).months[0])
    ]
    if lacking:
        cause = (
            f"The default budgets of {year} lack a base year: an earlier supply year with all twelve months"
        )
        raise Missing(f"{cause}{aside(clauses.BUDGETS)}.", *lacking)
    return {party: (base, pattern_of(year, base, bought[party])) for party, base in bases.items()}


def known_on(today: date, agency: Agency, bought: Purchases) -> Purchases:
    """A month without service counts as no use only once it is over: no credit is prospective (§3.4.1)."""
    by_month = (
        None if not volume and not agency.is_served(month) and today <= month.last else volume
        for month, volume in zip(bought.year.months, bought.by_month, strict=True)
    )
    return replace(bought, by_month=tuple(by_month))


def _while_served(agency: Agency, found: Forecast | None) -> Forecast | None:
    if not found or not (idle := [month for month in found.ahead if not agency.is_served(month)]):
        return found
    step = WorkingStep("Not served", name_months(idle), "no use")
    return Forecast(found.so_far, found.ahead | dict.fromkeys(idle, Fraction()), (*found.working, step))


def load_forecasts(utility: Utility, year: Year) -> dict[str, Forecast | None]:
    history = load_purchases(utility, [year - back for back in range(PATTERN_YEARS + 2)])
    current, today = history.pop(year), utility.today()
    return {
        a.code: _while_served(a, forecast(known_on(today, a, bought), [past[a] for past in history.values()]))
        for a, bought in current.items()
    }


def recent_purchases(utility: Utility, year: Year) -> dict[Year, dict[Agency, Fraction]]:
    """Returns the three latest years before `year` that are complete for every customer, the latest first."""
    agencies = customers_in(utility, year)
    history = load_purchases(utility, [year - back for back in range(1, YEARS_BACK + 1)], agencies)
    complete = [
        (then, {agency: bought.so_far for agency, bought in purchases.items()})
        for then, purchases in reversed(history.items())
        if not any(bought.missing for bought in purchases.values())
    ]
    if not complete or not agencies:
        raise Missing(f"There is no base year: no year before {year} has every customer's purchases.")
    return dict(complete[:AVERAGED])
