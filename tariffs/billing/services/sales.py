"""Loads a year's sales and budget, and prices months that have not been billed."""

from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from agencies.core.errors import Refused
from agencies.core.quantities.periods import Month, Year
from agencies.core.registry import Registry
from agencies.models import Agency, Utility
from agencies.rules.prices import OwedItem
from agencies.services.prices import WaterPrices
from agencies.services.purchases import load_purchases
from tariffs.billing.models import BillingSetup, InvoiceLine, Query, SalesBudget
from tariffs.billing.rules.sales import PlannedSales, SalesYear
from tariffs.billing.services.sources import SOURCES, YEARLY_LINES, PurchasePlans

# Each gives a budget for a year that has none entered.
PLANNED_SALES: Registry[Callable[[Utility, Year], PlannedSales | None]] = Registry("planned_sales")


def billed_revenue(
    utility: Utility, first: Month, one_offs: bool = True
) -> dict[tuple[int, Month], Fraction]:
    """A line with no month of service goes by its invoice's, and a query's credit by the line queried."""
    asked = Query.objects.filter(utility=utility).values_list("pk", "line__month", "line__invoice__month")
    credited = {f"{Query.KEY}{pk}": month or billed for pk, month, billed in asked}
    lines = InvoiceLine.objects.filter(InvoiceLine.in_force(), utility=utility, invoice__month__gte=first)
    found: dict[tuple[int, Month], Fraction] = defaultdict(Fraction)
    for agency, month, key, billed, amount in lines.values_list(
        "invoice__agency", "month", "charge__key", "invoice__month", "amount"
    ):
        if month or one_offs or key in credited:
            found[agency, month or credited.get(key, billed)] += Fraction(amount)
    return dict(found)


def load_sales(utility: Utility, year: Year) -> SalesYear:
    purchases, revenue = (
        load_purchases(utility, [year - 1, year]),
        billed_revenue(utility, (year - 1).months[0]),
    )
    cells: dict[tuple[int | None, Month], dict[str, Any]] = defaultdict(dict)
    for agency, bought in purchases[year].items():
        volumes = bought.months | purchases[year - 1][agency].months
        for month in year.months:
            cells[agency.pk, month] = {
                "ccf": volumes.get(month),
                "last_year_ccf": volumes.get(month - 12),
                "revenue": revenue.get((agency.pk, month)),
                "last_year_revenue": revenue.get((agency.pk, month - 12)),
            }
    entered = SalesBudget.objects.filter(utility=utility, month__in=year.months).select_related("utility")
    for row in entered:
        money = None if row.revenue is None else Fraction(row.revenue)
        cells[row.agency_id, row.month] |= {"budget_ccf": row.ccf, "budget_revenue": money}
    for load in () if entered else PLANNED_SALES.used_by(utility):
        if planned := load(utility, year):
            for month, (ccf, revenue_planned) in planned.months.items():
                cells[None, month] = {"budget_ccf": ccf, "budget_revenue": revenue_planned}
            return SalesYear(year, dict(cells), (planned.source,))
    return SalesYear(year, dict(cells))


class BillEstimator:
    """Prices supposed purchases as an invoice would. `notes` collects what it had to assume."""

    def __init__(self, utility: Utility, since: Month, plans: PurchasePlans) -> None:
        self.prices, self.notes = WaterPrices(utility, since, plans), dict[str, None]()
        self.yearly = [
            pricer for load in YEARLY_LINES if (pricer := load(utility, plans, self.notes.setdefault))
        ]
        self.bills_water = not BillingSetup.objects.filter(utility=utility, bills_deliveries=False).exists()
        self.fixed = [pricer for source in SOURCES if source.foreseeable and (pricer := source.load(utility))]

    def month(self, agency: Agency, month: Month, ccf: Fraction) -> list[OwedItem]:
        """Raises Refused where the month has no price."""
        is_sold = self.bills_water and (ccf or agency.is_served(month))
        items = self.prices.planned(agency, month, ccf) if is_sold else []
        for pricer in self.yearly if is_sold else ():
            try:
                items += pricer(agency, month)
            except Refused as refusal:
                self.notes[f"{refusal} What depends on a whole year's purchases is left out."] = None
        for pricer in self.fixed:
            items += self._fixed(pricer, agency, month)
        return items

    def _fixed(self, pricer: Any, agency: Agency, month: Month) -> list[OwedItem]:
        """A charge that has not been set yet is taken to be what it last was in that month of the year."""
        try:
            return list(pricer(agency, month))
        except Refused as refusal:
            for back in (12, 24):
                try:
                    items = list(pricer(agency, month - back))
                except Refused:
                    continue
                self.notes[f"{refusal} An earlier year's fixed charges stand in."] = None
                return [item for item in items if item.kind != "adjustment"]
            raise
