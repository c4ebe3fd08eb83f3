from agencies.core.documents.reports import Report, ReportColumn, ReportLine, ReportResult
from agencies.core.errors import Refused
from agencies.core.quantities.periods import Year
from agencies.core.quantities.working import Working
from agencies.models import Utility
from tariffs.wholesale.models import LocalProject, Production, PurchaseOrder
from tariffs.wholesale.reports import AGENCY, NOTE, money, this_calendar_year, totals
from tariffs.wholesale.services.ledger import SalesLedger, has_programs, last_month
from tariffs.wholesale.services.projects import Incentives
from tariffs.wholesale.services.supply import SupplyAccounts, so_far


def tier1(utility: Utility, year: Year) -> ReportResult:
    supply, lines = SupplyAccounts(SalesLedger(utility)), []
    for agency in supply.ledger.agencies:
        try:
            own = supply.standing(agency, *so_far(year, last_month(utility)))
        except Refused as refusal:
            lines.append(ReportLine({"agency": agency, "note": str(refusal)}))
            continue
        position = own.position
        values = {
            "agency": agency,
            "base_af": own.base.af,
            "annual_maximum_af": own.annual,
            "maximum_af": position.maximum,
            "purchased_af": position.purchased,
            "headroom_af": position.headroom,
            "tier2_af": position.above,
            "note": " ".join(own.cautions),
        }
        lines.append(ReportLine(values, own.working))
    return ReportResult(lines, totals(lines, "base_af", "annual_maximum_af", "tier2_af"))


def orders(utility: Utility, year: Year) -> ReportResult:
    supply, lines, through = (
        SupplyAccounts(SalesLedger(utility)),
        [],
        min(year.months[-1], last_month(utility)),
    )
    for agency in supply.ledger.agencies:
        if not (row := supply.order_in(agency, year.starts)):
            continue
        values, months = {"agency": agency, "term": f"{row.first_year} to {row.last_year}"}, row.order.months
        working: Working = ()
        try:
            left = supply.balance(row, through)
            working = left.working
            values |= {
                "commitment_af": left.commitment,
                "purchased_af": left.purchased,
                "appealed_af": left.appealed,
                "remaining_af": left.remaining,
            }
            values["note"] = " ".join(supply.ledger.missing(agency, [m for m in months if m <= through]))
            if through == months[-1] and (bill := supply.final_bill(row)):
                values["bill"], working = bill.amount, bill.working
        except Refused as refusal:
            values["note"] = str(refusal)
        lines.append(ReportLine(values, working))
    return ReportResult(lines, totals(lines, "commitment_af", "purchased_af", "appealed_af", "remaining_af"))


def incentives(utility: Utility, year: Year) -> ReportResult:
    rates, lines = Incentives(utility), []
    produced = Production.objects.filter(utility=utility, month__in=year.months).order_by(
        "project__name", "month"
    )
    for row in produced.select_related("project__structure", "project__agency"):
        values = {
            "agency": row.project.agency,
            "project": row.project.name,
            "month": row.month,
            "af": row.af,
        }
        try:
            paid = rates.on(row)
            lines.append(ReportLine(values | {"rate": paid.rate, "incentive": paid.amount}, paid.working))
        except Refused as refusal:
            lines.append(ReportLine(values | {"note": str(refusal)}))
    return ReportResult(lines, totals(lines, "af", "incentive"))


def _af(name: str, label: str) -> ReportColumn:
    return ReportColumn(f"{name}_af", label, 1)


TIER1_MAXIMUM_REPORT = Report(
    "tier1-maximum",
    "Tier 1 Maximum",
    "Acre-feet bought against the maximum: over the term with a purchase order, yearly without.",
    (
        AGENCY,
        _af("base", "Base"),
        _af("annual_maximum", "Maximum a year"),
        _af("maximum", "Maximum"),
        _af("purchased", "Purchased"),
        _af("headroom", "Headroom"),
        _af("tier2", "Tier 2"),
        NOTE,
    ),
    tier1,
    calendar_year=True,
    applies=has_programs,
    default_year=this_calendar_year,
)
PURCHASE_ORDERS_REPORT = Report(
    "purchase-orders",
    "Purchase orders",
    "Acre-feet committed, bought and still to buy by the end of a year, and any end-of-term bill.",
    (
        AGENCY,
        ReportColumn("term", "Term"),
        _af("commitment", "Commitment"),
        _af("purchased", "Purchased"),
        _af("appealed", "Local production"),
        _af("remaining", "Remaining"),
        money("bill", "End-of-term bill"),
        NOTE,
    ),
    orders,
    calendar_year=True,
    applies=lambda utility: PurchaseOrder.objects.filter(utility=utility).exists(),
    default_year=this_calendar_year,
)
LOCAL_RESOURCES_REPORT = Report(
    "local-resources",
    "Local Resources Program incentives",
    "Each project's production and incentive in a calendar year. The working has the effective rate.",
    (
        AGENCY,
        ReportColumn("project", "Project"),
        ReportColumn("month", "Month"),
        ReportColumn("af", "AF", 1),
        money("rate", "Per AF"),
        money("incentive", "Incentive"),
        NOTE,
    ),
    incentives,
    calendar_year=True,
    applies=lambda utility: LocalProject.objects.filter(utility=utility).exists(),
    default_year=this_calendar_year,
)
