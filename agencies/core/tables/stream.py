"""A table of any length as blocks of text columns, so that memory does not grow with it. Imports no Django.

Workbooks and small files are read whole. Of a large CSV file, a block in which each line is one regular row
goes through Polars. Any other is cut down to the stretch that is odd, and that goes the way of a small file.
"""

import codecs
import gzip
import io
import re
import zlib
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import IO, Any

import numpy as np
import polars as pl

from agencies.core.errors import BadFile, Fault
from agencies.core.tables import reader, text
from agencies.core.tables.conventions import COMMA_FIGURE, weigh_separators
from agencies.core.tables.headers import TableHeader
from agencies.core.tables.layout import FoundTable, split_tables
from agencies.core.tables.scanning import count_lines, is_quoted_table, may_hold
from agencies.core.tables.shaping import shape
from agencies.core.tables.stream_totals import check_streamed
from agencies.core.tables.wanted import PrintedTotal, Sheet, Wanted
from agencies.core.tables.workbooks import WORKBOOKS

SMALL_BYTES = 2**18
BLOCK_BYTES = 8 * 2**20
HEAD_BYTES = ODD_BYTES = 2**16
MAX_WARNINGS = 1000


def _as_windows(error: Any) -> tuple[str, int]:
    """A Windows-1252 file looks like UTF-8 until its first accent, which may be far down."""
    return error.object[error.start : error.end].decode("cp1252"), error.end


codecs.register_error("zanjero-cp1252", _as_windows)


@dataclass
class TextBlock:
    """A cell may be null, or have spaces around it. `faults` names the lines that could not be made rows."""

    table: pl.DataFrame
    lines: np.ndarray
    faults: list[Fault] = field(default_factory=list)
    comma_may_be_decimal: bool = False
    sheet: str = ""


