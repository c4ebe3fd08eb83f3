"""What an import did, or would do, with each row."""

import hashlib
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import accumulate
from typing import Any, Literal

from agencies.core.errors import Fault
from agencies.core.quantities.periods import Span
from agencies.core.tables.definition import Finding, Table

# A date is doubted so many years from today, or half as many from both today and the file's other dates.
FAR_YEARS = 40
SAMPLE_ROWS, MOST_ALIKE = 200, 200


@dataclass(slots=True)
class ImportedRow:
    line: int
    record: Any
    state: Literal["new", "changed", "unchanged"]
    before: dict[str, str] = field(default_factory=dict)
    sheet: str = ""
    under: str = ""

    def fault(self, cause: str, column: str = "") -> Fault:
        """A row that came from one cell of a wide table is named by the header above that cell."""
        return Fault(cause, self.line, self.under or column, self.sheet)


@dataclass
class Outcome:
    rows: Sequence[ImportedRow] = field(default_factory=list)
    warnings: list[Fault] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.counts = dict.fromkeys(("new", "changed", "unchanged"), 0)
        # It differs if the same file would now add or overwrite anything else.
        self.fingerprint = ""
        self._first: dict[str, list[ImportedRow]] = {"changed": [], "new": [], "unchanged": []}
        self.count(self.rows)

    def count(self, rows: Sequence[ImportedRow]) -> None:
        states: list[str] = [row.state for row in rows]
        for state, first in self._first.items():
            self.counts[state] += (count := states.count(state))
            if count and len(first) < SAMPLE_ROWS:
                first += [row for row in rows if row.state == state][: SAMPLE_ROWS - len(first)]
        self.mark("".join(states), [(row.sheet, row.line, row.before) for row in rows if row.before])

    def mark(self, *shown: object) -> None:
        self.fingerprint = hashlib.sha256(ascii((self.fingerprint, shown)).encode()).hexdigest()

    @property
    def sample(self) -> list[ImportedRow]:
        """Returns the first rows, with those that change a record before the new ones."""
        return [row for rows in self._first.values() for row in rows][:SAMPLE_ROWS]

    def __str__(self) -> str:
        return ", ".join(f"{count:,} {state}" for state, count in self.counts.items())


def first_of_each_kind(findings: Iterable[Finding]) -> list[Finding]:
    """Keeps the first findings of each kind, in the order of their rows' numbers, and counts the rest."""
    kept: dict[object, list[Finding]] = defaultdict(list)
    counts: Counter[object] = Counter()

    def first(alike: list[Finding]) -> list[Finding]:
        return sorted(alike, key=lambda each: each.record)[:MOST_ALIKE]

    for found in findings:
        kind = found.column, found.warning, re.sub(r"“.*?”|[-\d,./]+", "", found.cause)
        counts[kind] += 1
        kept[kind].append(found)
        if len(kept[kind]) > 5 * MOST_ALIKE:
            kept[kind] = first(kept[kind])
    for each, alike in kept.items():
        alike[:] = first(alike)
        if more := counts[each] - len(alike):
            alike[-1] = replace(
                alike[-1], cause=f"{alike[-1].cause} (and {more:,} more like it, further down)"
            )
    return sorted((found for alike in kept.values() for found in alike), key=lambda each: each.record)


class FarDates:
    """Gives one warning for each needed column that has a date decades from today."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.years: dict[str, Counter[int]] = defaultdict(Counter)
        self.first: dict[str, dict[int, Fault]] = defaultdict(dict)

    def add(self, rows: list[ImportedRow]) -> None:
        for name in self.table.required if rows else ():
            own = self.table.fields[name].attname
            if isinstance(getattr(rows[0].record, own), date | Span):
                values = [getattr(row.record, own) for row in rows]
                ids = list(map(id, values))  # Equal cells share a value, and a period is slow to hash.
                for each, count in Counter(ids).items():
                    value = values[at := ids.index(each)]
                    year = (value if isinstance(value, date) else value.first).year
                    self.years[name][year] += count
                    if year not in self.first[name]:
                        self.first[name][year] = rows[at].fault(str(value), name)

    def warnings(self, now: int) -> Iterator[Fault]:
        for name, counts in self.years.items():
            running = zip(sorted(counts), accumulate(counts[year] for year in sorted(counts)), strict=True)
            usual = next(year for year, up_to in running if 2 * up_to >= counts.total())
            far = [y for y in counts if abs(y - now) + min(abs(y - usual), abs(y - now)) >= FAR_YEARS]
            if rows := sum(counts[year] for year in far):
                first, more = self.first[name][far[0]], f" ({rows:,} rows are as far off)" * (rows > 1)
                yield replace(first, cause=f"{first.cause} is decades from today: is the year right?{more}")
