"""Gathers the board's packet for a month."""

from dataclasses import replace
from fractions import Fraction

from django.db.models import Q

from agencies.core.errors import Missing, Refused
from agencies.core.quantities.figures import Exact, dollars
from agencies.core.quantities.periods import Month
from agencies.minimums.rules.minimum_purchase import assess
from agencies.minimums.services.minimums import load_minimums, quantities
from agencies.models import Agency, Contract, Utility
from agencies.rules.forecast import PATTERN_YEARS, Forecast, forecast
from agencies.services.purchases import load_purchases
from tariffs.billing.models import Closing
from tariffs.billing.rules.lines import total
from tariffs.billing.rules.sales import SalesYear, whole
from tariffs.billing.rules.settlement import AGES
from tariffs.billing.services.accounts import receivables
from tariffs.billing.services.late import uncredited_waivers
from tariffs.billing.services.sales import BillEstimator, load_sales
from tariffs.billing.services.sources import BOARD_NOTES
from tariffs.billing.services.watches import unbilled_corrections
from tariffs.billing.wording.board import UNDER_MINIMUM, BoardCustomer, BoardFigures


def board_figures(utility: Utility, month: Month) -> BoardFigures:
    if month.last >= utility.today():
        raise Missing(f"{month.name} has not ended.")
    year = utility.year_of(month.first)
    sales, history = load_sales(utility, year), [year - back for back in range(1, PATTERN_YEARS + 2)]
    purchases, forecasts, notes = load_purchases(utility, [year, *history]), {}, []
    for agency, bought in purchases[year].items():
        pairs = zip(year.months, bought.by_month, strict=True)
        so_far = tuple(v if m <= month or not agency.is_served(m) else None for m, v in pairs)
        forecasts[agency] = forecast(
            replace(bought, by_month=so_far), [purchases[y][agency] for y in history]
        )
        if gaps := [each.name for each in bought.missing if each <= month]:
            notes.append(f"{agency} has no delivery for {', '.join(gaps)}.")
    standings = assess(load_minimums(utility, year).case).standings if quantities(utility, year) else {}
    contracts = Contract.objects.filter(
        Q(ends=None) | Q(ends__gte=month.last), utility=utility, starts__lte=month.last
    ).exclude(supply_guarantee_mgd=None)
    guarantees = dict(contracts.order_by("starts").values_list("agency", "supply_guarantee_mgd"))
    accounts = receivables(utility=utility)

    def volume(flow: Exact | None) -> Fraction | None:
        return None if flow is None else utility.units.to_ccf(flow, "mgd", year.days)

    customers = tuple(
        BoardCustomer(
            agency.name,
            whole(sales.of(agency.pk, each, "ccf") for each in year.months if each <= month),
            ahead.total if ahead else None,
            volume(standings[agency.code].minimum) if agency.code in standings else None,
            volume(guarantees.get(agency.pk)),
            accounts[agency.pk].overdue(month.last),
            agency.code in standings and bool(standings[agency.code].customer.waiver),
        )
        for agency, ahead in forecasts.items()
    )
    ageings = [account.ageing(month.last) for account in accounts.values()]
    ageing = {age: total(each[age] for each in ageings) for age in (*AGES, "unapplied")}
    by_month, assumed = _revenue_by_month(utility, sales, month, forecasts)
    revenue = whole(by_month.values())
    if pending := unbilled_corrections(utility, year.months[0], month):
        revenue = None if revenue is None else revenue + Fraction(pending)
        notes.append(
            f"Corrections of {dollars(pending)} wait for the next invoices. They are in the year's forecast, "
            "and not yet in the revenue of their months."
        )
    if waived := uncredited_waivers(utility):
        notes.append(f"Waived late charges of {dollars(waived)} are not credited yet, and still count here.")
    if any(each.remark == UNDER_MINIMUM for each in customers):
        notes.append("The forecast of revenue leaves out what a shortfall against a minimum may bring in.")
    ahead_by_month = {
        each: whole(f.ahead.get(each, Fraction()) if f else None for f in forecasts.values())
        for each in year.months
        if each > month
    }
    drought = tuple(text for find in BOARD_NOTES.used_by(utility) for text in find(utility, month))
    is_closed = month.last < Closing.first_open_day(utility)
    return BoardFigures(
        month,
        sales,
        customers,
        ahead_by_month,
        revenue,
        ageing,
        drought,
        (*notes, *assumed, *sales.notes),
        is_closed,
        {each: amount for each, amount in by_month.items() if each > month},
    )


def _revenue_by_month(
    utility: Utility, sales: SalesYear, last: Month, forecasts: dict[Agency, Forecast | None]
) -> tuple[dict[Month, Fraction], list[str]]:
    """Gives what has been invoiced, and the price of every other month at the rates adopted so far."""
    plans = {agency: ahead.ahead if ahead else {} for agency, ahead in forecasts.items()}
    estimator = BillEstimator(utility, sales.year.months[0], plans)
    revenue = dict.fromkeys(sales.year.months, Fraction())
    for agency, ahead in forecasts.items():
        for month in sales.year.months:
            if month <= last and (billed := sales.of(agency.pk, month, "revenue")) is not None:
                revenue[month] += billed
                continue
            ccf = ahead.ahead.get(month, sales.of(agency.pk, month, "ccf")) if ahead else None
            try:
                if ccf is None:
                    raise Missing(f"{agency} has no purchases by month to go on.")
                revenue[month] += sum(Fraction(item.amount) for item in estimator.month(agency, month, ccf))
            except Refused as refusal:
                return {}, [f"Revenue cannot be forecast. {refusal}"]
    return revenue, list(estimator.notes)