class TableStream:
    """A CSV file (gzipped or not) or a workbook, open for reading and seekable. Raises BadFile.

    `typed` has every column with its header as typed. `warnings` is complete after the last block.
    """

    def __init__(self, file: IO[bytes], wanted: Wanted, name: str = "") -> None:
        self.wanted, self.name, self.line = wanted, name, 1
        self.warnings: dict[Fault, None] = {}
        self.file, self.totals, self.header_lines = file, list[PrintedTotal](), set[int]()
        self.waiting: deque[bytes] = deque()
        self.rest: Iterator[bytes] = iter(())
        with self._refusing():
            self.first = self._open(file)
        self.typed: dict[str, str] = {}
        for sheet in self.first:
            given = wanted.options.headers.values()
            own = {column: header for header, (column, _) in sheet.headers.items() if column not in given}
            self.typed |= {name: own.get(name, name) for name in sheet.columns if name not in self.typed}

    @contextmanager
    def _refusing(self) -> Iterator[None]:
        try:
            yield
        except BadFile as error:
            raise BadFile(error.faults, self.name) from None
        except (UnicodeError, OSError, EOFError, zlib.error) as error:
            damaged = f"the file is damaged or cut short ({error})"
            cause = text.NOT_TEXT if isinstance(error, UnicodeError) else damaged
            raise BadFile([Fault(cause, self.line)], self.name) from None

    def _open(self, file: IO[bytes]) -> list[Sheet]:
        zipped = file.read(2) == b"\x1f\x8b"
        file.seek(0)
        source: Any = gzip.GzipFile(fileobj=file, mode="rb") if zipped else file
        head = source.read(max(SMALL_BYTES, HEAD_BYTES))
        if len(head) < SMALL_BYTES or head.startswith(WORKBOOKS) or not head:
            found = reader.read_file(head + source.read(text.MAX_BYTES), self.wanted)
            self.warnings = dict.fromkeys(found.passed_over)
            return self._sound(found.sheets)
        source.seek(0)
        self.rest = self._texts(source, text.detect_encoding(head), b"\n" in head)
        reader.check_options(self.wanted)
        top = self._next_text()
        self.delimiter = reader.detect_delimiter(top.decode(), self.wanted)
        if not (start := reader.start_table(self._page(top), self.wanted)):
            raise text.refuse("the top of the file is empty")
        self.last, sheets = reader.page_sheets(*start, self.wanted)
        reader.check_headers_given(sheets, self.wanted)
        self.top = sheets[-1]
        return self._sound(sheets)

    def _sound(self, sheets: list[Sheet]) -> list[Sheet]:
        """Refuses a file whose header is wrong."""
        if wrong := [each for sheet in sheets for each in sheet.faults if each.line == sheet.header_line]:
            raise BadFile(wrong)
        self.totals += chain(*(sheet.totals for sheet in sheets))
        self.header_lines.update(sheet.header_line for sheet in sheets)
        if len(self.warnings) < MAX_WARNINGS:
            self.warnings |= dict.fromkeys(chain(*(sheet.warnings for sheet in sheets)))
        return sheets

    def _texts(self, source: IO[bytes], encoding: str, has_line_feeds: bool) -> Iterator[bytes]:
        """Whole lines of UTF-8 that end in a line feed, a block at a time."""
        errors = "zanjero-cp1252" if encoding == "utf-8-sig" else "strict"
        as_it_is = encoding in ("utf-8-sig", "cp1252") and has_line_feeds
        lines: Any = source if as_it_is else io.TextIOWrapper(source, encoding, errors)
        size = HEAD_BYTES
        try:
            while block := lines.read(size):
                block, size = block + lines.readline(2 * text.MAX_LINE), BLOCK_BYTES
                if not as_it_is or not block.isascii():
                    block = (block.decode(encoding, errors) if as_it_is else block).encode()
                if b"\r" in block:
                    block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
                if (place := block.find(b"\0")) >= 0:
                    raise text.refuse(text.NOT_A_TABLE, self.line + block.count(b"\n", 0, place))
                text.require_short_lines(block, self.line)
                yield block if block.endswith(b"\n") else block.rstrip(b"\x1a") + b"\n"
        finally:
            if not as_it_is and not source.closed:
                lines.detach()

    def _next_text(self) -> bytes:
        return self.waiting.popleft() if self.waiting else next(self.rest, b"")

    def _page(self, block: bytes) -> text.FilePage:
        """The rows that start in this block. A cell in quotes may run on into the rest of the file."""
        page, source = text.FilePage((), delimiter=self.delimiter, is_part=True), io.BytesIO(block)
        left = block.count(b"\n")

        def feed() -> Iterator[str]:
            nonlocal source, left
            while line := source.readline() or (source := io.BytesIO(self._next_text())).readline():
                self.line, left = self.line + 1, left - 1
                yield line.decode()

        def lines() -> Iterator[text.Line]:
            for line in text.csv_lines(feed(), self.delimiter, self.line, page.flaws):
                yield line
                if left <= 0:
                    break
            if unread := source.read():
                self.waiting.appendleft(unread)

        page.lines = lines()
        return page

    def blocks(self, keeps: Callable[[str], bool] = lambda column: True) -> Iterator[TextBlock]:
        """The rows in order, with the columns that `keeps` chooses."""
        yield from self._blocks(keeps)
        if totals := {each.column for each in self.totals if each.figure is not None}:
            self.file.seek(0)
            again = TableStream(self.file, self.wanted, self.name)._blocks(totals.__contains__)
            wrong = check_streamed(self.totals, self.header_lines, again)
            self.warnings |= dict.fromkeys(islice(wrong, text.MAX_FAULTS))

    def _blocks(self, keeps: Callable[[str], bool]) -> Iterator[TextBlock]:
        for sheet in self.first:
            yield self._block(sheet, keeps, sheet.comma_may_be_decimal)
        with self._refusing():
            while block := self._next_text():
                if (table := self._regular(block, keeps)) is not None:
                    lines = np.arange(self.line, self.line + table.height)
                    self.line += table.height
                    yield TextBlock(table, lines, [], self.top.comma_may_be_decimal)
                elif len(block) > ODD_BYTES and len(pieces := _pieces(block)) > 1:
                    self.waiting.extendleft(reversed(pieces))
                else:
                    for sheet in self._odd(block):
                        yield self._block(sheet, keeps, self.top.comma_may_be_decimal)

    def _block(self, sheet: Sheet, keeps: Callable[[str], bool], comma_may_be_decimal: bool) -> TextBlock:
        """A column that is not ours, and holds nothing here, is left out."""
        rows, used = sheet.rows, set(self.wanted.columns).union(*(row for _, row in sheet.rows))
        names = [name for name in sheet.columns if name in used]
        texts = {name: [row.get(name) for _, row in rows] for name in list(filter(keeps, names)) or names}
        table = pl.DataFrame(texts, schema=dict.fromkeys(texts, pl.String))
        lines = np.array([line for line, _ in rows], np.int64)
        return TextBlock(table, lines, sheet.faults, comma_may_be_decimal, sheet.name)

    def _odd(self, block: bytes) -> list[Sheet]:
        page, sheets = self._page(block), []
        for table in split_tables(
            FoundTable(page, self.last.header, self.last.titles, continued=True), page.lines, self.wanted
        ):
            sheets.append(sheet := shape(table, self.wanted, commas=self.top.decimal_commas))
            if new := [name for name in sheet.columns if name not in self.typed]:
                sheet.fault(
                    "the first header has no such column: split the file here", table.header.line, new[0]
                )
            if self.top.decimal_commas:
                weigh_separators(sheet)
            self.last = table
        return self._sound(sheets)

    def _regular(self, block: bytes, keeps: Callable[[str], bool]) -> pl.DataFrame | None:
        """The block as Polars reads it, if that is sure to be as the table reader would."""
        header, wanted = self.last.header, self.wanted
        named = {place: header.cells[place] for place in header.others() if wanted.carries}
        named |= {place: name for name, place in header.places.items()}
        kept = {place: name for place, name in sorted(named.items()) if keeps(name)} or named
        count = count_lines(block)
        if count * len(header.cells) > len(block) or self._may_hold_more(block, header):
            return None
        table = self._columns(block, header, list(kept))
        if table is None or table.height != count:
            return None
        table.columns = list(kept.values())
        figures = [name for name in table.columns if name in wanted.figures]
        if _has_sparse_row(table) or (
            wanted.dash_is_zero and any((table[name] == "-").any() for name in figures)
        ):
            return None
        for name in self.top.decimal_commas.intersection(figures):
            cell = pl.col(name).str.strip_chars()
            pointed = cell.str.replace_all(r"[.\s]", "").str.replace(",", ".", literal=True)
            table = table.with_columns(pl.when(cell.str.contains(COMMA_FIGURE)).then(pointed).otherwise(cell))
        for name, value in self.top.fills.items():
            filled = pl.col(name).fill_null(value) if name in table.columns else pl.lit(value).alias(name)
            table = table.with_columns(filled) if keeps(name) else table
        return table

    def _may_hold_more(self, block: bytes, header: TableHeader) -> bool:
        """Whether a line may be a total or another header. Each search is quicker than the next."""
        figures = (
            header.cells[place] for name, place in header.places.items() if name in self.wanted.figures
        )
        sought = ("total", "sum", "average", *figures)
        if not any(may_hold(block, word) for word in sought):
            return False
        words = "|".join(map(pl.escape_regex, sought))
        whole, edge = pl.Series([block]).cast(pl.String), f'[{self.delimiter}"\n]'
        cell = rf"(?i-u)(^|{edge}) *((?u:{words}) *{edge})|\b(sub|grand)?totals?\b"
        return bool(whole.str.contains(f"(?i){words}").item() and whole.str.contains(cell).item())

    def _columns(self, block: bytes, header: TableHeader, kept: list[int]) -> pl.DataFrame | None:
        quote = '"' if b'"' in block else None
        if quote and not is_quoted_table(block, self.delimiter, len(header.cells)):
            if not self._has_only_inch_marks(block, header):
                return None
            quote = None
        schema = {str(place): pl.String for place in range(len(header.cells))}
        try:
            table = pl.read_csv(
                block, schema=schema, has_header=False, separator=self.delimiter, quote_char=quote
            )
        except pl.exceptions.PolarsError:
            return None
        gaps = (table[:, place] for place, cell in enumerate(header.cells) if not cell)
        return table[:, kept] if all(gap.null_count() == table.height for gap in gaps) else None

    def _has_only_inch_marks(self, block: bytes, header: TableHeader) -> bool:
        """Whether no quotation mark begins a cell, as none does in 5/8"."""
        mark = re.escape(self.delimiter).replace("\\\t", "\\t")
        row = mark.join([rf'(?: *(?:[^{mark}"\n ][^{mark}\n]*)?)' if name else "" for name in header.cells])
        whole = pl.Series([block]).cast(pl.String)
        return len(header.cells) <= 60 and bool(whole.str.contains(rf"\A(?:{row}\n)+\z").item())


def _pieces(block: bytes) -> list[bytes]:
    source = io.BytesIO(block)
    return list(iter(lambda: source.read(max(len(block) // 12, ODD_BYTES // 2)) + source.readline(), b""))


def _has_sparse_row(table: pl.DataFrame) -> bool:
    """Whether a row has too few cells to be anything but empty or a footnote."""
    least = short = min(table.width, 2)
    for column in table:
        if not column.null_count() and str(column.min()) >= "!" and not (short := short - 1):
            return False
    filled = pl.sum_horizontal((pl.all().str.strip_chars() != "").fill_null(False))
    return bool(table.select((filled < least).any()).item())
