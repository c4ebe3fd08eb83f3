"""Reads CSV and XLSX files, as people save them, into rows of text. Imports no Django."""

import codecs
import csv
import io
import re
import warnings
import zipfile
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime, time
from decimal import Decimal
from itertools import islice

from agencies.core.errors import BadFile, Fault
from agencies.core.quantities.parsing import INVISIBLE, fold
from agencies.core.tables.uncalculated import uncalculated

MAX_BYTES = 50 * 2**20
MAX_UNZIPPED_BYTES = 200 * 2**20
MAX_ROWS = 500_000
MAX_COLUMNS = 200
SHEET_ROWS = 2**20
HEADER_WITHIN = 30
DELIMITERS = ",;\t|"
FORMULA = re.compile(r"'*[=+\-@\t\r]")
POINT_IS_DECIMAL = re.compile(r"\W*\d[\d,]*\.\d+|\W*\d+(,\d{3}){2,}|\W*\$\W*\d[\d,]*")
LEFT_OPEN = "a quotation mark is left open, and takes in the rows below"

Line = tuple[int, list[str]]


@dataclass
class Sheet:
    """Each row is its line number and its cells by column. `faults` holds the rows that fit no columns."""

    columns: list[str]
    header_line: int = 1
    rows: list[tuple[int, dict[str, str]]] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    comma_may_be_decimal: bool = False
    warnings: list[Fault] = field(default_factory=list)


def refuse(cause: str, line: int | None = None) -> BadFile:
    return BadFile([Fault(cause, line)])


def read_table(data: bytes, known: Collection[str]) -> Sheet:
    """The table under the row that names most of the `known` columns.

    A header that matches a known column in any case and spacing takes that name; others stay as typed.
    """
    if len(data) > MAX_BYTES:
        raise refuse(f"the file is larger than {MAX_BYTES // 2**20} MB: split it")
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise refuse("this is an old or password-protected Excel file: save it as XLSX or CSV")
    if data.startswith(b"PK\x03\x04"):
        return _tabulate(iter(_workbook_lines(data, known)), known)
    text = decode(data)
    if max(text.count("\n"), text.count("\r")) > 2 * MAX_ROWS + 100_000:
        raise _too_long()
    delimiter = detect_delimiter(text[:65536], known)
    sheet = _tabulate(csv_lines(io.StringIO(text, newline=""), delimiter), known)
    _check_quotes(sheet, text, delimiter)
    if delimiter == ";":
        _weigh_separators(sheet)
    return sheet


def _check_quotes(sheet: Sheet, text: str, delimiter: str) -> None:
    """A cell may hold several lines, but so does one whose open quotation mark swallows rows."""
    long = [
        (line, name, parts[1:])
        for line, row in sheet.rows
        for name, cell in row.items()
        if ("\n" in cell or "\r" in cell) and (parts := cell.splitlines())
    ]
    lines = io.StringIO(text, newline="").readlines() if long else []
    for line, name, below in long:
        source = (re.sub('" +', '"', lines[index]) for index in range(line - 1, len(lines)))
        try:
            next(csv.reader(source, delimiter=delimiter, skipinitialspace=True, strict=True))
        except csv.Error:
            sheet.faults.append(Fault(LEFT_OPEN, line, name))
        else:
            if any(part.count(delimiter) >= max(len(sheet.columns) - 1, 2) for part in below):
                cause = "this cell takes in lines that look like rows: is a quotation mark left open?"
                sheet.warnings.append(Fault(cause, line, name))


