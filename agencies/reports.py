from fractions import Fraction

from agencies.core.documents.reports import Report, ReportColumn, ReportLine, ReportResult
from agencies.core.quantities.periods import Year, name_months
from agencies.models import Utility
from agencies.rules.purchases import daily_average
from agencies.services.purchases import load_purchases, missing_deliveries


def build(utility: Utility, year: Year) -> ReportResult:
    purchases, units = load_purchases(utility, [year])[year], utility.units

    def line(agency: object, volume: Fraction) -> ReportLine:
        values = {"agency": agency, "ccf": volume, "mgd": units.from_ccf(volume, "mgd", year.days)}
        return ReportLine(values, (daily_average(volume, year, units),))

    lines = [
        ReportLine({"agency": agency, "missing": name_months(bought.missing)})
        if bought.total is None
        else line(agency, bought.total)
        for agency, bought in purchases.items()
    ]
    if warnings := missing_deliveries(purchases):
        return ReportResult(lines, warnings=warnings)
    return ReportResult(
        lines, line("All customers", sum((bought.so_far for bought in purchases.values()), Fraction()))
    )


PURCHASE_LIST_REPORT = Report(
    "purchase-list",
    "Purchase list",
    "What each customer bought in the year.",
    (
        ReportColumn("agency", "Customer"),
        ReportColumn("ccf", "CCF", 2),
        ReportColumn("mgd", "mgd", 3),
        ReportColumn("missing", "Months missing"),
    ),
    build,
    applies=lambda utility: utility.customers().exists(),
)
