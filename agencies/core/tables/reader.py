"""The front end through which every table is read, as people keep it. Imports no Django.

A file is pages of lines (`text`, `workbooks`). A page has tables (`headers`, `layout`), and each becomes
rows under our columns (`shaping`, `conventions`). All that is left out is named in a warning.
"""

import io
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from typing import IO

from agencies.core.errors import BadFile, Fault, Refused
from agencies.core.quantities.parsing import fold, parse_year
from agencies.core.tables import text
from agencies.core.tables.conventions import settle_dates, weigh_separators
from agencies.core.tables.headers import HEADER_WITHIN, first_header, is_number, likely_header, nearly
from agencies.core.tables.layout import FoundTable, split_tables
from agencies.core.tables.shaping import UNSAVED, shape
from agencies.core.tables.spool import Rows, Scratch, Spool, batches, rows_like
from agencies.core.tables.text import MAX_BYTES, FilePage, Line, csv_lines, refuse
from agencies.core.tables.titles import stated_value
from agencies.core.tables.wanted import DATE_ORDERS, UNIT, YEAR, Sheet, Wanted
from agencies.core.tables.workbooks import WORKBOOKS, workbook_pages

DELIMITERS = ",;\t|"
MAX_TABLES = 2000


@dataclass
class FileTables:
    """The tables of a file. `passed_over` names the sheets that gave none, and `pages` all the sheets."""

    sheets: list[Sheet]
    passed_over: list[Fault] = field(default_factory=list)
    pages: list[str] = field(default_factory=list)

    @property
    def warnings(self) -> list[Fault]:
        return list(dict.fromkeys(chain(self.passed_over, *(sheet.warnings for sheet in self.sheets))))


def read_file(data: bytes | IO[bytes], wanted: Wanted) -> FileTables:
    """Raises BadFile if the file cannot be read at all. Other faults are on its sheets.

    A long file is read and checked just as a short one is, but its rows are kept in a `Spool`.
    """
    check_options(wanted)
    file = io.BytesIO(data) if isinstance(data, bytes) else data
    pages = _pages(file, wanted)
    kept: Rows[Line] = Spool() if file.seek(0, 2) > text.SMALL_BYTES else []
    found, chosen = FileTables([], pages=[page.name for page in pages if page.name]), wanted.options.sheet
    if chosen and fold(chosen) not in map(fold, found.pages):
        raise refuse(f"there is no sheet “{chosen}”: the file has {', '.join(found.pages) or 'none'}")
    causes: dict[str, str] = {}
    starts: list[tuple[FoundTable, Iterator[Line]]] = []
    for page in pages:
        if chosen and (page.name != chosen if chosen in found.pages else fold(page.name) != fold(chosen)):
            causes[page.name] = f"only “{chosen}” was asked for"
        elif page.hidden and not chosen:
            causes[page.name] = "it is hidden"
        elif start := start_table(page, wanted):
            starts.append(start)
    if not starts:
        hidden = ", ".join(page.name for page in pages if page.hidden and not chosen)
        raise refuse(
            f"the file is empty{f', but for the hidden {hidden}' * bool(hidden)}: {_expected(wanted)}"
        )
    lacking = {id(table): _lacks(table, wanted) for table, _ in starts}
    best = max((table for table, _ in starts), key=_promise)
    none_is_whole = all(lacking.values())
    for table, lines in starts:
        if lacking[id(table)] and not (none_is_whole and table is best):
            causes[table.page.name] = lacking[id(table)]
        else:
            table.rows, table.totals = rows_like(kept), rows_like(kept)
            lines = lines if isinstance(kept, list) else _counted(lines, table.page.length, wanted)
            found.sheets += page_sheets(table, lines, wanted, table.page.name if len(pages) > 1 else "")[1]
            table.rows = []
        if sum(len(sheet.rows) for sheet in found.sheets) > text.MAX_ROWS:
            raise text.too_long()
    found.passed_over = [Fault(f"passed over, since {cause}", sheet=name) for name, cause in causes.items()]
    settle_dates(found.sheets, wanted)
    check_headers_given(found.sheets, wanted)
    return found


