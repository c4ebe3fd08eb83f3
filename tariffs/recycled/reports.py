from fractions import Fraction
from typing import Any

from agencies.core.documents.reports import Report, ReportColumn, ReportLine, ReportResult
from agencies.core.errors import Refused
from agencies.core.quantities.periods import Year
from agencies.models import Utility
from tariffs.recycled.rules.credits import Credit
from tariffs.recycled.rules.reconciliation import NONE
from tariffs.recycled.services.books import RecycledBooks, has_entitlements
from tariffs.recycled.services.credits import sent_reports, supplies, year_credits
from tariffs.recycled.wording.notices import supplies_grid


def _total(lines: list[ReportLine], columns: tuple[ReportColumn, ...]) -> ReportLine:
    """A column with a gap has no total."""
    names = [c.name for c in columns if c.places and all(c.name in line.values for line in lines)]
    return ReportLine(
        {"agency": "Total"} | {name: sum(line.values[name] for line in lines) for name in names}
    )


def reconciliation(utility: Utility, year: Year) -> ReportResult:
    books, lines, warnings = RecycledBooks(utility), [], []
    if not books.parties(year):
        return ReportResult([], warnings=[f"No recycled water entitlement is entered for {year}."])
    for agency in books.parties(year):
        values: dict[str, Any] = {"agency": agency}
        working: Any = ()
        try:
            position = books.position(agency, year)
            result, working = position.reconciled, position.working
            values |= {
                "entitlement_af": result.entitlement,
                "use_af": result.use,
                "excess_af": position.to_replace,
                "surplus_af": position.surplus,
                "replaced_af": position.groundwater + position.acquired,
                "unreplaced_af": position.unreplaced,
            }
            priced = books.price(position.unreplaced, year)
            values["surcharge"], working = priced.amount, working + priced.working
        except Refused as refusal:
            warnings += refusal.reasons
        lines.append(ReportLine(values, working))
    return ReportResult(lines, _total(lines, RECONCILIATION.columns), warnings=list(dict.fromkeys(warnings)))


def credits(utility: Utility, year: Year) -> ReportResult:
    books, sent = RecycledBooks(utility), sent_reports(utility)[year]
    reported = sent[-1].frozen_inputs.reported_by_id if sent else {}
    parties = [agency for agency in books.agencies if reported.get(agency.pk)]
    parties = sorted({*parties, *books.parties(year)}, key=str)
    try:
        found = year_credits(books, year)
    except Refused as refusal:
        return ReportResult([ReportLine({"agency": agency}) for agency in parties], warnings=refusal.reasons)
    lines = []
    for agency in parties:
        credit = found.get(agency.code, Credit(NONE, Fraction(), NONE, ()))
        values = {"surplus_af": credit.surplus, "percent": credit.share * 100, "credit_af": credit.af}
        lines.append(
            ReportLine(
                {"agency": agency, "reported_af": reported.get(agency.pk, NONE), **values}, credit.working
            )
        )
    return ReportResult(lines, _total(lines, CREDITS.columns), [supplies_grid(supplies(books, year))])


RECONCILIATION = Report(
    "recycled-water",
    "Recycled water reconciliation",
    "Each agency's use against its entitlement, what it has replaced, and the surcharge on the rest.",
    (
        ReportColumn("agency", "Agency"),
        ReportColumn("entitlement_af", "Entitlement (AF)", 3),
        ReportColumn("use_af", "Use", 3),
        ReportColumn("surplus_af", "Surplus kept", 3),
        ReportColumn("excess_af", "Over", 3),
        ReportColumn("replaced_af", "Replaced", 3),
        ReportColumn("unreplaced_af", "Not replaced", 3),
        ReportColumn("surcharge", "Surcharge", 2, money=True),
    ),
    reconciliation,
    applies=lambda utility: has_entitlements(utility=utility),
)
CREDITS = Report(
    "replacement-credits",
    "Replacement water credits",
    "The replacement water for a year, shared among the agencies with surplus entitlement.",
    (
        ReportColumn("agency", "Agency"),
        ReportColumn("surplus_af", "Surplus kept (AF)", 3),
        ReportColumn("percent", "Share (%)", 4),
        ReportColumn("credit_af", "Credit (AF)", 3),
        ReportColumn("reported_af", "Reported to the Watermaster (AF)", 3),
    ),
    credits,
    applies=lambda utility: has_entitlements(utility=utility),
)
