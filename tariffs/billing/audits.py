from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from agencies.core.errors import Refused
from agencies.core.quantities.figures import dollars
from agencies.models import Connection, Notice, Utility
from tariffs.billing.models import BillingSetup, Closing, Invoice, InvoiceLine
from tariffs.billing.notices import INVOICE
from tariffs.billing.rules.lines import total
from tariffs.billing.services.accounts import ACCRUAL, JournalRow, closed_rows, postings
from tariffs.billing.services.readings import read_meters


def numbers(utility: Utility) -> Iterator[str]:
    issued = Invoice.objects.filter(Invoice.released(), utility=utility)
    setup = BillingSetup.objects.filter(utility=utility).first()
    expected = setup.first_number if setup else 1
    for sequence, number in issued.order_by("sequence").values_list("sequence", "number"):
        if sequence != expected or not number.endswith(f"-{sequence:06}"):
            yield f"Invoice {number} stands where number {expected} should be."
        expected = (sequence or expected) + 1
    notices = Notice.objects.filter(utility=utility, kind=INVOICE.name)
    for notice in notices.exclude(pk__in=issued.exclude(notice=None).values("notice")):
        yield f"Invoice {notice} was sent, but is not in the accounts."


def totals(utility: Utility) -> Iterator[str]:
    issued = Invoice.objects.filter(Invoice.released(), utility=utility).order_by("sequence")
    for invoice in issued.select_related("notice__correction").prefetch_related("lines").iterator(200):
        lines = tuple(row.line for row in invoice.lines.all())
        if (added := total(line.amount for line in lines)) != invoice.total:
            stored = dollars(invoice.total or 0)
            yield f"The lines of invoice {invoice} add up to {dollars(added)}, not {stored}."
        if not (notice := invoice.notice):
            yield f"Invoice {invoice} differs from the one that was sent."
            continue
        sent = notice.frozen_inputs
        if invoice.withdrawn_on:  # Its one-off charges are free again, and may have been deleted since.
            sent = replace(sent, lines=tuple(replace(line, charge=None) for line in sent.lines))
            lines = tuple(replace(line, charge=None) for line in lines)
        pairs = (
            (sent.number, invoice.number),
            (sent.due, invoice.due_on),
            (sent.lines, lines),
            (notice.issued_on, invoice.issued_on),
            (notice.agency_id, invoice.agency_id),
            (notice.correction.issued_on if notice.is_withdrawn else None, invoice.withdrawn_on),
            (notice.is_withdrawn, invoice.status == Invoice.Status.WITHDRAWN),
            (notice.subject.partition(":")[0], str(invoice.month)),
        )
        if any(printed != kept for printed, kept in pairs):
            yield f"Invoice {invoice} differs from the one that was sent."


def charges(utility: Utility) -> Iterator[str]:
    lines = InvoiceLine.objects.filter(InvoiceLine.in_force(), utility=utility).exclude(charge=None)
    rows = list(lines.values_list("charge", "charge__description", "charge__amount", "amount"))
    times = Counter(row[0] for row in rows)
    for charge, description, owed, billed in dict.fromkeys(rows):
        if times[charge] > 1:
            yield f"“{description}” has been billed {times[charge]} times."
        if owed != billed:
            yield f"“{description}” is for {dollars(owed)}, but {dollars(billed)} was billed."


def readings(utility: Utility) -> Iterator[str]:
    for meter in read_meters(Connection.objects.filter(utility=utility).select_related("utility", "agency")):
        try:
            changed, gone, _ = meter.changes()
        except Refused as refusal:
            yield f"The readings of connection {meter.connection} cannot be right: {refusal}."
            continue
        for row in (*changed, *gone):
            yield f"The delivery at connection {meter.connection} for {row.period} differs from its readings."


def closed_months(utility: Utility) -> Iterator[str]:
    """The records of a closed month still give the journal that it kept, but for its accrual."""

    def sums(rows: list[JournalRow]) -> Counter[object]:
        own = (row for row in rows if not row.document.startswith(ACCRUAL))
        return Counter((row.date, row.document, row.account_name, row.debit, row.credit) for row in own)

    opens = date.min
    for closing in Closing.objects.filter(utility=utility, reopened_on=None).order_by("month"):
        if sums(closed_rows(closing)) != sums(postings(utility, opens, closing.month.last)):
            yield f"The records of {closing.month.name} no longer give the journal that was closed."
        opens = (closing.month + 1).first
