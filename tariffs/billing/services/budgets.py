"""A customer's budget for next year, beside this year."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction

from agencies.core.errors import Refused
from agencies.core.quantities.figures import rounded
from agencies.core.quantities.periods import Month, Year
from agencies.minimums.rules.minimum_purchase import MinimumStanding, assess
from agencies.minimums.services.minimums import load_minimums, quantities
from agencies.models import Agency
from agencies.rules.forecast import PATTERN_YEARS, forecast
from agencies.rules.prices import OwedItem
from agencies.services.purchases import load_purchases
from tariffs.billing.rules.lines import total
from tariffs.billing.rules.sales import whole
from tariffs.billing.services.sales import BillEstimator, billed_revenue


@dataclass(frozen=True)
class BudgetMonth:
    """`items` is None where the month cannot be priced. `billed` is what has been invoiced for it."""

    month: Month
    ccf: Fraction | None
    items: list[OwedItem] | None
    billed: Decimal | None = None

    def part(self, water: bool) -> Decimal | None:
        own = (rounded(item.amount) for item in self.items or () if (item.kind == "water") == water)
        return None if self.items is None else total(own)

    @property
    def cost(self) -> Decimal | None:
        if self.billed is not None or self.items is None:
            return self.billed
        return total(rounded(item.amount) for item in self.items)


@dataclass(frozen=True)
class CustomerBudget:
    year: Year
    months: list[BudgetMonth]
    this_year: list[BudgetMonth]
    minimum: MinimumStanding | None
    minimum_this_year: MinimumStanding | None
    notes: list[str]


def expected_purchases(agency: Agency) -> dict[Month, Fraction]:
    """Gives this year's purchases, with a forecast of the months that have no figure."""
    year = agency.utility.this_year()
    history = [year - back for back in range(1, PATTERN_YEARS + 2)]
    purchases = load_purchases(agency.utility, [year, *history], [agency])
    ahead = forecast(purchases[year][agency], [purchases[past][agency] for past in history])
    return purchases[year][agency].months | (ahead.ahead if ahead else {})


def customer_budget(agency: Agency, volumes: Mapping[Month, Fraction]) -> CustomerBudget:
    """`volumes` has the CCF of this year's months and next year's."""
    utility, year = agency.utility, agency.utility.this_year()
    estimator, billed = (
        BillEstimator(utility, year.months[0], {agency: volumes}),
        billed_revenue(utility, year.months[0], one_offs=False),
    )

    def priced(month: Month) -> BudgetMonth:
        items, invoiced = None, billed.get((agency.pk, month))
        try:
            if month in volumes and invoiced is None:
                items = estimator.month(agency, month, volumes[month])
        except Refused as refusal:
            estimator.notes[str(refusal)] = None
        return BudgetMonth(month, volumes.get(month), items, None if invoiced is None else rounded(invoiced))

    months, before = [priced(month) for month in (year + 1).months], [priced(month) for month in year.months]
    minimums = (_minimum(agency, each, whole(map(volumes.get, each.months))) for each in (year + 1, year))
    return CustomerBudget(year + 1, months, before, next(minimums), next(minimums), list(estimator.notes))


def _minimum(agency: Agency, year: Year, ccf: Fraction | None) -> MinimumStanding | None:
    """The others in its group are taken to buy their own minimums, so that none of them covers for it."""
    if ccf is None or agency not in quantities(agency.utility, year):
        return None
    case, flow = (
        load_minimums(agency.utility, year).case,
        agency.utility.units.from_ccf(ccf, "mgd", year.days),
    )
    others = assess(case).standings
    customers = tuple(
        replace(each, purchased=flow if each.code == agency.code else others[each.code].minimum)
        for each in case.customers
    )
    return assess(replace(case, customers=customers)).standings[agency.code]
