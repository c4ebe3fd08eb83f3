"""The sales budget that an adopted plan gives."""

from fractions import Fraction
from math import prod

from agencies.core.quantities.figures import apportion
from agencies.core.quantities.periods import Year
from agencies.models import Utility
from agencies.services.purchases import load_purchases
from tariffs.billing.rules.sales import PlannedSales
from tariffs.planning.models import Plan
from tariffs.planning.services.plans import load_projection

YEARS_BACK = 3


def _pattern(utility: Utility, latest: Year) -> tuple[Year, list[Fraction]] | None:
    """Gives the latest year in which every customer's months are all in, with each month's CCF."""
    years = [latest - back for back in range(YEARS_BACK)]
    purchases = load_purchases(utility, years)
    for year in years:
        bought = purchases[year].values()
        if any(each.so_far for each in bought) and all(each.is_monthly for each in bought):
            return year, [
                sum((each.months.get(m, Fraction()) for each in bought), Fraction()) for m in year.months
            ]
    return None


def planned_sales(utility: Utility, year: Year) -> PlannedSales | None:
    """Takes the year from the plan that was adopted last, of those that have it."""
    plans = Plan.objects.filter(utility=utility, years__year=year).exclude(adopted_on=None)
    if not (plan := plans.order_by("adopted_on", "pk").last()) or not plan.adopted_on:
        return None
    years = [each for each in load_projection(plan).years if each.given.year <= year]
    pattern = _pattern(utility, min(plan.first_year, utility.year_of(plan.adopted_on)) - 1)
    weights = pattern[1] if pattern else [Fraction(month.days) for month in year.months]
    revenue = apportion(years[-1].rate_revenue, dict(zip(year.months, weights, strict=True)))
    growth = prod(each.sales_factor for each in years)
    months = {
        month: (weight * growth if pattern else None, Fraction(revenue[month]))
        for month, weight in zip(year.months, weights, strict=True)
    }
    how = f"as sales fell in {pattern[0]}" if pattern else "by days, for lack of a full year of deliveries"
    return PlannedSales(months, f"The budget is that of the plan “{plan}”, spread over the months {how}.")
