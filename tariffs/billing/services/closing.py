"""Closing a month keeps its journal for good. Months close in order, and reopen in reverse."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.db import transaction

from agencies.core.documents.frozen import freeze
from agencies.core.errors import Missing, Refused
from agencies.core.quantities.figures import dollars
from agencies.core.quantities.periods import Month
from agencies.models import User, Utility
from tariffs.billing.models import Closing, Invoice, OpeningBalance, Payment, Run
from tariffs.billing.rules.lines import total
from tariffs.billing.services.accounts import JournalRow, journal, postings, receivables
from tariffs.billing.services.pricing import Pricing, billing_setup
from tariffs.billing.services.watches import unbilled_corrections


@dataclass(frozen=True)
class ClosingCheck:
    name: str
    passed: bool
    finding: str


def next_to_close(utility: Utility) -> Month:
    opens = Closing.first_open_day(utility)
    return billing_setup(utility).first_month if opens == date.min else Month.of(opens)


def ledger_receivable(rows: list[JournalRow]) -> Decimal:
    return total(row.debit - row.credit for row in rows if row.is_in("receivable"))


def checklist(utility: Utility, month: Month, deposits: Decimal | None = None) -> list[ClosingCheck]:
    """`deposits` is what the bank says came in from customers during the month."""
    rows = journal(utility, date.min, month.last)
    received = Payment.objects.filter(utility=utility, received__range=(month.first, month.last))
    cash = total(received.values_list("amount", flat=True))
    entered = f"{dollars(cash)} is entered as received in {month.name}"
    entered += (
        ", unchecked until you give the bank's total"
        if deposits is None
        else f", and the bank has {dollars(deposits)}"
    )
    ledger = ledger_receivable(rows)
    aged = total(total(each.ageing(month.last).values()) for each in receivables(utility=utility).values())
    gaps, waiting = _gaps(utility, month), _waiting(utility, month)
    issued = "None is waiting."
    if pending := unbilled_corrections(utility, utility.year_of(month.first).months[0], month):
        issued += f" Corrections of {dollars(pending)} wait for the next invoices, and will post with them."
    return [
        ClosingCheck("Readings in", not gaps, " ".join(gaps) or "No delivery is missing."),
        ClosingCheck("Invoices issued", not waiting, waiting or issued),
        ClosingCheck("Payments entered", deposits in (None, cash), f"{entered}."),
        ClosingCheck(
            "Ledger equals ageing",
            ledger == aged,
            f"The ledger's receivable is {dollars(ledger)}, and the ageing {dollars(aged)}.",
        ),
    ]


def _gaps(utility: Utility, month: Month) -> list[str]:
    pricing = Pricing(utility, month)
    return [
        f"{agency}: {gap}"
        for agency in utility.customers()
        if pricing.setup.bills_deliveries and month >= pricing.first_month(agency)
        for gap in pricing.deliveries.gaps(agency, month)
    ]


def _waiting(utility: Utility, month: Month) -> str:
    if not Run.objects.filter(utility=utility, month=month).exists():
        return f"The invoices for {month.name} have not been drafted."
    rows = Invoice.objects.filter(utility=utility, month__lte=month).exclude(Invoice.released())
    names = "; ".join(map(str, rows.select_related("agency")))
    return names and f"These have not been issued: {names}."


@transaction.atomic
def close_month(
    utility: Utility, month: Month, by: User | None = None, deposits: Decimal | None = None
) -> Closing:
    """The first closing takes in all that came before it. Closing a month again changes nothing."""
    utility.lock()
    opens, first = Closing.first_open_day(utility), billing_setup(utility).first_month
    if month < first:
        raise Refused(f"Billing begins with {first.name}, so {month.name} is not closed here.")
    if month.last < opens:
        closed = Closing.objects.filter(utility=utility, reopened_on=None, month__gte=month)
        return closed.earliest("month")
    if month.last >= utility.today():
        raise Missing(f"{month.name} has not ended.")
    if date.min < opens < month.first:
        raise Missing(f"Close {Month.of(opens).name} first: months are closed in order.")
    if failed := [check for check in checklist(utility, month, deposits) if not check.passed]:
        raise Missing(f"{month.name} cannot be closed yet.", *(check.finding for check in failed))
    rows = freeze(list[JournalRow], postings(utility, opens, month.last, accrue=month))
    today = utility.today()
    return Closing.objects.create(utility=utility, month=month, closed_on=today, closed_by=by, journal=rows)


@transaction.atomic
def reopen_month(closing: Closing, reason: str, by: User | None = None) -> None:
    """Entries that were posted late because of it go back to the earliest day that is now open to them."""
    closing.lock()
    utility = closing.utility
    if not reason.strip():
        raise Refused("Give the reason for reopening it.")
    if closing.reopened_on:
        raise Refused(f"{closing.month.name} has been reopened already.")
    if (latest := Month.of(Closing.first_open_day(utility)) - 1) != closing.month:
        raise Refused(f"Reopen {latest.name} first.")
    closing.reopened_on, closing.reopened_by, closing.reason = utility.today(), by, reason
    closing.save()
    for model in (OpeningBalance, Payment):
        for entry in model.objects.filter(utility=utility, posted_late_on__gt=closing.month.last):
            entry.save()
