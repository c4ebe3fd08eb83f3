from agencies.core.documents.reports import Report, ReportColumn, ReportLine, ReportResult
from agencies.core.errors import Missing, Refused
from agencies.core.quantities.periods import Year
from agencies.models import Utility
from tariffs.wholesale.models import ChargeKind, StandbyLevy
from tariffs.wholesale.reports import AGENCY, NOTE, money, totals
from tariffs.wholesale.rules.readiness_to_serve import calendar_months
from tariffs.wholesale.services import readiness as service
from tariffs.wholesale.services.capacity import adopted
from tariffs.wholesale.services.ledger import SalesLedger, has_charges


def readiness(utility: Utility, year: Year) -> ReportResult:
    ledger, entered = SalesLedger(utility), adopted(utility, ChargeKind.READINESS)
    unpriced = (number for number in calendar_months(year) if number not in entered)
    warnings = [f"The Readiness-to-Serve Charge for {number} is not entered." for number in unpriced]
    try:
        charges, estimates = service.readiness_charges(ledger, year), service.standby_estimates(ledger, year)
    except Refused as refusal:
        # A reason may give one agency's figures, so each line holds only its own. Staff see them all.
        gaps = ledger.conflicts() | service.demand_gaps(ledger, year)
        note = "The shares wait for another agency's deliveries." if gaps else "The records are incomplete."
        empty = [ReportLine({"agency": agency, "note": gaps.get(agency, note)}) for agency in ledger.agencies]
        return ReportResult(empty, warnings=[*warnings, *refusal.reasons])
    # Standby Charges belong to fiscal years, so a calendar year has no net charge.
    fiscal = year.first_month == utility.first_month
    nets, lines = service.net_charges(ledger, year, charges, estimates) if fiscal else {}, []
    for agency, own in charges.items():
        last, net, standby = own.portions[-1], nets.get(agency), estimates.get(agency.pk)
        values = {
            "agency": agency,
            "average_af": last.average,
            "share": last.share * 100,
            "charge": own.charge,
            "standby": standby.estimate.net if standby else 0 if fiscal else None,
            "net_charge": net and net.payable,
            "note": "The excess is carried forward." if net and net.carried_forward else "",
        }
        lines.append(ReportLine(values, (net or own).working))
    return ReportResult(
        lines, totals(lines, "average_af", "share", "charge", "standby", "net_charge"), warnings=warnings
    )


def standby(utility: Utility, year: Year) -> ReportResult:
    ledger, warnings, lines = SalesLedger(utility), [], []
    estimates = service.standby_estimates(ledger, year)
    try:
        settled = (
            service.standby_reconciliations(ledger, year) if estimates and year.last < utility.today() else {}
        )
    except Missing as missing:
        settled, warnings = {}, missing.reasons
    for agency in ledger.agencies:
        if own := estimates.get(agency.pk):
            estimate, actual = own.estimate, settled.get(agency.pk)
            values = {
                "agency": agency,
                "gross": estimate.gross,
                "deductions": estimate.deductions,
                "estimated_net": estimate.net,
            }
            values |= {"actual_net": actual.actual_net, "adjustment": actual.adjustment} if actual else {}
            lines.append(ReportLine(values, estimate.working + (actual.working if actual else ())))
    names = "gross", "deductions", "estimated_net", "actual_net", "adjustment"
    return ReportResult(lines, totals(lines, *names), warnings=warnings)


READINESS_TO_SERVE_REPORT = Report(
    "readiness-to-serve",
    "Readiness-to-Serve Charge",
    "Each agency's charge for a calendar year, or for a fiscal year less its Standby Charges. A fiscal "
    "year shows the average and share of its later calendar year; the working has both.",
    (
        AGENCY,
        ReportColumn("average_af", "Average demand (AF)", 1),
        ReportColumn("share", "Share (%)", 2),
        money("charge", "Charge"),
        money("standby", "Standby Charges"),
        money("net_charge", "Net charge"),
        NOTE,
    ),
    readiness,
    calendar_year=None,
    applies=has_charges,
    default_year=Utility.this_year,
)
STANDBY_CHARGES_REPORT = Report(
    "standby-charges",
    "Standby Charges",
    "The estimate for a fiscal year and, once it has ended, what was collected.",
    (
        AGENCY,
        money("gross", "Gross revenue"),
        money("deductions", "Uncollected and administration"),
        money("estimated_net", "Estimated net"),
        money("actual_net", "Actual net"),
        money("adjustment", "Adjustment owed"),
    ),
    standby,
    applies=lambda utility: StandbyLevy.objects.filter(utility=utility).exists(),
    default_year=Utility.this_year,
)
