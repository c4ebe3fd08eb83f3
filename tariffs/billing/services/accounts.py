"""Loads agencies' accounts, and writes the general ledger's journal."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from agencies.core.quantities.periods import Month
from agencies.models import Agency, Utility
from tariffs.billing.models import Account, Invoice, InvoiceLine, LedgerAccount, Payment
from tariffs.billing.rules.lines import NO_MONEY
from tariffs.billing.rules.settlement import IssuedInvoice, Receipt, Receivable


def receivables(**whose: Any) -> dict[int, Receivable]:
    """By agency, for `utility=` or `agency=`."""
    found: dict[int, Receivable] = defaultdict(Receivable)
    invoices: Any = Invoice.objects.filter(Invoice.released(), **whose).order_by("sequence")
    for agency, month, number, issued, due, amount, withdrawn in invoices.values_list(
        "agency", "month", "number", "issued_on", "due_on", "total", "withdrawn_on"
    ):
        description = f"Invoice for {month.name}"
        found[agency].bills.append(IssuedInvoice(number, issued, due, amount, description, withdrawn))
    payments = Payment.objects.filter(**whose).order_by("received", "pk")
    for agency, received, amount, reference, number in payments.values_list(
        "agency", "received", "amount", "reference", "invoice__number"
    ):
        found[agency].receipts.append(Receipt(received, amount, reference, number or ""))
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


def journal(utility: Utility, first: date, last: date) -> list[JournalRow]:
    """Invoices go by their day of issue, their reversals by the day withdrawn, and payments by receipt."""
    numbers = dict(LedgerAccount.objects.filter(utility=utility).values_list("purpose", "number"))
    customers = dict(Account.objects.filter(utility=utility).values_list("agency", "number"))
    postings = []

    def post(
        day: Any, document: str, agency: Agency, purpose: str, debit: Any, month: Any, text: str
    ) -> None:
        account = numbers.get(purpose, purpose), LedgerAccount.PURPOSES[purpose]
        sides = max(NO_MONEY, debit), max(NO_MONEY, -debit)
        if debit:
            customer = agency.code, customers.get(agency.pk, "")
            postings.append(JournalRow(day, document, *account, *sides, *customer, month, text))

    for day, sign, prefix in (("issued_on", 1, ""), ("withdrawn_on", -1, "Withdrawn: ")):
        lines = InvoiceLine.objects.filter(utility=utility, **{f"invoice__{day}__range": (first, last)})
        for line in lines.select_related("invoice__agency").order_by("invoice__sequence", "position"):
            invoice = line.invoice
            document = getattr(invoice, day), invoice.number, invoice.agency
            if line.position == 1:
                text = f"{prefix}Invoice for {invoice.month.name}"
                post(*document, "receivable", sign * (invoice.total or 0), invoice.month, text)
            post(*document, line.kind, -sign * line.amount, line.month, f"{prefix}{line}")
    payments = Payment.objects.filter(utility=utility, received__range=(first, last))
    for payment in payments.select_related("agency", "invoice").order_by("pk"):
        text = f"Payment for {payment.invoice}" if payment.invoice else "Payment on account"
        for purpose, debit in (("cash", payment.amount), ("receivable", -payment.amount)):
            post(payment.received, payment.reference, payment.agency, purpose, debit, None, text)
    return sorted(postings, key=lambda posting: posting.date)
