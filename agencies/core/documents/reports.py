"""One definition gives a report's page, CSV, XLSX, JSON and PDF."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from datetime import date
from typing import Any

from agencies.core.access import may
from agencies.core.documents import pdf
from agencies.core.documents.blocks import Block, Grid, Heading, Note, Row, Steps
from agencies.core.errors import Refused
from agencies.core.models import Agency, User, Utility
from agencies.core.quantities.figures import dollars, in_unit, number, rounded, unit_name
from agencies.core.quantities.parsing import parse_date, parse_year
from agencies.core.quantities.periods import Year
from agencies.core.quantities.style import written_in
from agencies.core.quantities.working import Working
from agencies.core.registry import Registry
from agencies.core.tables.writer import plain, write_csv, write_xlsx

FORMATS = ("csv", "json", "pdf", "xlsx")


@dataclass(frozen=True)
class ReportColumn:
    """A report's column. With `places` it holds exact figures, which are rounded only here."""

    name: str
    label: str
    places: int | None = None
    money: bool = False

    @property
    def is_volume(self) -> bool:
        """Files and the API give such a column in CCF, as it is named. Pages and PDFs use the unit shown."""
        return self.name.rpartition("_")[2] == "ccf" and not self.money

    @property
    def heading(self) -> str:
        return self.label.replace("CCF", unit_name()) if self.is_volume else self.label

    def data(self, value: Any) -> object:
        if isinstance(value, Agency):
            return value.code
        return value if value is None or self.places is None else rounded(value, self.places)

    def text(self, value: Any) -> str:
        if value is None or self.places is None:
            return plain(value)
        return (dollars if self.money else in_unit if self.is_volume else number)(value, self.places)


@dataclass(frozen=True)
class ReportLine:
    """Values by column; one that is None or left out stays empty.

    Outside the staff, a line whose "agency" is an Agency is shown only to those who may see that agency,
    so its working must not give another agency's figures.
    """

    values: Mapping[str, Any]
    working: Working = ()


@dataclass(frozen=True)
class ReportResult:
    """`total` and `blocks` follow the table on the page and PDF, for those who see every line."""

    lines: Sequence[ReportLine]
    total: ReportLine | None = None
    blocks: Sequence[Block] = ()
    warnings: Sequence[str] = ()


@dataclass(frozen=True)
class Report:
    """`applies` says whether a utility's list of reports shows it, and `released` whether agencies may
    see that year (not while it rests on a draft, say). A `calendar_year` of None takes either sort.
    One that is `for_staff` is neither listed for agencies nor ever released to them."""

    name: str
    title: str
    about: str
    columns: tuple[ReportColumn, ...]
    build: Callable[[Utility, Year], ReportResult]
    calendar_year: bool | None = False
    applies: Callable[[Utility], bool] = lambda utility: True
    released: Callable[[Utility, Year], bool] = lambda utility, year: True
    default_year: Callable[[Utility], Year] = lambda utility: utility.this_year() - 1
    for_staff: bool = False
    # Columns that pages and PDFs have after the first, and files do not.
    shown_too: Sequence[ReportColumn] = ()
    as_of: Callable[[Utility, Year, date], ReportResult] | None = None

    def on(self, utility: Utility, day: str) -> "Report":
        """Gives the report as it stood at the end of a day, which is typed, or as it is if none is."""
        if not day:
            return self
        if not (build := self.as_of):
            raise Refused(f"“{self.title}” is for a whole year, and cannot be given as of a day.")
        try:
            when = parse_date(day)
        except ValueError as error:
            raise Refused(f"The day {error}.") from None
        if when > utility.today():
            raise Refused(f"{when} is in the future.")
        return replace(self, build=lambda utility, year: build(utility, year, when))

    def year(self, utility: Utility, text: str) -> Year:
        try:
            if not text:
                return self.default_year(utility)
            either = self.calendar_year is None and parse_year(text).first_month == 1
            return utility.parse_year(text, self.calendar_year or either)
        except ValueError as error:
            raise Refused(f"The year {error}.") from None

    def run(self, utility: Utility, year: Year, user: User | None = None) -> "ReportOutput":
        with written_in(utility.style):
            return self._run(utility, year, user)

    def _run(self, utility: Utility, year: Year, user: User | None) -> "ReportOutput":
        if self.name in REPORTS.by_name().keys() - {each.name for each in REPORTS.used_by(utility)}:
            raise Refused(f"“{self.title}” belongs to a feature that {utility} has not switched on.")
        if not user or may(user, "inspect", utility):
            return ReportOutput(self, utility, year, self.build(utility, year))
        if self.for_staff or not self.released(utility, year):
            raise Refused(f"{utility} has not published this report for {year}.")
        result, visible = self.build(utility, year), set(Agency.objects.restrict(user))
        lines = [
            line
            for line in result.lines
            if not isinstance(agency := line.values.get("agency"), Agency) or agency in visible
        ]
        return ReportOutput(
            self, utility, year, result if len(lines) == len(result.lines) else ReportResult(lines)
        )


@dataclass(frozen=True)
class ReportOutput:
    report: Report
    utility: Utility
    year: Year
    result: ReportResult

    @property
    def title(self) -> str:
        return f"{self.report.title}, {self.year}"

    def grid(self) -> Grid:
        first, *others = self.report.columns
        columns = (first, *self.report.shown_too, *others)

        def row(line: ReportLine) -> Row:
            return Row(tuple(column.text(line.values.get(column.name)) for column in columns), line.working)

        with written_in(self.utility.style):
            rows = [row(line) for line in self.result.lines]
            rows += [replace(row(self.result.total), total=True)] if self.result.total else []
            headings = tuple(column.heading for column in columns)
        align = "".join("l" if column.places is None else "r" for column in columns)
        return Grid(headings, tuple(rows), align=align)

    def blocks(self) -> list[Block]:
        warnings = [Note(warning, "warning") for warning in self.result.warnings]
        return [*warnings, self.grid(), *self.result.blocks]

    def _cells(self, line: ReportLine) -> dict[str, object]:
        return {column.name: column.data(line.values.get(column.name)) for column in self.report.columns}

    def data(self) -> dict[str, Any]:
        """Returns the report for JSON, with figures as strings so that no reader takes them for floats."""
        rows = [
            {name: None if cell is None else plain(cell) for name, cell in self._cells(line).items()}
            | {"working": [asdict(step) for step in line.working]}
            for line in self.result.lines
        ]
        heading = {"report": self.report.name, "utility": self.utility.code, "year": str(self.year)}
        return {**heading, "rows": rows, "warnings": list(self.result.warnings)}

    def file(self, form: str) -> bytes:
        if form == "json":
            return (json.dumps(self.data(), indent=2, ensure_ascii=False) + "\n").encode()
        if form in ("csv", "xlsx"):
            rows: list[Sequence[object]] = [[column.name for column in self.report.columns]]
            rows += [list(self._cells(line).values()) for line in self.result.lines]
            return write_csv(rows).encode() if form == "csv" else write_xlsx(rows)
        working: list[Block] = [Steps(row.working, row.cells[0]) for row in self.grid().rows if row.working]
        blocks = [*self.blocks(), *([Heading("Working"), *working] if working else [])]
        return pdf.render_pdf(self.utility, self.title, blocks)


REPORTS: Registry[Report] = Registry("reports", "report")
