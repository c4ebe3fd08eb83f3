"""Turns a CSV file's bytes into lines of cells, within the limits that every file has. Imports no Django."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain
from typing import IO, NamedTuple

from agencies.core.errors import BadFile, Fault
from agencies.core.quantities.parsing import INVISIBLE

MAX_BYTES = 50 * 2**20
# The rows of a longer file wait on disk.
SMALL_BYTES = 2**18
MAX_ROWS = 500_000
MAX_COLUMNS = 200
MAX_CELLS = 20_000_000
MAX_LINE = 2**19
MAX_FAULTS = 100
FORMULA = re.compile(r"'*[=+\-@\t\r]")
LEFT_OPEN = "a quotation mark is left open, and takes in the rows below"
NOT_TEXT = "this is not UTF-8, UTF-16 or Windows-1252 text: save it as CSV UTF-8"
NOT_A_TABLE = "this is not a CSV file or a workbook"
# Stands in a cell for a workbook's formula that has no saved value.
UNCALCULATED = "=?"

Line = tuple[int, list[str]]


class CellFlaw(NamedTuple):
    """Something about a cell that its text does not show."""

    place: int
    cause: str
    warning: bool = False


@dataclass
class FilePage:
    """A CSV file, or one sheet of a workbook. `flaws` are by line, and known once that line has been read.

    One that `is_part` is a stretch of a streamed file, whose totals are checked when all of it has been read.
    """

    lines: Iterable[Line]
    name: str = ""
    hidden: bool = False
    delimiter: str = ""
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    flaws: dict[int, CellFlaw] = field(default_factory=dict)
    is_part: bool = False
    # How many lines it has, where that is known before they are read.
    length: int = 0


def refuse(cause: str, line: int | None = None) -> BadFile:
    return BadFile([Fault(cause, line)])


def too_long() -> BadFile:
    return refuse(f"the file has more than {MAX_ROWS:,} rows: split it")


def bounded(lines: Iterable[Line]) -> Iterator[Line]:
    """The same lines, for as long as they are within the limits."""
    cells = 0
    for count, line in enumerate(lines):
        if count > MAX_ROWS:
            raise too_long()
        if (cells := cells + len(line[1])) > MAX_CELLS:
            raise refuse(f"the file has more than {MAX_CELLS:,} cells: split it")
        yield line


def require_short_lines(data: bytes, first: int = 1) -> None:
    """Looks at a few bytes in each stretch, since a line of millions of cells must not be split at all."""
    for start in range(0, len(data) - MAX_LINE, MAX_LINE // 2):
        if data.find(b"\n", start, start + MAX_LINE) < 0 and data.find(b"\r", start, start + MAX_LINE) < 0:
            cause = f"this line is longer than {MAX_LINE:,} characters, which no row of a table is"
            raise refuse(cause, first + data.count(b"\n", 0, start))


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
    return "".join(decoded(io.BytesIO(data)))


def _blocks(file: IO[bytes]) -> Iterator[tuple[int, bytes]]:
    """The file from its start, in stretches that end with a line if one ends near, after their line."""
    file.seek(0)
    line = 1
    while block := file.read(MAX_LINE) + file.readline(2 * MAX_LINE):
        yield line, block
        line += block.count(b"\n")


def _encoding_of(file: IO[bytes]) -> str:
    """An accent in the last line settles it as well as one in the first."""
    file.seek(0)
    head = file.read(400)
    if (encoding := detect_encoding(head)) != "utf-8-sig" or head.startswith(codecs.BOM_UTF8):
        return encoding
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for _, block in _blocks(file):
            decoder.decode(block)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return "cp1252"
    return encoding


def decoded(file: IO[bytes]) -> Iterator[str]:
    """The file's text, a stretch at a time."""
    encoding = _encoding_of(file)
    decoder, marks, line = codecs.getincrementaldecoder(encoding)(), "", 1
    for first, block in chain(_blocks(file), [(0, b"")]):
        require_short_lines(block, first)
        try:
            text = marks + decoder.decode(block, final=not block)
        except UnicodeDecodeError as error:
            raise refuse(NOT_TEXT, line + error.object.count(b"\n", 0, error.start)) from None
        if "\0" in text:
            raise refuse(NOT_A_TABLE, line + text.count("\n", 0, text.index("\0")))
        kept = text.rstrip("\x1a")  # Old programs end a file with this mark.
        marks, line = text[len(kept) :], line + text.count("\n")
        yield kept
    if encoding == "cp1252":
        _require_western(file)


