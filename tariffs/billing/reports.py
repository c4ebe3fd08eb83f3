from dataclasses import fields

from agencies.core.documents.blocks import Text
from agencies.core.documents.reports import Report, ReportColumn, ReportLine, ReportResult
from agencies.core.quantities.figures import dollars
from agencies.core.quantities.periods import Year, long_date
from agencies.core.quantities.working import WorkingStep
from agencies.models import Utility
from tariffs.billing.models import BillingSetup
from tariffs.billing.rules.lines import total
from tariffs.billing.rules.settlement import AGE_LABELS
from tariffs.billing.services.accounts import JournalRow, journal, receivables

AGEING = {**AGE_LABELS, "unapplied": "Unapplied", "balance": "Balance"}
SIDES = ("debit", "credit")


def bills(utility: Utility) -> bool:
    return BillingSetup.objects.filter(utility=utility).exists()


def ageing(utility: Utility, year: Year) -> ReportResult:
    day, accounts, lines = min(utility.today(), year.last), receivables(utility=utility), []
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
