"""Late charges are worked out afresh from the account, and an invoice bills what has not been billed."""

from collections import defaultdict
from dataclasses import replace
from datetime import date
from decimal import Decimal

from agencies.core.quantities.periods import long_date
from agencies.models import Agency, Utility
from tariffs.billing.models import BillingSetup, InvoiceLine, LateWaiver
from tariffs.billing.rules.late import LatePeriod, LateTerms, WaivedPeriods, late_periods
from tariffs.billing.rules.lines import NO_MONEY, BilledLine, corrections, total
from tariffs.billing.services.accounts import receivables

KEY, WAIVED = "late:", "Waived"


def _billed(agency: Agency) -> list[InvoiceLine]:
    rows = InvoiceLine.objects.filter(InvoiceLine.in_force(), invoice__agency=agency, key__startswith=KEY)
    return list(rows.select_related("invoice").order_by("invoice__sequence", "position"))


def late_charges(agency: Agency, setup: BillingSetup, on: date) -> list[LatePeriod]:
    """A payment counts from the day that it was received, even if its month was closed by then."""
    return _periods(agency, setup, on, _billed(agency))


def waived_so_far(waiver: LateWaiver) -> Decimal:
    setup = BillingSetup.objects.filter(utility=waiver.utility).first()
    periods = late_charges(waiver.agency, setup, waiver.utility.today()) if setup else []
    first, last = waiver.first_day or date.min, waiver.last_day or date.max
    return total(p.full for p in periods if p.reference == waiver.reference and first <= p.starts <= last)


def _periods(agency: Agency, setup: BillingSetup, on: date, billed: list[InvoiceLine]) -> list[LatePeriod]:
    if not (setup.late_percent or billed):
        return []
    percents, parts = {}, defaultdict[str, Decimal](Decimal)
    for row in billed:
        _, starts, percent, reference = row.key.split(":", 3)
        percents[reference, date.fromisoformat(starts)] = Decimal(percent)
        parts[row.invoice.number] += row.amount
    waivers = [
        WaivedPeriods(each.reference, each.first_day or date.min, each.last_day or date.max, each.reason)
        for each in LateWaiver.objects.filter(agency=agency)
    ]
    begins = max(setup.first_month.first, setup.late_from or date.min)
    terms = LateTerms(setup.late_percent or NO_MONEY, begins, percents, parts, waivers)
    return list(late_periods(receivables(agency=agency, as_dated=True)[agency.pk], terms, on))


def late_lines(agency: Agency, setup: BillingSetup) -> list[BilledLine]:
    """Gives the new periods, and the corrections that a waiver or a payment entered late brings."""
    rows, billed = _billed(agency), defaultdict(list)
    for row in rows:
        billed[row.key].append(row.line)
    periods = _periods(agency, setup, agency.utility.today(), rows)
    owed = [
        BilledLine(
            f"{KEY}{each.starts}:{each.percent.normalize():f}:{each.reference}",
            f"Late charge on {each.reference}, 30 days from {long_date(each.starts)}",
            *(each.charge, "late"),
            working=each.working,
        )
        for each in periods
    ]
    labels = {line.key: WAIVED for line, each in zip(owed, periods, strict=True) if each.waived}
    moved = corrections((line for line in owed if line.key in billed), billed)
    return [
        *(line for line in owed if line.key not in billed and line.amount),
        *(
            replace(line, description=f"{labels.get(line.key, 'Corrected')}: {line.description}")
            for line in moved
        ),
    ]


def uncredited_waivers(utility: Utility) -> Decimal:
    """Gives what the next invoices will credit for late charges that were billed, and then waived."""
    setup = BillingSetup.objects.filter(utility=utility).first()
    agencies = Agency.objects.filter(pk__in=LateWaiver.objects.filter(utility=utility).values("agency"))
    lines = (line for agency in agencies if setup for line in late_lines(agency, setup))
    return -total(line.amount for line in lines if line.description.startswith(f"{WAIVED}:"))
