"""The handbook's tables, from today's records."""

from collections.abc import Sequence

from agencies.core.documents.reports import ReportColumn, ReportLine
from agencies.core.quantities.periods import Year
from agencies.models import Utility

AGENCY, NOTE = ReportColumn("agency", "Agency"), ReportColumn("note", "Note")


def money(name: str, label: str) -> ReportColumn:
    return ReportColumn(name, label, 2, money=True)


def this_calendar_year(utility: Utility) -> Year:
    return Year(utility.today().year, 1)


def totals(lines: Sequence[ReportLine], *names: str) -> ReportLine:
    """A column in which any figure is unknown has no total."""
    columns = {name: [line.values.get(name) for line in lines] for name in names}
    sums = {name: sum(filter(None, column)) for name, column in columns.items() if None not in column}
    return ReportLine({"agency": "All agencies", **sums})