def _weigh_separators(sheet: Sheet) -> None:
    """Files with semicolons often come from places that write 1.234,5. Its figures may say otherwise."""
    pointed = [
        (line, name, cell)
        for line, row in sheet.rows
        for name, cell in row.items()
        if len(cell) < 100 and POINT_IS_DECIMAL.fullmatch(cell)  # On long text the pattern backtracks.
    ]
    sheet.comma_may_be_decimal = not pointed
    if pointed and all(re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", cell) for *_, cell in pointed):
        line, name, cell = pointed[0]
        cause = f"“{cell}” is read with a decimal point; if it means {cell.replace('.', '')}, write it so"
        sheet.warnings.append(Fault(cause, line, name))


def _too_long() -> BadFile:
    return refuse(f"the file has more than {MAX_ROWS:,} rows: split it")


def detect_encoding(head: bytes) -> str:
    """UTF-16 or UTF-32 where the bytes say so, UTF-8 where they are valid as that, or else Windows-1252."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if head[:400].count(0) > len(head[:400]) / 4:
        return "utf-16-le" if head[1:400:2].count(0) > head[:400:2].count(0) else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head, final=head.endswith((b"\n", b"\r")))
    except UnicodeDecodeError:
        return "utf-8-sig" if head.startswith(codecs.BOM_UTF8) else "cp1252"
    return "utf-8-sig"


def decode(data: bytes) -> str:
    encoding = detect_encoding(data + b"\n")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise refuse("this is not UTF-8, UTF-16 or Windows-1252 text: save it as CSV UTF-8", line) from None
    if "\0" in text:
        raise refuse("this is not a CSV or XLSX file", text.count("\n", 0, text.index("\0")) + 1)
    if encoding == "cp1252":
        _require_western(data)
    return text.rstrip("\x1a")


def _require_western(data: bytes) -> None:
    """Almost any bytes can be read as Windows-1252, which would turn other alphabets into nonsense."""
    as_utf8 = data.decode("utf-8", "replace")
    stray = as_utf8.count("\ufffd")
    if stray and len(as_utf8) - len(as_utf8.encode("ascii", "ignore")) >= 2 * stray:
        line = as_utf8.count("\n", 0, as_utf8.index("\ufffd")) + 1
        raise refuse("the file is UTF-8, but a character here is not: retype it, and save as CSV UTF-8", line)
    for word in re.finditer(rb"[\x80-\x9f\xa1-\xff]{4,}", data):
        if len(set(word[0])) > 2:
            cause = "this is in a code page other than Windows-1252: save the file as CSV UTF-8"
            raise refuse(cause, data.count(b"\n", 0, word.start()) + 1)


def csv_lines(text: Iterable[str], delimiter: str) -> Iterator[Line]:
    """Each row that holds something, with the line on which it starts."""
    reader = csv.reader(text, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if any(cleaned := [clean_cell(cell) for cell in cells]):
                yield line, cleaned
            line = reader.line_num + 1
    except csv.Error as error:
        raise refuse(f"this row cannot be read ({error}): is a quotation mark left open?", line) from None


def clean_cell(cell: str) -> str:
    """Trimmed, and without the apostrophe that keeps a spreadsheet from running a cell as a formula."""
    cell = (cell if cell.isascii() else INVISIBLE.sub("", cell[:1]) + cell[1:]).strip()
    return cell[1:] if cell.startswith("'") and FORMULA.match(cell) else cell


def find_header(lines: Iterable[Line], known: Collection[str]) -> tuple[int, Line]:
    """The first of the top rows that names most known columns, after how many it names."""
    names = set(map(fold, known))
    scored = [(len(names & set(map(fold, line[1][:MAX_COLUMNS]))), line) for line in lines]
    return max(scored, key=lambda pair: pair[0], default=(0, (0, [])))


def detect_delimiter(head: str, known: Collection[str]) -> str:
    def named(delimiter: str) -> int:
        top = islice(csv_lines(io.StringIO(head, newline=""), delimiter), HEADER_WITHIN)
        return find_header(top, known)[0]

    return max(DELIMITERS, key=named)


def _tabulate(lines: Iterator[Line], known: Collection[str]) -> Sheet:
    top = list(islice(lines, HEADER_WITHIN))
    named, (header_line, header) = find_header(top, known)
    if not named:
        cause = "no row names the columns" if top else "the file is empty"
        raise refuse(f"{cause}: expected a header with {', '.join(known)}", top[0][0] if top else None)
    if any(header[MAX_COLUMNS:]):
        raise refuse(f"the file has more than {MAX_COLUMNS} columns", header_line)
    names = {fold(name): name for name in known}
    header = [names.get(fold(cell), cell) for cell in header[:MAX_COLUMNS]]
    sheet = Sheet(list(dict.fromkeys(filter(None, header))), header_line)
    sheet.faults += [
        Fault("the column appears twice", header_line, name)
        for name in sheet.columns
        if header.count(name) > 1
    ]
    body = [line for line in top if line[0] > header_line] + list(islice(lines, MAX_ROWS + 1))
    if len(body) > MAX_ROWS:
        raise _too_long()
    for line, cells in body:
        cells += [""] * (len(header) - len(cells))
        stray = next(
            (i for i, cell in enumerate(cells) if cell and (i >= len(header) or not header[i])), None
        )
        if stray is None:
            sheet.rows.append((line, {name: cell for name, cell in zip(header, cells, strict=False) if name}))
        else:
            cause = f"“{cells[stray][:40]}” is under no header; put a value that holds a comma in quotes"
            sheet.faults.append(Fault(cause, line, str(stray + 1)))
    return sheet


def _workbook_lines(data: bytes, known: Collection[str]) -> list[Line]:
    """The rows of the one worksheet that holds the table."""
    import openpyxl

    try:
        # zipfile never reads past a member's declared size, so the declared sizes bound the work.
        if (
            sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist())
            > MAX_UNZIPPED_BYTES
        ):
            raise refuse(
                f"the workbook unpacks to more than {MAX_UNZIPPED_BYTES // 2**20} MB: save it as CSV"
            )
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            pages = {page.title: page for page in book.worksheets if page.sheet_state == "visible"}
            named = {
                title: find_header(islice(_page_lines(page), HEADER_WITHIN), known)[0]
                for title, page in pages.items()
            }
            best = [title for title in pages if named[title] == max(named.values())]
            if len(best) > 1 and named[best[0]]:
                raise refuse(f"the sheets {', '.join(best)} each hold such a table: import one at a time")
            page = pages[best[0]]
            lines = list(islice(_page_lines(page), MAX_ROWS + HEADER_WITHIN + 1))
            _, (header_line, _) = find_header(lines[:HEADER_WITHIN], known)
            if faults := uncalculated(data, page, range(header_line + 1, SHEET_ROWS + 1), MAX_COLUMNS):
                raise BadFile(faults)
            return lines
    except BadFile:
        raise
    except Exception as error:  # openpyxl has no error class of its own for a damaged file
        raise refuse(f"the workbook is damaged, or is not XLSX ({type(error).__name__})") from None


def _page_lines(page: object) -> Iterator[Line]:
    page.reset_dimensions()  # type: ignore[attr-defined]
    for line, row in enumerate(page.iter_rows(), start=1):  # type: ignore[attr-defined]
        if line > SHEET_ROWS:
            raise _too_long()
        if any(cell.value is not None for cell in row[MAX_COLUMNS:]):
            raise refuse(f"the file has more than {MAX_COLUMNS} columns", line)
        if any(cells := [_cell_text(cell.value, cell.number_format or "") for cell in row[:MAX_COLUMNS]]):
            yield line, cells


def _cell_text(value: object, number_format: str) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        figure = Decimal(f"{value:.15g}")  # the digits that a spreadsheet shows; the rest is binary noise
        return f"{(figure * 100).normalize():f}%" if "%" in number_format else f"{figure:f}"
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    return "" if value is None else str(value).strip()