def check_options(wanted: Wanted) -> None:
    options, ours = wanted.options, [*wanted.columns, *[YEAR] * wanted.takes_year]
    for name in (*filter(None, options.headers.values()), *options.fills):
        if name not in ours:
            raise Refused(f"There is no column “{name}”. The columns are {', '.join(wanted.columns)}.")
    if options.date_order not in ("", *DATE_ORDERS):
        raise Refused(f"The order of dates is {' or '.join(DATE_ORDERS)}.")
    try:
        if wanted.takes_year and YEAR in options.fills:
            parse_year(options.fills[YEAR], wanted.first_month)
    except ValueError as error:
        raise Refused(f"The year {error}.") from None


def check_headers_given(sheets: list[Sheet], wanted: Wanted) -> None:
    typed = {fold(header) for sheet in sheets for header in sheet.headers}
    for header, name in wanted.options.headers.items():
        if name and fold(header) not in typed:
            say = sheets[0].warn if wanted.options.sheet else sheets[0].fault  # Another sheet may have it.
            say(f"there is no header “{header}” to read as {name}", sheets[0].header_line)
    earlier = {fold(header): name for header, name in wanted.options.remembered.items()}
    for sheet in sheets[:1]:
        used = [
            f"“{header}” is {name or 'left out'}"
            for header, (name, _) in sheet.headers.items()
            if earlier.get(fold(header), 0) == name and fold(header) not in wanted.ranked_names[0]
        ]
        if used:
            sheet.warn(f"as in an earlier file, {', '.join(used)}", sheet.header_line)


def _counted(lines: Iterator[Line], length: int, wanted: Wanted) -> Iterator[Line]:
    def tell(batch: list[Line]) -> list[Line]:
        wanted.progress(batch[-1][0], length)
        return batch

    return chain.from_iterable(map(tell, batches(lines)))


def _pages(file: IO[bytes], wanted: Wanted) -> list[FilePage]:
    if file.seek(0, 2) > MAX_BYTES:
        raise refuse(f"the file is larger than {MAX_BYTES // 2**20} MB: split it")
    file.seek(0)
    head = file.read(4)
    return workbook_pages(head + file.read()) if head in WORKBOOKS else [csv_page(file, wanted)]


def csv_page(file: IO[bytes], wanted: Wanted) -> FilePage:
    """All of the text is decoded first, so that a file in no known encoding is refused as that."""
    scratch, feeds, returns = Scratch(), 0, 0
    for stretch in text.decoded(file):
        scratch.file.write(stretch.encode())
        feeds, returns = feeds + stretch.count("\n"), returns + stretch.count("\r")
    if max(feeds, returns) > 2 * text.MAX_ROWS + 100_000:
        raise text.too_long()
    scratch.file.seek(0)
    page = FilePage((), delimiter=detect_delimiter(scratch.file.read(65536).decode(errors="ignore"), wanted))

    def lines() -> Iterator[str]:
        scratch.file.seek(0)
        with io.TextIOWrapper(scratch.file, "utf-8", newline="") as opened:
            yield from opened

    page.length = max(feeds, returns)
    page.lines = text.bounded(csv_lines(lines(), page.delimiter, flaws=page.flaws))
    return page


def start_table(page: FilePage, wanted: Wanted) -> tuple[FoundTable, Iterator[Line]] | None:
    """The page's first table, as yet without its rows, and the lines under its header."""
    lines = iter(page.lines)
    if not (top := list(islice(lines, HEADER_WITHIN))):
        return None
    header = first_header(top, wanted)
    header = header if header.score else likely_header(top)
    below = [line for line in top if line[0] > header.line]
    table = FoundTable(page, header, [line for line in top if line[0] < header.line])
    table.has_figures = any(is_number(cell) for _, cells in below for cell in cells)
    return table, chain(below, lines)


def _promise(table: FoundTable) -> tuple[int, bool, int]:
    return table.header.score, table.has_figures, sum(map(bool, table.header.cells))


