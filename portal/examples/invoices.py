"""Made-up invoices of SFPUC and Metropolitan.

A few agencies have been billed for three months, with payments, a query and a correction. The others join
with last month, whose run is waiting for review and has one invoice held.
"""

from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal

from agencies.core import clock
from agencies.core.jobs.running import run_job
from agencies.core.quantities.figures import rounded
from agencies.core.quantities.periods import Month
from agencies.models import Delivery, User, Utility
from portal.examples.common import add_rows
from tariffs.billing.jobs import start_drafting
from tariffs.billing.models import Account, BillingSetup, Invoice, LedgerAccount, Payment, Run
from tariffs.billing.services import queries
from tariffs.billing.services.drafting import draft_month, next_month
from tariffs.billing.services.issuing import approve, issue_approved

ORDER = 70
HOW_TO_PAY = "Pay by transfer to account 000-000-000 (made up), and quote the invoice number."


@dataclass(frozen=True)
class Cast:
    """The demo's `customer` pays on time, the `late` one pays in part, and `held` has an unknown meter."""

    customer: str
    login: str
    late: str
    held: str
    unit: str
    due_at_month_end: bool


CASTS = {
    "sfpuc": Cast("mountain-view", "customer", "brisbane", "millbrae", "ccf", False),
    "mwd": Cast("pasadena", "mwd-member", "san-marino", "torrance", "af", True),
}


def load() -> None:
    for utility in Utility.objects.filter(code__in=CASTS).exclude(example_note=""):
        cast, latest = CASTS[utility.code], Month.of(utility.today()) - 1
        if not BillingSetup.objects.filter(utility=utility).exists():
            _set_up(utility, cast, latest - 3)
            _bill_with_a_correction(utility, cast, latest - 3)
        if not Run.objects.filter(utility=utility, month=latest).exists():
            _catch_up(utility, cast, latest)
        _pay(utility, cast)


def _set_up(utility: Utility, cast: Cast, first: Month) -> None:
    BillingSetup.objects.create(
        utility=utility,
        first_month=first,
        prefix=utility.code.upper(),
        first_number=1001,
        due_at_month_end=cast.due_at_month_end,
        how_to_pay=HOW_TO_PAY,
    )
    starts = {cast.customer: first, cast.late: first + 1}
    accounts = [
        (agency.code, f"W-{number}", starts.get(agency.code, first + 3))
        for number, agency in enumerate(utility.customers(), 101)
    ]
    add_rows("customer-accounts", utility, "agency,number,first_month", accounts)
    numbers = {purpose: 4000 + 10 * index for index, purpose in enumerate(LedgerAccount.PURPOSES, -2)}
    add_rows(
        "ledger-accounts", utility, "purpose,number", (numbers | {"cash": 1010, "receivable": 1200}).items()
    )


def _bill(utility: Utility, cast: Cast, month: Month) -> None:
    with clock.pretend((month + 1).day(10)):
        _pay(utility, cast)
        invoices = draft_month(utility, month).invoices.all()
        approve(invoices, User.objects.get(email="staff@example.org"))
        issue_approved(utility, invoices)


def _bill_with_a_correction(utility: Utility, cast: Cast, first: Month) -> None:
    """The second month is billed on a misread meter, and put right after the customer's query."""
    _bill(utility, cast, first)
    delivery = Delivery.objects.filter(
        agency__code=cast.customer, utility=utility, period=first + 1
    ).earliest("pk")
    right = delivery.volume
    delivery.volume += rounded(right / 12, 0)
    delivery.save()
    _bill(utility, cast, first + 1)
    delivery.volume = right
    delivery.save()
    invoice = Invoice.objects.get(agency=delivery.agency, month=first + 1)
    asker, staff = (User.objects.get(email=f"{login}@example.org") for login in (cast.login, "staff"))
    if invoice.is_issued and asker.is_example and staff.is_example:
        line = invoice.lines.all()[0]
        with clock.pretend((first + 2).day(14)):
            query = queries.ask(line, "Our own meter shows less water than this. (Made up)", asker)
        with clock.pretend((first + 2).day(17)):
            queries.answer(query, "The meter was misread. Your next invoice credits the difference.", staff)


def _catch_up(utility: Utility, cast: Cast, latest: Month) -> None:
    """An agency that has never been invoiced joins with the latest month, so few PDFs are made."""
    invoiced = Invoice.objects.filter(Invoice.released(), utility=utility).values("agency")
    for account in Account.objects.filter(utility=utility).exclude(agency__in=invoiced):
        if account.first_month != latest:
            account.first_month = latest
            account.save()
    waiting = Invoice.objects.filter(utility=utility).exclude(Invoice.released()).order_by("month").first()
    month = waiting.month if waiting else next_month(utility)
    while month < latest:
        _bill(utility, cast, month)
        month += 1
    test = (cast.late, latest.day(20), "Meter test, at the agency's request (made up)", 850)
    add_rows("one-off-charges", utility, "agency,posted_on,description,amount", [test])
    stray = (cast.held, latest, "TEMP-7", 12, cast.unit)
    add_rows("meter-volumes", utility, "agency,month,meter,volume,unit", [stray])
    run_job(start_drafting(utility, latest, User.objects.get(email="staff@example.org"), small=True).pk)


def _pay(utility: Utility, cast: Cast) -> None:
    unpaid = Invoice.objects.filter(Invoice.released(), utility=utility, payments=None, total__gt=0)
    for invoice in unpaid.filter(agency__code__in=(cast.customer, cast.late)).select_related("agency"):
        assert invoice.due_on and invoice.total
        share = Decimal("0.6") if invoice.agency.code == cast.late else 1
        if (day := invoice.due_on - timedelta(3)) <= utility.today():
            Payment.objects.create(
                utility=utility,
                agency=invoice.agency,
                received=day,
                amount=rounded(invoice.total * share),
                reference=f"ACH-{day:%y%m%d}-{invoice.sequence}",
                invoice=invoice,
            )
