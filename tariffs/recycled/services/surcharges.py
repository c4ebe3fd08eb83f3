"""Posts the surcharge for the next invoice, and finds when it was paid."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date

from django.db import transaction

from agencies.core.documents.frozen import freeze
from agencies.core.errors import Missing, Refused
from agencies.core.notices.mail import absolute, agency_addresses, queue_mail, staff_addresses
from agencies.core.quantities.figures import af, dollars
from agencies.core.quantities.periods import Year, long_date
from agencies.core.quantities.working import Working
from agencies.models import Agency
from tariffs.billing.models import Invoice, InvoiceLine
from tariffs.billing.services.accounts import receivables
from tariffs.billing.services.charges import post_charge
from tariffs.recycled.models import Surcharge
from tariffs.recycled.rules.purchase import purchase_deadline
from tariffs.recycled.services.books import Key, RecycledBooks
from tariffs.recycled.terms import PURCHASE_MONTHS


def is_unbilled(books: RecycledBooks, agency: Agency, year: Year) -> bool:
    """Says whether today's records call for another surcharge than the one posted, if any."""
    left, row = books.position(agency, year).unreplaced, books.surcharges.get((agency.pk, year))
    if not row:
        return bool(left)
    with suppress(Refused):
        return (left, books.price(left, year).amount) != (row.af, row.amount)
    return left != row.af


@transaction.atomic
def bill_surcharge(agency: Agency, year: Year, *, requested: bool = False) -> Surcharge | None:
    """Posts it once the days for documents are over, or at the agency's request; later, any difference.

    None if there is nothing to post.
    """
    utility = agency.utility
    utility.lock()
    books = RecycledBooks(utility)
    deadline = books.require_notice(agency, year).document_by
    if not is_unbilled(books, agency, year):
        return None
    position, row = books.position(agency, year), books.surcharges.get((agency.pk, year))
    if not row or position.unreplaced > row.af:
        if books.today <= deadline and not requested:
            raise Missing(f"{agency} has until {long_date(deadline)} to document replacement water.")
        if waiting := books.pending(agency, year):
            raise Missing(f"Documents from {agency} for {af(waiting)} are waiting to be verified.")
    priced = books.price(position.unreplaced, year)
    working, before = position.working + priced.working, row.amount if row else None
    row = row or Surcharge(utility=utility, agency=agency, year=year, posted_on=books.today)
    row.af, row.amount, row.working = position.unreplaced, priced.amount, freeze(Working, working)
    row.revision, row.requested = row.revision + 1, row.requested or requested
    row.save()
    title = f"Recycled water surcharge for {year}"
    post_charge(agency, "surcharge", row.key, f"{title}, on {af(row.af)}", row.amount, working)
    outcome = "It" if before is None else f"It was {dollars(before)}, and the difference"
    body = (
        f"The surcharge on {af(row.af)} that {agency} has not replaced is {dollars(row.amount)}. "
        f"{outcome} will be on the next invoice.\n\nThe working:\n{absolute(row.get_absolute_url())}"
    )
    addresses = [*agency_addresses(agency), *(staff_addresses(utility) if requested else [])]
    subject = title if before is None else f"Corrected: {title}"
    queue_mail(utility, f"recycled-surcharge:{row.pk}:{row.revision}", addresses, subject, body)
    return row


def request_purchase(agency: Agency, year: Year) -> Surcharge:
    """The agency asks the utility to buy the water, and so to bill it now."""
    if not (row := bill_surcharge(agency, year, requested=True)):
        raise Refused(f"{agency} has nothing left to bill for {year}.")
    return row


@transaction.atomic
def record_payment(row: Surcharge, day: date | None) -> None:
    """Records that a surcharge invoiced by another system was paid. None takes the day away again."""
    row.lock()
    if day and not row.posted_on <= day <= row.utility.today():
        raise Refused(f"The day of payment must be from {long_date(row.posted_on)} to today.")
    row.paid_elsewhere_on = day
    row.save()


@dataclass(frozen=True)
class SurchargeStatus:
    invoice: Invoice | None
    paid_on: date | None
    buy_by: date | None

    def __str__(self) -> str:
        if self.paid_on:
            return f"Paid on {long_date(self.paid_on)}"
        return f"On invoice {self.invoice}, not yet paid in full" if self.invoice else "Not yet invoiced"


def settlements(books: RecycledBooks) -> dict[Key, SurchargeStatus]:
    """A surcharge is paid on the day that the first invoice to carry it is paid in full."""
    if not books.surcharges:
        return {}
    keys = {row.key for row in books.surcharges.values()}
    lines = InvoiceLine.objects.filter(InvoiceLine.in_force(), utility=books.utility, charge__key__in=keys)
    first = {
        (line.invoice.agency_id, line.charge.key): line.invoice
        for line in lines.select_related("charge", "invoice__agency__utility").order_by("-invoice__sequence")
        if line.charge
    }
    accounts, found = receivables(utility=books.utility), {}
    for (agency, year), row in books.surcharges.items():
        invoice = first.get((agency, row.key))
        paid = (accounts[agency].paid_on(invoice.number) if invoice else None) or row.paid_elsewhere_on
        months = books.count(PURCHASE_MONTHS, year)
        found[agency, year] = SurchargeStatus(
            invoice, paid, purchase_deadline(paid, months) if paid else None
        )
    return found
