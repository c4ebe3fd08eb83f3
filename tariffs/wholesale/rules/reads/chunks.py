"""A file of reads as blocks of text columns, so that memory does not grow with the text of the file."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

import numpy as np
import polars as pl

from agencies.core.errors import BadFile, Fault
from agencies.core.tables.shaping import MISSING
from agencies.core.tables.stream import TableStream
from agencies.core.tables.wanted import ReadOptions, Wanted

COLUMNS = ("meter", "time", "cfs")
ALSO_CALLED = {
    "meter": ("connection",),
    "time": ("timestamp", "datetime"),
    "cfs": ("flow",),
    "date": ("day",),
}


@dataclass
class Chunk:
    """`frame` has the text columns meter, time and cfs, and each row's line."""

    frame: pl.DataFrame
    faults: list[Fault]
    comma_may_be_decimal: bool = False
    sheet: str = ""


def open_reads(file: IO[bytes], options: ReadOptions | None = None) -> TableStream:
    """A dash is no read, and so must not pass for a flow of zero."""
    how = options or ReadOptions()
    return TableStream(file, Wanted(ALSO_CALLED, ("meter", "cfs"), ("cfs",), dash_is_zero=False, options=how))


def chunks(file: IO[bytes] | TableStream) -> Iterator[Chunk]:
    """A read's day and time of day may have a column each."""
    stream = file if isinstance(file, TableStream) else open_reads(file)
    for sheet in stream.first:
        if not {"date", "time"} & set(sheet.columns):
            raise BadFile([Fault(MISSING, sheet.header_line, "time", sheet.name)])
    for block in stream.blocks():
        frame = block.table.with_columns(line=pl.Series(block.lines.astype(np.int32, copy=False)))
        if "date" in frame.columns:
            day = pl.col("date").str.strip_chars()
            if "time" in frame.columns:
                time = pl.col("time").str.strip_chars()
                day = pl.when(time.str.contains(r"^\d\d?:")).then(day + " " + time).otherwise(time)
            frame = frame.with_columns(time=day)
        yield Chunk(frame.select("line", *COLUMNS), block.faults, block.comma_may_be_decimal, block.sheet)
