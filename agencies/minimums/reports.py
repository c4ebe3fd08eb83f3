from agencies.core.documents.blocks import Steps
from agencies.core.documents.reports import Report, ReportColumn, ReportLine, ReportResult
from agencies.core.quantities.periods import Year, long_date, name_months
from agencies.minimums.models import MinimumPurchase
from agencies.minimums.rules.minimum_purchase import assess, group_working
from agencies.minimums.services.minimums import load_minimums
from agencies.models import Utility


def build(utility: Utility, year: Year) -> ReportResult:
    minimums = load_minimums(utility, year)
    case, assessment = minimums.case, assess(minimums.case)
    lines, warnings = [], minimums.missing()
    for agency, bought in minimums.purchases.items():
        standing = assessment.standings[agency.code]
        last_year = minimums.rebounds[agency].missing if agency in minimums.rebounds else ()
        values = {
            "agency": agency,
            "minimum_mgd": standing.minimum,
            "purchased_mgd": standing.customer.purchased,
            "met": standing.met,
            "imputed_mgd": standing.imputed,
            "imputed_ccf": None if standing.imputed is None else case.volume(standing.imputed),
            "imputed_charge": standing.charge if case.rate or standing.customer.rate else None,
            "missing": name_months(last_year + bought.missing),
        }
        if standing.customer.unit != "mgd" and standing.minimum is not None:
            values |= {"minimum_ccf": case.volume(standing.minimum), "purchased_ccf": bought.total}
        lines.append(ReportLine(values, standing.working))
    if not lines:
        warnings.append(f"No customer has a minimum quantity in {year}.")
    elif any(standing.imputed and standing.charge is None for standing in assessment.standings.values()):
        warnings.append(f"No wholesale rate is in force on {long_date(year.last)}, so nothing is priced.")
    group = assessment.group
    collective = [Steps((group_working(group, case.clauses.collective),))] if group and group.size else []
    return ReportResult(lines, blocks=collective, warnings=warnings)


MINIMUM_PURCHASE_REPORT = Report(
    "minimum-purchase",
    "Minimum purchases",
    "Whether each customer bought its minimum, and what it owes if not.",
    (
        ReportColumn("agency", "Customer"),
        ReportColumn("minimum_mgd", "Minimum, mgd", 3),
        ReportColumn("purchased_mgd", "Bought, mgd", 3),
        ReportColumn("met", "Met"),
        ReportColumn("imputed_mgd", "Owed for, mgd", 3),
        ReportColumn("imputed_ccf", "Owed for, CCF", 2),
        ReportColumn("imputed_charge", "Charge", 2, money=True),
        ReportColumn("missing", "Months missing"),
    ),
    build,
    shown_too=(
        ReportColumn("minimum_ccf", "Minimum, CCF", 2),
        ReportColumn("purchased_ccf", "Bought, CCF", 2),
    ),
    applies=lambda utility: MinimumPurchase.objects.filter(utility=utility).exists(),
)
