"""Adds up each meter's reads for each local day. Flows are whole billionths of a cfs, so sums are exact."""

from collections.abc import Callable
from datetime import date
from fractions import Fraction
from typing import IO, Any
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from agencies.core.errors import BadFile, Fault
from agencies.core.quantities.figures import rounded
from agencies.core.quantities.parsing import parse_number
from tariffs.wholesale.rules.reads import PLACES, SCALE, DailyFlow
from tariffs.wholesale.rules.reads.chunks import Chunk, chunks
from tariffs.wholesale.rules.reads.stamps import MOST_READS, locate, reads_in

MAX_CFS = 100_000
MAX_READS = 10_000_000
MAX_METER_DAYS = 400_000
MAX_FAULTS = 100
GAP, BAD = -1, -2


class _Column:
    """Parses each distinct text of a column once, into `width` whole numbers."""

    def __init__(self, name: str, parse: Callable[[str], Any], width: int = 1) -> None:
        self.name, self.parse, self.width = name, parse, width
        self.texts = pl.Categories.random()
        self.values = np.empty((0, width), np.int64)
        self.causes: dict[int, str] = {}

    def codes(self, texts: pl.Series) -> np.ndarray:
        """For each text, its row of `values`."""
        self.latest = texts.cast(pl.Categorical(self.texts))  # Polars forgets categories that no series uses
        codes = self.latest.to_physical().to_numpy()
        new = range(len(self.values), int(codes.max()) + 1 if len(codes) else 0)
        parsed = [self._parsed(str(self.texts[code]), code) for code in new]
        self.values = np.vstack([self.values, np.array(parsed, np.int64).reshape(-1, self.width)])
        return codes

    def _parsed(self, text: str, code: int) -> Any:
        try:
            if not text.strip():
                raise ValueError("a value is needed")
            return self.parse(text.strip())
        except ValueError as error:
            self.causes[code] = str(error)
            return BAD if self.width == 1 else (BAD,) * self.width

    def faults(self, codes: np.ndarray, lines: np.ndarray) -> list[Fault]:
        """One fault for each bad text, at its first line."""
        if not self.causes:
            return []
        rows = np.flatnonzero(self.values[codes, 0] == BAD)
        _, firsts, counts = np.unique(codes[rows], return_index=True, return_counts=True)
        return [
            Fault(
                self.causes[codes[row]] + (f" (and on {count - 1:,} more lines)" if count > 1 else ""),
                int(lines[row]),
                self.name,
            )
            for row, count in sorted(zip(rows[firsts], counts, strict=True))[:MAX_FAULTS]
        ]


def _flow(text: str, comma_may_be_decimal: bool) -> int:
    flow = parse_number(text, comma_may_be_decimal=comma_may_be_decimal)
    if not 0 <= flow <= MAX_CFS:
        raise ValueError(f"“{text}” is not a flow: it must be between 0 and {MAX_CFS:,} cfs")
    return int(rounded(Fraction(flow) * SCALE, 0))


def _flows(block: Chunk, frame: pl.DataFrame, lines: np.ndarray) -> np.ndarray:
    """An empty cell is a gap. What Polars cannot read as a figure goes to the parser of every import."""
    flows = frame["plain"].fill_null(BAD).to_numpy(writable=True)
    if len(odd := np.flatnonzero((flows < 0) | (flows > MAX_CFS * SCALE))):
        rest = frame["cfs"].gather(odd).fill_null("").str.strip_chars()
        flows[odd] = GAP
        odd, rest = odd[(rest != "").to_numpy()], rest.filter(rest != "")
        column = _Column("cfs", lambda text: _flow(text, block.comma_may_be_decimal))
        codes = column.codes(rest)
        flows[odd] = column.values[codes, 0]
        block.faults += column.faults(codes, lines[odd])
    return flows


