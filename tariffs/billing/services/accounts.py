"""Loads agencies' accounts, and writes the general ledger's journal."""

from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models.functions import Coalesce

from agencies.core.documents.frozen import thaw
from agencies.core.quantities.periods import DAY, Month, long_date
from agencies.models import Agency, Utility
from tariffs.billing.models import (
    Account,
    Closing,
    Invoice,
    InvoiceLine,
    LedgerAccount,
    OpeningBalance,
    Payment,
)
from tariffs.billing.rules.lines import NO_MONEY
from tariffs.billing.rules.settlement import IssuedInvoice, Receipt, Receivable


def receivables(*, as_dated: bool = False, **whose: Any) -> dict[int, Receivable]:
    """By agency, for `utility=` or `agency=`. Entries count from their posting, unless `as_dated`."""
    found: dict[int, Receivable] = defaultdict(Receivable)
    for each in OpeningBalance.objects.filter(**whose).order_by("date", "pk"):
        day = each.date if as_dated else each.posted_on
        bill = IssuedInvoice(each.reference, day, each.due_on, each.amount, "Opening balance")
        found[each.agency_id].bills.append(bill)
    invoices: Any = Invoice.objects.filter(Invoice.released(), **whose).order_by("sequence")
    for agency, month, number, issued, due, amount, withdrawn in invoices.values_list(
        "agency", "month", "number", "issued_on", "due_on", "total", "withdrawn_on"
    ):
        description = f"Invoice for {month.name}"
        found[agency].bills.append(IssuedInvoice(number, issued, due, amount, description, withdrawn))
    payments = Payment.objects.filter(**whose).order_by("received", "pk")
    for agency, received, late, amount, reference, number, opening in payments.values_list(
        *("agency", "received", "posted_late_on", "amount", "reference"),
        *("invoice__number", "opening_balance__reference"),
    ):
        if late and not as_dated:
            received, reference = late, f"{reference}, received {long_date(received)}"
        found[agency].receipts.append(Receipt(received, amount, reference, number or opening or ""))
    return found


def receivable(agency: Agency) -> Receivable:
    return receivables(agency=agency)[agency.pk]


@dataclass(frozen=True)
class JournalRow:
    """One row of the journal. The debits and credits of each `document` are equal."""

    date: date
    document: str
    account: str
    account_name: str
    debit: Decimal
    credit: Decimal
    agency: str
    customer_account: str
    service_month: Month | None
    description: str

    def is_in(self, purpose: str) -> bool:
        return self.account_name == LedgerAccount.PURPOSES[purpose]


ACCRUAL = "Accrual "


def closed_rows(closing: Closing) -> list[JournalRow]:
    rows: list[JournalRow] = thaw(list[JournalRow], closing.journal)
    return rows


def journal(utility: Utility, first: date, last: date) -> list[JournalRow]:
    """A closed month's rows are those that it kept. Its accrual is reversed on the day after it."""
    rows, opens = [], date.min
    closings = Closing.objects.filter(utility=utility, reopened_on=None).defer("journal")
    for closing in closings.order_by("month"):
        began, opens = opens, closing.month.last + DAY
        if first <= opens and began <= last:
            kept = closed_rows(closing)
            rows += kept
            rows += [
                replace(
                    row,
                    date=opens,
                    debit=row.credit,
                    credit=row.debit,
                    description=f"Reversed: {row.description}",
                )
                for row in kept
                if row.document == f"{ACCRUAL}{closing.month}"
            ]
    rows += postings(utility, max(first, opens), last)
    return sorted((row for row in rows if first <= row.date <= last), key=lambda row: row.date)


def _unbilled(utility: Utility, month: Month) -> dict[tuple[Agency, str, Any], Decimal]:
    """Gives what is billed for this month and earlier ones, less what had been posted when it ended."""
    amounts: dict[tuple[Agency, str, Any], Decimal] = defaultdict(Decimal)
    lines = InvoiceLine.objects.filter(utility=utility, month__lte=month).select_related("invoice__agency")
    later = lines.filter(InvoiceLine.in_force(), invoice__issued_on__gt=month.last)
    undone = lines.filter(invoice__issued_on__lte=month.last, invoice__withdrawn_on__gt=month.last)
    for sign, rows in ((1, later), (-1, undone)):
        for line in rows:
            amounts[line.invoice.agency, line.kind, line.month] += sign * line.amount
    return amounts


def postings(utility: Utility, first: date, last: date, accrue: Month | None = None) -> list[JournalRow]:
    """Invoices go by their day of issue, their reversals by the day withdrawn, and payments by posting."""
    numbers = dict(LedgerAccount.objects.filter(utility=utility).values_list("purpose", "number"))
    customers = dict(Account.objects.filter(utility=utility).values_list("agency", "number"))
    found = []

    def post(
        day: Any, document: str, agency: Agency, purpose: str, debit: Any, month: Any, text: str
    ) -> None:
        account = numbers.get(purpose, purpose), LedgerAccount.PURPOSES[purpose]
        sides = max(NO_MONEY, debit), max(NO_MONEY, -debit)
        if debit:
            customer = agency.code, customers.get(agency.pk, "")
            found.append(JournalRow(day, document, *account, *sides, *customer, month, text))

    for day, sign, prefix in (("issued_on", 1, ""), ("withdrawn_on", -1, "Withdrawn: ")):
        lines = InvoiceLine.objects.filter(utility=utility, **{f"invoice__{day}__range": (first, last)})
        for line in lines.select_related("invoice__agency").order_by("invoice__sequence", "position"):
            invoice = line.invoice
            document = getattr(invoice, day), invoice.number, invoice.agency
            if line.position == 1:
                text = f"{prefix}Invoice for {invoice.month.name}"
                post(*document, "receivable", sign * (invoice.total or 0), invoice.month, text)
            post(*document, line.kind, -sign * line.amount, line.month, f"{prefix}{line}")

    def posted(model: Any, *related: str) -> Any:
        rows = model.objects.alias(day=Coalesce("posted_late_on", model.dated)).order_by("pk")
        return rows.filter(utility=utility, day__range=(first, last)).select_related("agency", *related)

    for each in posted(OpeningBalance):
        for purpose, debit in (("receivable", each.amount), ("opening", -each.amount)):
            post(each.posted_on, each.reference, each.agency, purpose, debit, None, "Opening balance")
    for payment in posted(Payment, "invoice", "opening_balance"):
        text = f"Payment for {payment.pays}" if payment.pays else "Payment on account"
        text += f", received {long_date(payment.received)}" if payment.posted_late_on else ""
        for purpose, debit in (("cash", payment.amount), ("receivable", -payment.amount)):
            post(payment.posted_on, payment.reference, payment.agency, purpose, debit, None, text)
    for (agency, kind, month), amount in _unbilled(utility, accrue).items() if accrue else ():
        for purpose, debit in (("unbilled", amount), (kind, -amount)):
            post(
                last, f"{ACCRUAL}{accrue}", agency, purpose, debit, month, f"Not yet billed for {month.name}"
            )
    return sorted(found, key=lambda posting: posting.date)
