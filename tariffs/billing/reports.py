from dataclasses import fields
from datetime import date
from itertools import groupby

from django.urls import reverse

from agencies.core.documents.blocks import Link, Text
from agencies.core.documents.reports import Report, ReportColumn, ReportLine, ReportResult
from agencies.core.quantities.figures import dollars
from agencies.core.quantities.periods import Year, long_date
from agencies.core.quantities.working import WorkingStep
from agencies.models import Utility
from tariffs.billing.models import BillingSetup
from tariffs.billing.rules.lines import total
from tariffs.billing.rules.sales import MEASURES, known
from tariffs.billing.rules.settlement import AGE_LABELS
from tariffs.billing.services.accounts import JournalRow, journal, receivables
from tariffs.billing.services.late import late_charges
from tariffs.billing.services.pricing import billing_setup
from tariffs.billing.services.sales import load_sales

AGEING = {**AGE_LABELS, "unapplied": "Unapplied", "balance": "Balance"}
SIDES = ("debit", "credit")


def bills(utility: Utility) -> bool:
    return BillingSetup.objects.filter(utility=utility).exists()


def ageing(utility: Utility, year: Year, day: date | None = None) -> ReportResult:
    day, accounts, lines = day or min(utility.today(), year.last), receivables(utility=utility), []
    for agency in utility.customers().filter(pk__in=accounts):
        account = accounts[agency.pk]
        working = tuple(
            WorkingStep(
                bill.number,
                f"{dollars(bill.amount)}, due by {long_date(bill.due)}",
                f"{dollars(left)} unpaid",
            )
            for bill, left in account.unpaid(day).items()
        )
        lines.append(
            ReportLine({"agency": agency, **account.ageing(day), "balance": account.balance(day)}, working)
        )
    sums = {name: total(line.values[name] for line in lines) for name in AGEING}
    return ReportResult(
        lines, ReportLine({"agency": "All customers", **sums}), [Text(f"As of {long_date(day)}.")]
    )


def _with_total(lines: list[ReportLine], day: date, *names: str) -> ReportResult:
    sums = {name: total(line.values[name] for line in lines) for name in names}
    return ReportResult(lines, ReportLine({"agency": "Total", **sums}), [Text(f"As of {long_date(day)}.")])


def unpaid_invoices(utility: Utility, year: Year, day: date | None = None) -> ReportResult:
    day, accounts = day or min(utility.today(), year.last), receivables(utility=utility)
    lines = [
        ReportLine(
            {"agency": agency, "reference": bill.number, "date": bill.issued, "due_on": bill.due}
            | {"days_overdue": max(0, (day - bill.due).days), "amount": bill.amount, "unpaid": left},
            (bill.working(left),),
        )
        for agency in utility.customers()
        for bill, left in accounts[agency.pk].unpaid(day).items()
    ]
    return _with_total(lines, day, "amount", "unpaid")


def late(utility: Utility, year: Year, day: date | None = None) -> ReportResult:
    day, setup, lines = day or min(utility.today(), year.last), billing_setup(utility), []
    for agency in utility.customers():
        for reference, group in groupby(late_charges(agency, setup, day), lambda period: period.reference):
            periods = list(group)
            charge, full = total(each.charge for each in periods), total(each.full for each in periods)
            values = {"agency": agency, "reference": reference, "charge": charge, "waived": full - charge}
            lines.append(ReportLine(values, tuple(step for each in periods for step in each.working)))
    return _with_total(lines, day, "charge", "waived")


def sales(utility: Utility, year: Year) -> ReportResult:
    sold, whose = load_sales(utility, year), {agency.pk: agency for agency in utility.customers()}
    lines = [
        ReportLine({"agency": whose[pk] if pk else "All customers", "month": month, **figures})
        for month in year.months
        for pk in (*whose, None)
        if (figures := sold.cells.get((pk, month), {}))
        if any(figures.values()) or (pk and whose[pk].is_served(month) and figures["ccf"] is not None)
    ]
    sums = {name: known(line.values.get(name) for line in lines) for name in MEASURES}
    sums |= {
        name: known(sold.month(m, name) for m in year.months) for name in ("budget_ccf", "budget_revenue")
    }
    packet = Link("The board's packet", reverse("billing:board", args=[utility.code]))
    return ReportResult(lines, ReportLine({"agency": "Total", **sums}), [*map(Text, sold.notes), packet])


def ledger(utility: Utility, year: Year) -> ReportResult:
    lines = [ReportLine(vars(posting)) for posting in journal(utility, year.first, year.last)]
    return ReportResult(
        lines, ReportLine({"date": "Total", **{s: total(line.values[s] for line in lines) for s in SIDES}})
    )


AGEING_REPORT = Report(
    "ageing",
    "Ageing of receivables",
    "What each customer owes, by days past the due date: today, or at the end of a past year.",
    (ReportColumn("agency", "Customer"), *(ReportColumn(*pair, 2, True) for pair in AGEING.items())),
    ageing,
    as_of=ageing,
    applies=bills,
    default_year=Utility.this_year,
)
LEDGER_REPORT = Report(
    "ledger",
    "General ledger journal",
    "The debits and credits of every invoice and payment. For staff.",
    tuple(
        ReportColumn(name, name.replace("_", " ").capitalize(), 2 if name in SIDES else None, name in SIDES)
        for name in (field.name for field in fields(JournalRow))
    ),
    ledger,
    applies=bills,
    for_staff=True,
    default_year=Utility.this_year,
)
CUSTOMER, REFERENCE = ReportColumn("agency", "Customer"), ReportColumn("reference", "Invoice")
UNPAID_REPORT = Report(
    "unpaid-invoices",
    "Unpaid invoices",
    "Each invoice and opening balance with something left to pay.",
    (
        *(CUSTOMER, REFERENCE, ReportColumn("date", "Date"), ReportColumn("due_on", "Due")),
        ReportColumn("days_overdue", "Days overdue", 0),
        *(ReportColumn("amount", "Invoiced", 2, True), ReportColumn("unpaid", "Unpaid", 2, True)),
    ),
    unpaid_invoices,
    as_of=unpaid_invoices,
    applies=bills,
    default_year=Utility.this_year,
)
LATE_REPORT = Report(
    "late-charges",
    "Late charges",
    "The late charges that each invoice has incurred, whether or not they have been billed.",
    (
        CUSTOMER,
        REFERENCE,
        ReportColumn("charge", "Charge", 2, True),
        ReportColumn("waived", "Waived", 2, True),
    ),
    late,
    as_of=late,
    applies=lambda utility: BillingSetup.objects.filter(utility=utility).exclude(late_percent=None).exists(),
    default_year=Utility.this_year,
)
SALES_REPORT = Report(
    "sales",
    "Sales",
    "Volume and revenue by customer and month of service, against the budget and last year. For staff.",
    (
        *(CUSTOMER, ReportColumn("month", "Month"), ReportColumn("ccf", "Sold, CCF", 2)),
        ReportColumn("revenue", "Revenue", 2, True),
        ReportColumn("budget_ccf", "Budget, CCF", 2),
        ReportColumn("last_year_ccf", "Last year, CCF", 2),
        ReportColumn("budget_revenue", "Budgeted revenue", 2, True),
        ReportColumn("last_year_revenue", "Last year's revenue", 2, True),
    ),
    sales,
    applies=bills,
    for_staff=True,
    default_year=Utility.this_year,
)
REPORTS = (AGEING_REPORT, UNPAID_REPORT, LATE_REPORT, SALES_REPORT, LEDGER_REPORT)
