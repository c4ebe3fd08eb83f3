"""Usage files of any length, read block by block with the tolerance of every other import.

A block in which each line is one regular row goes through Polars. Any other goes through the table reader.
"""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import IO, Any

import numpy as np
import polars as pl

from agencies.core.errors import BadFile, Fault
from agencies.core.quantities.parsing import fold
from agencies.core.tables import reader
from tariffs.bulk.usage import Usage
from tariffs.engine import Schedule, inputs
from tariffs.engine.answers import SAME_INPUT

BLOCK = 8 * 2**20
ODD_BLOCK = 2**18
HEAD = 2**16
WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
NOT_TEXT = "this is not UTF-8, UTF-16 or Windows-1252 text: save it as CSV UTF-8"


def _as_windows(error: Any) -> tuple[str, int]:
    """A Windows-1252 file looks like UTF-8 until its first accent, which may be far down."""
    return error.object[error.start : error.end].decode("cp1252"), error.end


codecs.register_error("zanjero-cp1252", _as_windows)


def input_names(schedules: Iterable[Schedule]) -> list[str]:
    """Every header under which a file may answer these schedules."""
    fields = [field for schedule in schedules for field in inputs(schedule)]
    names = [name for field in fields for name in (field.name, *field.also)]
    names = list(dict.fromkeys([*names, *chain.from_iterable(SAME_INPUT)]))
    taken = set(map(fold, names))
    return names + list(
        {fold(h): h for field in fields for h in field.headings if fold(h) not in taken}.values()
    )


