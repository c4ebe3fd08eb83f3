from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cache

from django.db.models import Q

from agencies.core.quantities.periods import Month, Year
from agencies.core.registry import Registry
from agencies.minimums.rules.outlook import PurchaseOutlook
from agencies.minimums.services.minimums import load_minimums, quantities
from agencies.models import Agency, Contract, Utility
from agencies.rules.forecast import PATTERN_YEARS, forecast
from agencies.rules.prices import OwedItem
from agencies.services.prices import WaterPrices
from agencies.services.purchases import load_purchases

# Each gives customers' CCF in months that a feature forecasts for itself, and what the working calls that.
Expected = Iterable[tuple[Agency, Mapping[Month, Fraction | None], str]]
EXPECTED_USE: Registry[Callable[[Utility, Year], Expected]] = Registry("expected_use")


def load_outlook(agency: Agency) -> PurchaseOutlook:
    """Loads the outlook for the year under way."""
    utility, today = agency.utility, agency.utility.today()
    year = utility.year_of(today)
    minimums = load_minimums(utility, year) if agency in quantities(utility, year) else None
    history = [year - back for back in range(1, PATTERN_YEARS + 2)]
    purchases = load_purchases(utility, [year, *history], minimums.purchases if minimums else [agency])
    forecasts = {
        each.code: forecast(bought, [purchases[past][each] for past in history])
        for each, bought in purchases[year].items()
    }
    for each, months, basis in (row for load in EXPECTED_USE.used_by(utility) for row in load(utility, year)):
        if usual := forecasts.get(each.code):
            forecasts[each.code] = usual.with_months(months, basis)
    flows = {code: utility.units.from_ccf(f.total, "mgd", year.days) for code, f in forecasts.items() if f}
    case = None
    if minimums:
        expected = tuple(replace(each, purchased=flows.get(each.code)) for each in minimums.case.customers)
        case = replace(minimums.case, customers=expected)
    in_force = Contract.objects.filter(Q(ends=None) | Q(ends__gte=today), agency=agency, starts__lte=today)
    guarantee = (
        in_force.exclude(supply_guarantee_mgd=None).values_list("supply_guarantee_mgd", flat=True).first()
    )
    prices = WaterPrices(utility, year.months[0], [agency])

    @cache
    def price(month: Month, planned: Fraction | None) -> list[OwedItem]:
        return prices.delivered(agency, month) if planned is None else prices.planned(agency, month, planned)

    own = purchases[year][agency], forecasts[agency.code]
    return PurchaseOutlook(agency.code, *own, utility.units, tuple(prices.single), case, guarantee, price)