def daily_flows(file: IO[bytes], zone: ZoneInfo, find_meter: Callable[[str], int]) -> list[DailyFlow]:
    """`find_meter` gives a meter's number, or raises ValueError. Any fault refuses the whole file."""
    meters, stamps = _Column("meter", find_meter), _Column("time", lambda text: locate(text, zone), 3)
    parts, faults, count = [], [], 0
    for block in chunks(file):
        frame = block.frame
        if frame["meter"].null_count() or frame["time"].null_count():
            frame = frame.filter(pl.any_horizontal(pl.exclude("line").str.strip_chars() != "")).fill_null("")
        if (count := count + frame.height) > MAX_READS:
            raise BadFile([Fault(f"the file has more than {MAX_READS:,} reads: split it")])
        frame = frame.with_columns(  # in one call, so that the three run side by side
            pl.col("meter").cast(pl.Categorical(meters.texts)),
            pl.col("time").cast(pl.Categorical(stamps.texts)),
            plain=pl.col("cfs").cast(pl.Decimal(18, PLACES), strict=False).to_physical().cast(pl.Int64),
        )
        lines = frame["line"].to_numpy()
        meter, stamp = meters.codes(frame["meter"]), stamps.codes(frame["time"])
        flow = _flows(block, frame, lines)
        faults += block.faults[:MAX_FAULTS] + meters.faults(meter, lines) + stamps.faults(stamp, lines)
        if len(faults) >= MAX_FAULTS:
            break
        read = flow != GAP if (flow == GAP).any() else slice(None)
        parts.append((meter[read], stamp[read], flow[read], lines[read]))
    if faults:
        raise BadFile(faults)
    if not any(len(part[0]) for part in parts):
        raise BadFile([Fault("the file holds no reads")])
    meter, stamp, flow, lines = (np.concatenate(column) for column in zip(*parts, strict=True))
    del parts
    numbers, meter_place = np.unique(meters.values[:, 0], return_inverse=True)
    days, day_place = np.unique(stamps.values[:, 0], return_inverse=True)
    if len(numbers) * len(days) > MAX_METER_DAYS:
        raise BadFile([Fault(f"its meters times its days are more than {MAX_METER_DAYS:,}: split the file")])
    cell = (meter_place * len(days) * MOST_READS).astype(np.int32)[meter]
    cell += (day_place * MOST_READS + stamps.values[:, 1]).astype(np.int32)[stamp]
    grid = np.full(len(numbers) * len(days) * MOST_READS, GAP, np.int64)
    grid[cell] = flow
    repeated = np.empty(0, np.int32)
    if np.count_nonzero(grid != GAP) < len(cell):
        repeated = _settle_repeats(grid, cell, flow, stamps.values[:, 2].astype(np.int8)[stamp], lines)
    return _days(grid.reshape(-1, MOST_READS), repeated, numbers.tolist(), days.tolist(), zone)


def _settle_repeats(
    grid: np.ndarray, cell: np.ndarray, flow: np.ndarray, again: np.ndarray, lines: np.ndarray
) -> np.ndarray:
    """Puts the first read of each quarter hour in the grid, and returns the cells of the repeats."""
    rows = np.arange(len(cell), dtype=np.int32)
    first = np.full(len(grid), len(cell), np.int32)
    np.minimum.at(first, cell, rows)
    later = rows[first[cell] != rows]
    second_pass = cell[later] + again[later]
    np.minimum.at(first, second_pass, later)
    filled = first < len(cell)
    grid[filled] = flow[first[filled]]
    repeats = later[first[second_pass] != later]
    differing = (flow[repeats] != grid[cell[repeats]]) & (
        flow[repeats] != grid[cell[repeats] + again[repeats]]
    )
    if differing.any():
        raise BadFile(
            Fault(
                f"line {lines[first[cell[row]]]} gives another flow for this meter and time",
                int(lines[row]),
                "cfs",
            )
            for row in repeats[differing][:MAX_FAULTS]
        )
    return cell[repeats]


def _days(
    grid: np.ndarray, repeated: np.ndarray, meters: list[int], days: list[int], zone: ZoneInfo
) -> list[DailyFlow]:
    counts = np.count_nonzero(grid != GAP, axis=1)
    totals = grid.sum(axis=1) - GAP * (MOST_READS - counts)
    repeats = np.bincount(repeated // MOST_READS, minlength=len(grid))
    dates = [(date.fromordinal(day), reads_in(date.fromordinal(day), zone)) for day in days]
    found = []
    for row, (total, reads, twice) in enumerate(
        zip(totals.tolist(), counts.tolist(), repeats.tolist(), strict=True)
    ):
        if reads:
            day, expected = dates[row % len(days)]
            slots = enumerate(grid[row].tolist()) if reads < expected else ()
            partial = {str(slot): flow for slot, flow in slots if flow != GAP}
            found.append(
                DailyFlow(meters[row // len(days)], day, total, reads, expected, twice, partial or None)
            )
    return found