class UsageFile:
    """A CSV (gzipped or not) or XLSX file, open for reading and seekable. Raises BadFile."""

    def __init__(self, file: IO[bytes], known: Collection[str], name: str = "") -> None:
        self.file, self.known, self.name = file, known, name
        self.sheet: reader.Sheet | None = None
        self.line = 1
        try:
            self._open()
        except (BadFile, UnicodeError, OSError, EOFError, zlib.error) as error:
            raise self._bad(error) from None

    def _bad(self, error: Exception) -> BadFile:
        cause = NOT_TEXT if isinstance(error, UnicodeError) else f"the file is damaged or cut short ({error})"
        faults = error.faults if isinstance(error, BadFile) else [Fault(cause, self.line)]
        # A list of the columns expected is clearer without their labels.
        every, names = (
            ", ".join(self.known),
            ", ".join(filter(str.islower, filter(str.isidentifier, self.known))),
        )
        return BadFile(
            [replace(fault, cause=fault.cause.replace(every, names)) for fault in faults], self.name
        )

    def _open(self) -> None:
        zipped = self.file.read(2) == b"\x1f\x8b"
        self.file.seek(0)
        self.source: Any = gzip.GzipFile(fileobj=self.file, mode="rb") if zipped else self.file
        head = self.source.read(HEAD)
        if head.startswith(WORKBOOKS):
            self.sheet = reader.read_table(head + self.source.read(reader.MAX_BYTES), self.known)
            self.header, self.comma_may_be_decimal = self.sheet.columns, False
            return
        self.encoding = reader.detect_encoding(head if len(head) == HEAD else head + b"\n")
        text = codecs.getincrementaldecoder(self.encoding)("replace").decode(head)
        text = text if len(head) < HEAD else text[: max(text.rfind("\n"), text.rfind("\r")) + 1] or text
        top = reader.read_table(text.encode(), self.known)
        if twice := [fault for fault in top.faults if fault.line == top.header_line]:
            raise BadFile(twice)
        self.comma_may_be_decimal = top.comma_may_be_decimal
        self.delimiter = reader.detect_delimiter(text, self.known)
        lines = reader.csv_lines(io.StringIO(text, newline=None), self.delimiter)
        self.header_line, self.header = reader.find_header(islice(lines, reader.HEADER_WITHIN), self.known)[1]
        names = [fold(cell) or cell for cell in self.header if cell]
        if twice := [
            Fault("the column appears twice", top.header_line, n) for n in names if names.count(n) > 1
        ]:
            raise BadFile(twice[:1])

    def blocks(self, wanted: Collection[str] | None = None) -> Iterator[Usage]:
        """The rows in order, with every column or with those whose folded name is `wanted`."""
        named = {index: name for index, name in enumerate(self.header) if name}
        self.kept = {i: name for i, name in named.items() if wanted is None or fold(name) in wanted} or named
        if self.sheet:
            rows = [(line, [row[name] for name in self.header]) for line, row in self.sheet.rows]
            yield self._usage(rows, self.sheet.faults)
            return
        self.source.seek(0)
        errors = "zanjero-cp1252" if self.encoding == "utf-8-sig" else "strict"
        self.text = io.TextIOWrapper(self.source, self.encoding, errors)
        try:
            for _ in range(self.header_line - 1):
                self.text.readline()
            self.line = self.header_line
            list(self._rows([self.text.readline()]))
            while block := self.text.read(BLOCK):
                block += self.text.readline(BLOCK)
                yield from self._parse(block.rstrip("\x1a"))
        except (BadFile, UnicodeError, OSError, EOFError, zlib.error) as error:
            raise self._bad(error) from None
        finally:
            if not self.source.closed:
                self.text.detach()

    def _parse(self, block: str) -> Iterator[Usage]:
        if "\0" in block:
            raise reader.refuse(
                "this is not a CSV or XLSX file", self.line + block.count("\n", 0, block.index("\0"))
            )
        body = block.rstrip("\n")
        if (usage := self._regular(body)) is not None:
            self.line += len(usage) + len(block) - len(body) - 1
            yield usage
            return
        rows = self._rows(list(io.StringIO(block)))
        while batch := list(islice(rows, ODD_BLOCK)):
            faults = [fault for row in batch if (fault := self._misfit(*row))]
            bad = {fault.line for fault in faults}
            yield self._usage([row for row in batch if row[0] not in bad], faults)

    def _regular(self, body: str) -> Usage | None:
        """The block as Polars reads it, if that is sure to be as the table reader would."""
        mark, whole = re.escape(self.delimiter).replace("\\\t", "\\t"), pl.Series([body])
        bare = rf'[^{mark}"\n]*'
        # Either quotation marks enclose cells, or they only stand for inches, as in 5/8".
        for quote, cell in (
            ('"', rf'(?:{bare}|"(?:[^"\n]|"")*")'),
            (None, rf'(?: *(?:[^{mark}"\n ][^{mark}\n]*)?)'),
        ):
            row = mark.join([cell if name else "" for name in self.header])
            if body and len(self.header) <= 60 and whole.str.contains(rf"\A{row}(?:\n{row})*\z").item():
                table = pl.read_csv(
                    body.encode(),
                    has_header=False,
                    columns=list(self.kept),
                    separator=self.delimiter,
                    quote_char=quote,
                    infer_schema=False,
                ).fill_null("")
                table.columns = list(self.kept.values())
                lines = np.arange(self.line, self.line + table.height)
                usage = Usage(table, lines, comma_may_be_decimal=self.comma_may_be_decimal)
                return None if self._has_empty_row(usage) else usage
        return None

    def _has_empty_row(self, usage: Usage) -> bool:
        empty = np.ones(len(usage), bool)
        asked = {fold(name) for name in self.known}
        for name in (name for name in usage.table.columns if fold(name) in asked):
            cells = usage.cells(name)
            if not (blank := cells.distinct.str.strip_chars() == "").any():
                return False
            empty &= blank.to_numpy().take(cells.codes)
        return bool(empty.any())

    def _rows(self, lines: list[str]) -> Iterator[reader.Line]:
        """The rows that start on these lines; a cell in quotes may run on into the rest of the file."""
        first = self.line

        def feed() -> Iterator[str]:
            for text in chain(lines, iter(lambda: self.text.readline(BLOCK), "")):
                self.line += 1
                yield text.rstrip("\x1a")

        try:
            for line, cells in reader.csv_lines(feed(), self.delimiter):
                yield first + line - 1, cells
                if self.line - first >= len(lines):
                    return
        except BadFile as error:
            raise BadFile(Fault(f.cause, first + (f.line or 1) - 1) for f in error.faults) from None

    def _misfit(self, line: int, cells: list[str]) -> Fault | None:
        header = self.header
        for index, cell in enumerate(cells):
            if cell and (index >= len(header) or not header[index]):
                cause = f"“{cell[:40]}” is under no header; put a value that holds a comma in quotes"
                return Fault(cause, line, str(index + 1))
            if "\n" in cell and cell.partition("\n")[2].count(self.delimiter) >= len(header) - 1:
                return Fault(reader.LEFT_OPEN, line, header[index])
        return None

    def _usage(self, rows: list[reader.Line], faults: list[Fault]) -> Usage:
        texts = {
            name: [cells[i] if i < len(cells) else "" for _, cells in rows] for i, name in self.kept.items()
        }
        table = pl.DataFrame(texts, schema=dict.fromkeys(texts, pl.String))
        return Usage(table, np.array([line for line, _ in rows], np.int64), faults, self.comma_may_be_decimal)


def read_usage(
    file: IO[bytes], schedules: Iterable[Schedule], name: str = "", keep: Collection[str] = ()
) -> Iterator[Usage]:
    """Blocks with the columns that the schedules use and those in `keep`. `file.tell()` shows progress."""
    known = input_names(schedules)
    return UsageFile(file, known, name).blocks({fold(header) for header in (*known, *keep)})
