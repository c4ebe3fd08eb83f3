"""Loads purchases and the wholesale rate for the rules, in a fixed number of queries."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import date
from fractions import Fraction

from agencies.core.quantities.periods import Month, Period, Year, name_months
from agencies.models import Agency, Connection, Delivery, Utility, WholesaleRate
from agencies.models.deliveries import within
from agencies.rules.purchases import Purchases, UnitRate, rate_in_force


def load_purchases(
    utility: Utility, years: Iterable[Year], agencies: Iterable[Agency] | None = None
) -> dict[Year, dict[Agency, Purchases]]:
    """Returns each customer's purchases in each year.

    A month reported by connection is missing until every connection then in service has its figure.
    A month in which the agency was not served is zero.
    """
    years = sorted(years)
    if not years:
        return {}
    chosen = {} if agencies is None else {"agency__in": (agencies := list(agencies))}
    agencies = list(utility.customers()) if agencies is None else agencies
    units = utility.units
    volumes: dict[tuple[int, Period], Fraction] = defaultdict(Fraction)
    reported: dict[tuple[int, Period], set[int | None]] = defaultdict(set)
    rows = Delivery.objects.filter(within(years[0].months + years[-1].months), utility=utility, **chosen)
    for agency_id, period, volume, unit, meter, counts in rows.order_by().values_list(
        "agency", "period", "volume", "unit", "connection", "program__is_purchase"
    ):
        reported[agency_id, period].add(meter if counts or meter else 0)
        if counts:
            volumes[agency_id, period] += units.to_ccf(volume, unit, period.days)
    meters = defaultdict(list)
    for connection in Connection.objects.filter(utility=utility, **chosen):
        meters[connection.agency_id].append(connection)

    def bought(agency: Agency, month: Month, year: Year) -> Fraction | None:
        seen = reported.get((agency.pk, month), set()) - {0}
        if not seen:
            return None if agency.is_served(month) else Fraction()
        seen |= reported.get((agency.pk, year), set())
        whole = None in seen or all(m.pk in seen for m in meters[agency.pk] if m.in_service(month))
        return volumes[agency.pk, month] if whole else None

    def purchases(agency: Agency, year: Year, months: tuple[Month, ...]) -> Purchases:
        by_month = tuple(bought(agency, month, year) for month in months)
        if (agency.pk, year) not in volumes:
            return Purchases(year, by_month)
        totals = reported[agency.pk, year]
        by_meter = [meter for meter in meters[agency.pk] if None not in totals and meter.pk not in totals]
        for meter in by_meter:
            if any(meter.in_service(m) and meter.pk not in reported.get((agency.pk, m), ()) for m in months):
                return Purchases(year, by_month)
        return Purchases(year, by_month, volumes[agency.pk, year])

    return {
        year: {agency: purchases(agency, year, months) for agency in agencies}
        for year, months in ((year, year.months) for year in years)
    }


def missing_deliveries(purchases: dict[Agency, Purchases]) -> list[str]:
    """Returns a sentence for each customer that lacks a month, to raise `Missing` with."""
    return [
        f"{agency} has no delivery for {name_months(bought.missing)}."
        for agency, bought in purchases.items()
        if bought.missing
    ]


def lacking(utility: Utility, months: Collection[Month]) -> dict[Agency, list[Month]]:
    """Returns the customers that lack any of these months, with which."""
    found: dict[Agency, list[Month]] = defaultdict(list)
    for purchases in load_purchases(utility, {utility.year_of(month.first) for month in months}).values():
        for agency, bought in purchases.items():
            found[agency] += [month for month in bought.missing if month in months]
    return {agency: gaps for agency, gaps in found.items() if gaps}


def reports_monthly(utility: Utility) -> bool:
    """Says whether a month without deliveries is a gap: not where all are yearly totals, or
    there are none.
    """
    return Delivery.objects.filter(utility=utility, period__regex=r"^\d+-\d+$").exists()


def wholesale_rates(utility: Utility) -> list[UnitRate]:
    """Returns every rate, the latest first."""
    return [
        UnitRate(row.rate, row.unit, row.effective) for row in WholesaleRate.objects.filter(utility=utility)
    ]


def rate_on(utility: Utility, day: date) -> UnitRate | None:
    return rate_in_force(wholesale_rates(utility), day)