def _lacks(table: FoundTable, wanted: Wanted) -> str:
    """Why the sheet is not one of those to read, if it is not."""
    header = table.header
    if not header.score:
        return "no row names our columns"
    if not wanted.needed:
        if wanted.figures and header.places.keys().isdisjoint(wanted.figures):
            return "it has none of our columns of figures"
        return "" if table.has_figures or header.score > 1 else "it holds no figures"
    stated = (*wanted.listed, *wanted.dates)
    absent = [
        n for n in header.lacks(wanted) if n != UNIT and not (n in stated and stated_value(table, n, wanted))
    ]
    misspelt = {nearly(header.cells[place], absent, wanted) for place in header.others() if header.score > 1}
    return (
        ""
        if header.is_whole(wanted) or misspelt >= set(absent)
        else f"it has no column for {', '.join(absent)}"
    )


def page_sheets(
    first: FoundTable, lines: Iterator[Line], wanted: Wanted, name: str = ""
) -> tuple[FoundTable, list[Sheet]]:
    """The page's last table as it was laid out, and all of them under our columns."""
    if not first.header.score:
        first.rows = list(islice(lines, HEADER_WITHIN))
        sheet = shape(first, wanted, name)
        cause = f"no row names the columns: {_expected(wanted)}"
        return first, [
            replace(sheet, rows=[], faults=[Fault(cause, first.header.line, sheet=name)], asks={"columns"})
        ]
    sheets: list[Sheet] = []
    for table in split_tables(first, lines, wanted):
        if len(sheets) == MAX_TABLES:
            raise refuse(f"the file has more than {MAX_TABLES:,} headers: split it", table.header.line)
        sheets.append(sheet := shape(table, wanted, name))
        if not table.rows and table.header.cells != first.header.cells:
            sheet.warn("this line is read as a header, and has no rows under it", table.header.line)
        if table.page.delimiter == ";":
            weigh_separators(sheet)
    return table, sheets


def _expected(wanted: Wanted) -> str:
    """Names the columns without the labels that may stand for them."""
    names = [name for name in wanted.columns if name.isidentifier() and name.islower()]
    return f"expected a header with {', '.join(names or wanted.columns)}"


def _verbatim(known: Collection[str]) -> Wanted:
    return Wanted(dict.fromkeys(known, ()), carries=True, verbatim=True)


def read_table(data: bytes, known: Collection[str]) -> Sheet:
    """The file's one table, with every row and cell, for a caller that checks the columns itself.

    A header that matches a known column in any case and spacing takes that name; others stay as typed.
    """
    sheets = read_file(data, _verbatim(known)).sheets
    if len(names := dict.fromkeys(sheet.name for sheet in sheets)) > 1:
        raise refuse(f"the sheets {', '.join(names)} each hold such a table: import one at a time")
    faults = [fault for sheet in sheets for fault in sheet.faults]
    if fatal := [
        fault for fault in faults if fault.cause == UNSAVED or fault.cause.startswith("no row names")
    ]:
        raise BadFile(fatal)
    empty = dict.fromkeys(chain(*(sheet.columns for sheet in sheets)), "")
    if sum(len(sheet.rows) for sheet in sheets) * len(empty) > text.MAX_CELLS // 4:
        raise refuse(f"the table has more than {text.MAX_CELLS // 4:,} cells: split it")
    rows = [(line, empty | row) for sheet in sheets for line, row in sheet.rows]
    return replace(sheets[0], columns=list(empty), rows=rows, faults=faults)


def find_header(lines: Iterable[Line], known: Collection[str]) -> tuple[int, Line]:
    """The first of the top rows that names most known columns, after how many it names."""
    header = first_header(list(lines), _verbatim(known))
    return header.score, (header.line, header.cells)


def detect_delimiter(head: str, known: Collection[str] | Wanted) -> str:
    """The one under which the header names most columns or, failing that, the lines have most cells."""
    wanted = known if isinstance(known, Wanted) else _verbatim(known)

    def named(delimiter: str) -> tuple[int, int]:
        top: list[Line] = []
        with suppress(BadFile):
            top += islice(csv_lines(io.StringIO(head, newline=""), delimiter), HEADER_WITHIN)
        score = first_header(top, wanted).score
        return score, 0 if score else sum(len(cells) > 1 for _, cells in top)

    return max([mark for mark in DELIMITERS if mark in head] or ",", key=named)
