from agencies.core.documents.reports import Report, ReportColumn, ReportLine, ReportResult
from agencies.core.quantities.periods import Year
from agencies.models import Utility
from tariffs.pumping.models import PumpingAccount
from tariffs.pumping.services import histories
from tariffs.pumping.wording import basis


def pumping_bills(utility: Utility, year: Year) -> ReportResult:
    lines, warnings = [], []
    for history in histories(PumpingAccount.objects.filter(utility=utility)):
        account, periods = history.account, history.within(year)
        warnings += [f"Account {account.code} has no reading for {gap}." for gap in history.gaps(periods)]
        for period in periods:
            reading, bill, back = period.reading, period.bill, period.reconnection
            values = {"agency": account.agency, "account": account.code, "billed_as": basis(period)}
            values |= {"first_day": reading.first_day, "last_day": reading.last_day, "kwh": reading.kwh}
            values |= {"amount": bill and bill.total, "reconnection": back and back.total}
            lines.append(ReportLine(values, bill.working if bill else ()))
    sums = {name: sum(line.values[name] or 0 for line in lines) for name in ("kwh", "amount", "reconnection")}
    return ReportResult(lines, ReportLine({"agency": "Total", **sums}), warnings=warnings)


PUMPING_BILLS_REPORT = Report(
    "pumping-bills",
    "Pumping bills",
    "Each pumping account's bills for the periods that end in the year.",
    (
        ReportColumn("agency", "Customer"),
        ReportColumn("account", "Account"),
        ReportColumn("first_day", "From"),
        ReportColumn("last_day", "To"),
        ReportColumn("billed_as", "Billed as"),
        ReportColumn("kwh", "kWh", 0),
        ReportColumn("amount", "Amount", 2, money=True),
        ReportColumn("reconnection", "On reconnecting", 2, money=True),
    ),
    pumping_bills,
    applies=lambda utility: PumpingAccount.objects.filter(utility=utility).exists(),
    default_year=Utility.this_year,
)
