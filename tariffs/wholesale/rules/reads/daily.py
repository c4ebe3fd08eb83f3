"""Adds up each meter's reads for each local day. Flows are whole billionths of a cfs, so sums are exact."""

import re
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
from agencies.core.tables.conventions import date_order
from agencies.core.tables.stream import TableStream
from agencies.core.tables.text import MAX_FAULTS
from tariffs.wholesale.rules.reads import PLACES, SCALE, USUAL_READS, DailyFlow
from tariffs.wholesale.rules.reads.chunks import Chunk, chunks
from tariffs.wholesale.rules.reads.stamps import MOST_READS, has_time, locate, reads_in

MAX_CFS = 100_000
MAX_READS = 10_000_000
MAX_METER_DAYS = 400_000
SPIKE = 10
LOCAL_TIME = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d(:00)?")
GAP, BAD = -1, -2


class _Column:
    """Parses each distinct text of a column once, into `width` whole numbers."""

    def __init__(self, name: str, width: int = 1) -> None:
        self.name, self.width = name, width
        self.unsettled: list[str] = []
        self.texts = pl.Categories.random()
        self.values = np.empty((0, width), np.int64)
        self.causes: dict[int, str] = {}

    def codes(self, texts: pl.Series) -> np.ndarray:
        """For each text, its row of `values` once they are settled."""
        self.latest = texts.cast(pl.Categorical(self.texts))  # Polars forgets categories that no series uses
        codes = self.latest.to_physical().to_numpy()
        new = range(len(self.values) + len(self.unsettled), int(codes.max()) + 1 if len(codes) else 0)
        self.unsettled += [str(self.texts[code]).strip() for code in new]
        return codes

    def settle(self, parse: Callable[[str], Any]) -> None:
        """Parses the texts that are new. Past the most faults that are named, the rest do not matter."""
        texts, first, self.unsettled = self.unsettled, len(self.values), []
        parsed = []
        for code, text in enumerate(texts, first):
            try:
                if not text:
                    raise ValueError("a value is needed")
                parsed.append(parse(text))
            except ValueError as error:
                self.causes[code] = str(error)
                parsed.append(BAD if self.width == 1 else (BAD,) * self.width)
                if len(self.causes) >= MAX_FAULTS:
                    break
        self.values = np.vstack([self.values, np.zeros((len(texts), self.width), np.int64)])
        self.values[first : first + len(parsed)] = np.array(parsed, np.int64).reshape(-1, self.width)

    def faults(self, codes: np.ndarray, lines: np.ndarray, sheet: str) -> list[Fault]:
        """Returns one fault for each bad text, at its first line."""
        if not self.causes:
            return []
        rows = np.flatnonzero(self.values[codes, 0] == BAD)
        _, firsts, counts = np.unique(codes[rows], return_index=True, return_counts=True)
        return [
            Fault(
                self.causes[codes[row]] + (f" (and on {count - 1:,} more lines)" if count > 1 else ""),
                int(lines[row]),
                self.name,
                sheet,
            )
            for row, count in sorted(zip(rows[firsts], counts, strict=True))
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
        column = _Column("cfs")
        codes = column.codes(rest)
        column.settle(lambda text: _flow(text, block.comma_may_be_decimal))
        flows[odd] = column.values[codes, 0]
        block.faults += column.faults(codes, lines[odd], block.sheet)
    return flows


def _settle_stamps(stamps: _Column, zone: ZoneInfo, order: str, ends: bool) -> None:
    """Waits for the whole file, whose last date may settle the order of its first."""
    texts = stamps.unsettled
    order = order or date_order(text for text in texts if text[4:5] != "-")
    timed = any(map(has_time, texts))

    days: dict[str, int] = {}
    clocks: dict[str, int] = {}

    def slot(text: str) -> tuple[int, int, int]:
        """On an ordinary day, a date and a local time of day that were each seen before need no parsing."""
        if (day := days.get(text[:10])) and (number := clocks.get(text[10:])) is not None:
            return day, number, 0
        bare_day = timed and not has_time(text) and text[-1].isdigit()  # as midnight is often written
        found = locate(f"{text} 00:00" if bare_day else text, zone, order, ends)
        if (
            not ends
            and LOCAL_TIME.fullmatch(text)
            and reads_in(date.fromordinal(found.day), zone) == USUAL_READS
        ):
            days[text[:10]], clocks[text[10:]] = found.day, found.number
        return found

    stamps.settle(slot)


def daily_flows(
    file: IO[bytes] | TableStream,
    zone: ZoneInfo,
    find_meter: Callable[[str], int],
    ends: bool = False,
    order: str = "",
) -> list[DailyFlow]:
    """`find_meter` gives a meter's number, or raises ValueError. Any fault refuses the whole file.

    With `ends`, a read's time is the end of its quarter hour. `order` is that of month and day.
    """
    meters, stamps = _Column("meter"), _Column("time", 3)
    parts, sheets, faults, count, wrong = [], [], [], 0, 0
    for block in chunks(file):
        frame = block.frame
        if (untimed := frame["time"].null_count()) or frame["meter"].null_count():
            frame = frame.fill_null("")
        if (count := count + frame.height) > MAX_READS:
            raise BadFile([Fault(f"the file has more than {MAX_READS:,} reads: split it")])
        frame = frame.with_columns(  # in one call, so that the three run side by side
            pl.col("meter").cast(pl.Categorical(meters.texts)),
            pl.col("time").cast(pl.Categorical(stamps.texts)),
            plain=pl.col("cfs").cast(pl.Decimal(18, PLACES), strict=False).to_physical().cast(pl.Int64),
        )
        lines = frame["line"].to_numpy()
        meter, stamp = meters.codes(frame["meter"]), stamps.codes(frame["time"])
        meters.settle(find_meter)
        parts.append((meter, stamp, _flows(block, frame, lines), lines))
        sheets.append(block.sheet)
        faults += block.faults[:MAX_FAULTS] + meters.faults(meter, lines, block.sheet)
        wrong += untimed + (int((meters.values[meter, 0] == BAD).sum()) if meters.causes else 0)
        if max(len(faults), wrong // 100) >= MAX_FAULTS:  # One fault may stand for many rows.
            break
    _settle_stamps(stamps, zone, order, ends)
    for (_, stamp, _, lines), sheet in zip(parts, sheets, strict=True):
        faults += stamps.faults(stamp, lines, sheet)
    if faults:
        raise BadFile(BadFile(faults).faults[:MAX_FAULTS])
    parts = [
        tuple(each[part[2] != GAP] for each in part) if (part[2] == GAP).any() else part for part in parts
    ]
    starts = np.cumsum([len(part[0]) for part in parts])
    if not starts[-1]:
        raise BadFile([Fault("the file holds no reads")])
    meter, stamp, flow, lines = (np.concatenate(column) for column in zip(*parts, strict=True))
    del parts

    def place(row: int) -> tuple[int, str]:
        return int(lines[row]), sheets[np.searchsorted(starts, row, "right")]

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
        repeated = _settle_repeats(grid, cell, flow, stamps.values[:, 2].astype(np.int8)[stamp], place)
    return _days(grid.reshape(-1, MOST_READS), repeated, numbers.tolist(), days.tolist(), zone)


def _settle_repeats(
    grid: np.ndarray,
    cell: np.ndarray,
    flow: np.ndarray,
    again: np.ndarray,
    place: Callable[[int], tuple[int, str]],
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
    faults = []
    for row in repeats[differing][:MAX_FAULTS]:
        (line, sheet), (other, its_sheet) = place(row), place(first[cell[row]])
        where = f"line {other}" + f" of the sheet “{its_sheet}”" * (its_sheet != sheet)
        faults.append(Fault(f"{where} gives another flow for this meter and time", line, "cfs", sheet))
    if faults:
        raise BadFile(faults)
    return cell[repeats]


def _spikes(grid: np.ndarray, totals: np.ndarray, counts: np.ndarray, meters: int) -> np.ndarray:
    """Each day's highest read where it is ten times the meter's usual highest, or the rest of that day's."""
    highest = grid.max(axis=1).clip(0)
    odd = np.zeros(len(grid), bool)
    for own, flags in zip(highest.reshape(meters, -1), odd.reshape(meters, -1), strict=True):
        if len(flowing := np.sort(own[own > 0])) > 2:
            flags |= own > SPIKE * flowing[len(flowing) // 2]
    for row in np.flatnonzero((highest * counts > 2 * totals) & ~odd):
        flows = grid[row][grid[row] > 0]
        if len(flows) > 2 and np.count_nonzero(flows * SPIKE > highest[row]) <= min(2, len(flows) // 3):
            odd[row] = True
    return highest * odd


def _days(
    grid: np.ndarray, repeated: np.ndarray, meters: list[int], days: list[int], zone: ZoneInfo
) -> list[DailyFlow]:
    counts = (grid != GAP).sum(axis=1, dtype=np.uint8).astype(np.int64)
    totals = grid.sum(axis=1) - GAP * (MOST_READS - counts)
    repeats = np.bincount(repeated // MOST_READS, minlength=len(grid))
    dates = [(date.fromordinal(day), reads_in(date.fromordinal(day), zone)) for day in days]
    found, spikes = [], _spikes(grid, totals, counts, len(meters))
    for row, (total, reads, twice, spike) in enumerate(
        zip(totals.tolist(), counts.tolist(), repeats.tolist(), spikes.tolist(), strict=True)
    ):
        if reads:
            day, expected = dates[row % len(days)]
            partial = None
            if reads < expected:
                partial = {str(slot): flow for slot, flow in enumerate(grid[row].tolist()) if flow != GAP}
            found.append(
                DailyFlow(meters[row // len(days)], day, total, reads, expected, twice, partial, spike)
            )
    return found
