"""A file of reads as blocks of text columns, so that memory does not grow with the text of the file."""

import codecs
import io
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import IO

import numpy as np
import polars as pl

from agencies.core.errors import BadFile, Fault
from agencies.core.tables import reader

COLUMNS = ("meter", "time", "cfs")
ALSO_CALLED = {"connection": "meter", "timestamp": "time", "datetime": "time", "flow": "cfs"}
BLOCK_BYTES = 8 * 2**20
HEAD_BYTES = 2**16
SMALL_BYTES = 2**20


@dataclass
class Chunk:
    """`frame` has the text columns meter, time and cfs, and each row's line."""

    frame: pl.DataFrame
    faults: list[Fault]
    comma_may_be_decimal: bool = False


def _names(sheet: reader.Sheet) -> dict[str, str]:
    """The file's own name for each of the three columns."""
    names = {ALSO_CALLED.get(name, name): name for name in sheet.columns}
    line = sheet.header_line
    faults = [fault for fault in sheet.faults if fault.line == line]
    faults += [Fault("the column is missing", line, name) for name in COLUMNS if name not in names]
    faults += [
        Fault(f"unknown or repeated column: use {', '.join(COLUMNS)}", line, name)
        for name in sheet.columns
        if ALSO_CALLED.get(name, name) not in COLUMNS or name not in names.values()
    ]
    if faults:
        raise BadFile(faults)
    return names


def _frame(rows: list[tuple[int, str, str, str]]) -> pl.DataFrame:
    return pl.DataFrame(rows, schema={"line": pl.UInt32} | dict.fromkeys(COLUMNS, pl.String), orient="row")


def _texts(file: IO[bytes], encoding: str) -> Iterator[bytes]:
    """Whole lines of UTF-8, a block at a time."""
    if encoding == "utf-8-sig":
        while block := file.read(BLOCK_BYTES):
            yield block + file.readline(HEAD_BYTES)
    else:
        text = codecs.getreader(encoding)(file, "replace")
        while part := text.read(BLOCK_BYTES // 4, BLOCK_BYTES // 4):
            yield (part + text.readline(HEAD_BYTES)).encode()


def _block(data: bytes, first: int, delimiter: str, width: int, places: list[int]) -> tuple[Chunk, int]:
    """The block and its count of lines. Polars reads tidy text, and the csv module the rest."""
    lines = int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n"))) + (not data.endswith(b"\n"))
    names = [COLUMNS[places.index(place)] if place in places else f"_{place}" for place in range(width)]
    try:
        frame = pl.read_csv(
            data,
            has_header=False,
            separator=delimiter,
            schema=dict.fromkeys(names, pl.String),
            row_index_name="line",
            row_index_offset=first,
        )
        if frame.height == lines and all(
            frame[name].null_count() == lines for name in names if name[0] == "_"
        ):
            return Chunk(frame.select("line", *COLUMNS), [], delimiter == ";"), lines
    except pl.exceptions.PolarsError:
        pass
    rows, faults = [], []
    text = io.StringIO("\n" * (first - 1) + data.decode("utf-8", "replace"), newline="")
    for line, cells in reader.csv_lines(text, delimiter):
        meter, time, cfs = (cells[place] if place < len(cells) else "" for place in places)
        if stray := [place for place, cell in enumerate(cells) if cell and place not in places]:
            faults.append(Fault(f"“{cells[stray[0]][:40]}” is under no header", line, str(stray[0] + 1)))
        else:
            rows.append((line, meter, time, cfs))
    return Chunk(_frame(rows), faults, delimiter == ";"), lines


def chunks(file: IO[bytes]) -> Iterator[Chunk]:
    """Workbooks and small files go through the reader of every other import."""
    known = (*COLUMNS, *ALSO_CALLED)
    head = file.read(HEAD_BYTES + SMALL_BYTES)
    if len(head) < SMALL_BYTES or head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")) or b"\n" not in head:
        sheet = reader.read_table(head + file.read(reader.MAX_BYTES), known)
        meter, time, cfs = map(_names(sheet).__getitem__, COLUMNS)
        rows = [(line, row[meter], row[time], row[cfs]) for line, row in sheet.rows]
        yield Chunk(_frame(rows), sheet.faults, sheet.comma_may_be_decimal)
        return
    encoding = reader.detect_encoding(head)
    top = "\n".join(head[:HEAD_BYTES].decode(encoding, "ignore").split("\n")[:-1][: reader.HEADER_WITHIN])
    names = _names(reader.read_table(top.encode(), known))
    delimiter = reader.detect_delimiter(top, known)
    lines = reader.csv_lines(io.StringIO(top, newline=""), delimiter)
    _, (line, header) = reader.find_header(islice(lines, reader.HEADER_WITHIN), known)
    places = [list(map(reader.fold, header)).index(names[name]) for name in COLUMNS]
    file.seek(0)
    for index, data in enumerate(_texts(file, encoding)):
        block, count = _block(
            data if index else data.split(b"\n", line)[-1], line + 1, delimiter, len(header), places
        )
        line += count
        yield block
