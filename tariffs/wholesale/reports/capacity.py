from collections import defaultdict

from django.db.models import Count, F, Q, Sum

from agencies.core.documents.reports import Report, ReportColumn, ReportLine, ReportResult
from agencies.core.quantities.periods import Year
from agencies.models import Utility
from tariffs.wholesale.models import ChargeKind, MeterDay, PeakFlow
from tariffs.wholesale.reports import AGENCY, NOTE, money, this_calendar_year, totals
from tariffs.wholesale.rules.reads import USUAL_READS
from tariffs.wholesale.services.capacity import (
    adopted,
    capacity_charges,
    doubtful_reads,
    missing_summers,
    season_for,
)
from tariffs.wholesale.services.ledger import SalesLedger, has_charges


def capacity(utility: Utility, year: Year) -> ReportResult:
    ledger, lines = SalesLedger(utility), []
    conflicts = ledger.conflicts(ledger.cut_off(year.starts))
    sound = (
        SalesLedger(utility, (each for each in ledger.agencies if each not in conflicts))
        if conflicts
        else ledger
    )
    charges, doubts = capacity_charges(sound, year), doubtful_reads(sound, year)
    for agency in ledger.agencies:
        if not (own := charges.get(agency)):
            lines.append(ReportLine({"agency": agency, "note": conflicts[agency]}))
            continue
        notes = [f"no flow for {summer}" for summer in own.missing]
        notes += [
            f"{peak.days_missing} days of {n} have no flow"
            for n, peak in own.peaks.items()
            if peak.days_missing
        ]
        notes += ["the peak day lacks some of its reads"] if own.peak and own.peak.has_gap else []
        notes += ["some reads need a look"] if agency in doubts else []
        values: dict[str, object] = {"agency": agency, "charge": own.charge, "note": "; ".join(notes)}
        if peak := own.peak:
            values |= {"peak_cfs": peak.cfs, "set_on": peak.day or str(peak.summer)}
        lines.append(ReportLine(values, own.working))
    warnings = [reason for pair in charges.items() for reason in missing_summers(*pair)]
    warnings += [f"{agency}: {doubt}." for agency, own_doubts in doubts.items() for doubt in own_doubts]
    if year.starts not in adopted(utility, ChargeKind.CAPACITY):
        warnings.insert(0, f"The Capacity Charge for {year} is not entered.")
    return ReportResult(lines, totals(lines, "peak_cfs", "charge"), warnings=warnings)


def reads(utility: Utility, year: Year) -> ReportResult:
    ledger = SalesLedger(utility)
    season = season_for(ledger.handbook, year.starts).days(year.starts)
    days = MeterDay.objects.filter(utility=utility, day__range=(year.first, year.last))
    meters = (
        days.values("connection__agency", "connection__code")
        .order_by("connection__code")
        .annotate(
            days=Count("pk"),
            in_season=Count("pk", filter=Q(day__range=(season[0], season[-1]))),
            with_gaps=Count("pk", filter=Q(reads__lt=F("expected"))),
            clock_changes=Count("pk", filter=~Q(expected=USUAL_READS)),
            repeated=Sum("repeats"),
        )
    )
    found = defaultdict(list)
    for row in meters:
        found[row["connection__agency"]].append(
            {"meter": row["connection__code"], "unread": len(season) - row["in_season"], **row}
        )
    return ReportResult(
        [ReportLine({"agency": agency, **row}) for agency in ledger.agencies for row in found[agency.pk]]
    )


CAPACITY_CHARGE_REPORT = Report(
    "capacity-charge",
    "Capacity Charge",
    "Each agency's highest summer day in the trailing years, and its charge for a calendar year.",
    (
        AGENCY,
        ReportColumn("peak_cfs", "Peak (cfs)", 3),
        ReportColumn("set_on", "Set on"),
        money("charge", "Charge"),
        NOTE,
    ),
    capacity,
    calendar_year=True,
    applies=lambda utility: has_charges(utility) or PeakFlow.objects.filter(utility=utility).exists(),
    default_year=this_calendar_year,
)
METER_READS_REPORT = Report(
    "meter-reads",
    "Meter reads",
    "How complete each meter's 15-minute reads are for a calendar year.",
    (
        AGENCY,
        ReportColumn("meter", "Meter"),
        ReportColumn("days", "Days read", 0),
        ReportColumn("unread", "Season days not read", 0),
        ReportColumn("with_gaps", "Days with gaps", 0),
        ReportColumn("clock_changes", "Clock changes", 0),
        ReportColumn("repeated", "Repeated reads", 0),
    ),
    reads,
    calendar_year=True,
    applies=lambda utility: MeterDay.objects.filter(utility=utility).exists(),
    default_year=this_calendar_year,
)