def _require_western(file: IO[bytes]) -> None:
    """Almost any bytes can be read as Windows-1252, which would turn other alphabets into nonsense."""
    stray = accents = stray_line = foreign_line = 0
    for line, block in _blocks(file):
        as_utf8 = block.decode("utf-8", "replace")
        if not stray and "\ufffd" in as_utf8:
            stray_line = line + as_utf8.count("\n", 0, as_utf8.index("\ufffd"))
        stray += as_utf8.count("\ufffd")
        accents += len(as_utf8) - len(as_utf8.encode("ascii", "ignore"))
        words = (word for word in re.finditer(rb"[\x80-\x9f\xa1-\xff]{4,}", block) if len(set(word[0])) > 2)
        if not foreign_line and (word := next(words, None)):
            foreign_line = line + block.count(b"\n", 0, word.start())
    if stray and accents >= 2 * stray:
        cause = "the file is UTF-8, but a character here is not: retype it, and save as CSV UTF-8"
        raise refuse(cause, stray_line)
    if foreign_line:
        cause = "this is in a code page other than Windows-1252: save the file as CSV UTF-8"
        raise refuse(cause, foreign_line)


def csv_lines(
    text: Iterable[str], delimiter: str, first: int = 1, flaws: dict[int, CellFlaw] | None = None
) -> Iterator[Line]:
    """Each row that holds something, with the line on which it starts. Open quotes are put in `flaws`."""
    typed: list[str] = []

    def feed() -> Iterator[str]:
        for each in text:
            typed.append(each)
            yield each

    line = first
    try:
        for cells in csv.reader(feed(), delimiter=delimiter, skipinitialspace=True):
            if len(cells) > MAX_COLUMNS:
                cells[MAX_COLUMNS:] = [next(filter(None, cells[MAX_COLUMNS:]), "")]
            plain = typed[0].isascii() and "'" not in typed[0] and len(typed) == 1
            if any(cleaned := list(map(str.strip if plain else clean_cell, cells))):
                if len(typed) > 1 and flaws is not None and (flaw := _open_quote(typed, cleaned, delimiter)):
                    flaws[line] = flaw
                yield line, cleaned
            line += len(typed)
            typed.clear()
    except csv.Error:
        long = f"a cell here is longer than {csv.field_size_limit():,} characters"
        raise refuse(LEFT_OPEN if len(typed) > 1 else long, line) from None


def _open_quote(typed: list[str], cells: list[str], delimiter: str) -> CellFlaw | None:
    """A cell may hold several lines, but so does one whose open quotation mark swallows rows."""
    place = next((place for place, cell in enumerate(cells) if "\n" in cell or "\r" in cell), None)
    if place is None:
        return None
    source = (re.sub('" +', '"', each) for each in typed)
    try:
        next(csv.reader(source, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return CellFlaw(place, LEFT_OPEN)
    if any(part.count(delimiter) >= max(len(cells) - 1, 2) for part in cells[place].splitlines()[1:]):
        cause = "this cell takes in lines that look like rows: is a quotation mark left open?"
        return CellFlaw(place, cause, warning=True)
    return None


def clean_cell(cell: str) -> str:
    """Trimmed, and without the apostrophe that keeps a spreadsheet from running a cell as a formula."""
    cell = (cell if cell.isascii() else INVISIBLE.sub("", cell[:1]) + cell[1:]).strip()
    return cell[1:] if cell.startswith("'") and FORMULA.match(cell) else cell
