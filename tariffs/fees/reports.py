from agencies.core.documents.reports import Report, ReportColumn, ReportLine, ReportResult
from agencies.core.quantities.periods import Year
from agencies.models import Utility
from tariffs.fees.services.book import FEE
from tariffs.fees.services.changes import compare, latest_year
from tariffs.schedules.models import RateSchedule


def build(utility: Utility, year: Year) -> ReportResult:
    pairs = compare(utility, year - 1, year)
    lines = [
        ReportLine(
            {
                "schedule": pair.schedule.code,
                "fee": ": ".join(filter(None, [change.label, change.detail])),
                "before": change.old if change.old_figure is None else change.old_figure,
                "after": change.new if change.new_figure is None else change.new_figure,
                "percent": change.share and change.share * 100,
            }
        )
        for pair in pairs
        for change in pair.changes
    ]
    return ReportResult(lines, warnings=[pair.caveat for pair in pairs if pair.caveat])


FEE_CHANGES_REPORT = Report(
    "fee-changes",
    "Changes to fees",
    "Each fee that differs from the year before, drafts included. The fee book has the board's version.",
    (
        ReportColumn("schedule", "Schedule"),
        ReportColumn("fee", "Fee"),
        ReportColumn("before", "Before"),
        ReportColumn("after", "After"),
        ReportColumn("percent", "Change, %", 1),
    ),
    build,
    applies=lambda utility: RateSchedule.objects.filter(utility=utility, kind=FEE).exists(),
    released=lambda utility, year: not any(pair.caveat for pair in compare(utility, year - 1, year)),
    default_year=latest_year,
)
