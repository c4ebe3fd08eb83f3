"""What `zanjero bill` does: a rate file and a usage file in, bills or their summary out."""

import io
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

import numpy as np
import polars as pl

from agencies.core.errors import Refused
from agencies.core.quantities.figures import rounded
from agencies.core.quantities.parsing import fold
from agencies.core.tables.text import MAX_BYTES
from agencies.core.tables.wanted import ReadOptions
from agencies.core.tables.writer import write_csv
from tariffs.bulk.files import UsageFile, input_names
from tariffs.bulk.rating import MAX_NAMED, ClassTotals, Rated, rate
from tariffs.bulk.usage import Usage, headers_of, passed_over
from tariffs.engine import Schedule, read_schedule
from tariffs.engine.answers import Answers
from tariffs.engine.validation import compiled
from tariffs.owrs import is_owrs, read_owrs
from tariffs.owrs.classes import USAGE

BILL = "bill"
MOST_NAMED = 20


@contextmanager
def _opened(path: Path) -> Iterator[IO[bytes]]:
    """Open and seekable; a pipe is first copied to a temporary file. `-` is standard input."""
    with ExitStack() as stack:
        try:
            file: IO[bytes] = sys.stdin.buffer if str(path) == "-" else stack.enter_context(path.open("rb"))
        except OSError as error:
            raise Refused(f"{path}: {error.strerror}") from None
        if not file.seekable():
            shutil.copyfileobj(file, file := stack.enter_context(tempfile.TemporaryFile()))
            file.seek(0)
        yield file


@contextmanager
def _progress(file: IO[bytes], terminal: IO[str] | None) -> Iterator[Callable[[], object]]:
    if not terminal:
        yield lambda: None
        return
    from tqdm import tqdm

    size = file.seek(0, io.SEEK_END)
    with tqdm(desc="Rating", total=size, unit="B", unit_scale=True, file=terminal, leave=False) as bar:
        yield lambda: bar.update(file.tell() - bar.n)


def _ahead(blocks: Iterator[Usage], reader: Executor) -> Iterator[Usage]:
    """Reads the next block while this one is rated; Polars and NumPy both let other threads run."""
    coming = reader.submit(next, blocks, None)
    while (block := coming.result()) is not None:
        coming = reader.submit(next, blocks, None)
        yield block


def _with_bills(usage: Usage, rated: Rated, header: list[str]) -> pl.DataFrame:
    """Returns the rows as text that no spreadsheet will run. A row that was not priced has an empty bill."""
    table = usage.table.select(pl.all().str.strip_chars())
    starts = table.select(pl.all().str.contains(r"^[=+\-@]").any()).row(0)
    for name in (name for name, any_risky in zip(table.columns, starts, strict=True) if any_risky):
        cell = table[name]
        risky = cell.str.contains(r"^[=+\-@]") & ~cell.str.contains(r"^[+-][\d.,]+$")
        table = table.with_columns(("'" + cell).zip_with(risky, cell).alias(name))
    table = table.select(pl.when(pl.all() != "").then(pl.all()).name.keep())
    if table.columns != header:  # Another sheet or table may have other columns, in another order.
        empty = pl.repeat(None, len(usage), dtype=pl.String, eager=True)
        table = pl.DataFrame({name: table.get_column(name, default=empty) for name in header})
    dollars, cents = (pl.Series(part).cast(pl.String) for part in np.divmod(np.abs(rated.cents), 100))
    sign = pl.when(pl.Series(rated.cents < 0)).then(pl.lit("-")).otherwise(pl.lit(""))
    bill = pl.concat_str(sign, dollars, pl.lit("."), cents.str.zfill(2))
    return table.with_columns(pl.when(pl.Series(rated.priced)).then(bill).alias(BILL))


def _summary(tally: ClassTotals) -> str:
    rows = [*sorted(tally.classes.items()), ("TOTAL", tally.total)]
    figures = ([name, totals.bills, rounded(totals.usage), totals.revenue] for name, totals in rows)
    return write_csv([["cust_class", "bills", "usage_ccf", "revenue"], *figures])


def _negative_lines(schedule: Schedule, block: Usage) -> np.ndarray:
    """OWRS prices a negative reading, but it is most likely a misread meter."""
    tariff = compiled(schedule)
    if not len(block) or not (header := headers_of(tariff, block.table.columns).get(USAGE)):
        return block.lines[:0]
    parsed = block.parsed(header, tariff.fields[USAGE])
    below = parsed.small < 0
    below[[code for code, value in parsed.large.items() if value < 0]] = True
    return block.lines[below[parsed.codes]] if below.any() else block.lines[:0]


def bill_file(
    rates: Path,
    usage: Path,
    out: IO[bytes],
    *,
    summary: bool = False,
    defaults: Answers | None = None,
    terminal: IO[str] | None = None,
    options: ReadOptions | None = None,
    keep_going: bool = True,
) -> tuple[ClassTotals, list[str]]:
    """Writes CSV to `out`. Returns the totals with any rows refused, and notes for whoever ran it.

    Unless `keep_going`, no more is written once a row is refused, and a hundred end the reading.
    """
    with _opened(rates) as file:
        data = file.read(MAX_BYTES + 1)
    owrs = is_owrs(data, rates.name)
    schedule = read_owrs(data, str(rates)) if owrs else read_schedule(data, str(rates))
    tally, negatives, named = ClassTotals(), 0, list[int]()
    with _opened(usage) as file:
        source = UsageFile.under([schedule], file, str(usage), options)
        if owrs:
            schedule = read_owrs(data, str(rates), [*source.header, *(defaults or {})])
        header = [name for name in source.header if name and fold(name) != BILL]
        if not summary:
            out.write(write_csv([[*header, BILL]]).encode())
        blocks = source.blocks(set(map(fold, input_names([schedule]) if summary else header)))
        with _progress(file, terminal) as advance, ThreadPoolExecutor(1) as reader:
            for block in _ahead(blocks, reader):
                if tally.refused >= MAX_NAMED and not keep_going:
                    tally.stopped = True
                    break
                rated = rate(schedule, block, defaults=defaults)
                tally.add(rated)
                if owrs and len(lines := _negative_lines(schedule, block)):
                    negatives, named = negatives + len(lines), [*named, *lines[:MOST_NAMED]][:MOST_NAMED]
                if not summary and len(block) and (keep_going or not tally.refused):
                    out.write(_with_bills(block, rated, header).write_csv(include_header=False).encode())
                advance()
    if summary:
        out.write(_summary(tally).encode())
    notes = [schedule.setting("note")] if owrs else []
    if owrs and (unit := compiled(schedule).fields[USAGE].unit) != "CCF":
        notes.append(
            f"These rates are per {unit}, so water used is read as {unit}, whatever its column is called."
        )
    if negatives:
        more = f" and {negatives - len(named):,} more" if negatives > len(named) else ""
        where = f"line{'s' * (negatives > 1)} {', '.join(map(str, named))}{more}"
        notes.append(f"Water used is below zero on {where}. In OWRS tiers that costs nothing: check it.")
    notes += [*passed_over(compiled(schedule), header), *tally.unused_notes()]
    return tally, [*source.warnings, *filter(None, notes)]
