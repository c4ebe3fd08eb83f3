"""What an import did, or would do, with each row."""

import hashlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from statistics import median_low
from typing import Any, Literal

from agencies.core.errors import Fault
from agencies.core.quantities.periods import Span
from agencies.core.tables.definition import Table

# A date is doubted so many years from today, or half as many from both today and the file's other dates.
FAR_YEARS = 40


@dataclass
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
    rows: list[ImportedRow] = field(default_factory=list)
    warnings: list[Fault] = field(default_factory=list)

    @property
    def counts(self) -> dict[str, int]:
        states = Counter[str](row.state for row in self.rows)
        return {state: states[state] for state in ("new", "changed", "unchanged")}

    @property
    def fingerprint(self) -> str:
        """It differs if the same file would now add or overwrite anything else."""
        shown = [(row.sheet, row.line, row.state, row.before) for row in self.rows]
        return hashlib.sha256(ascii(shown).encode()).hexdigest()

    def __str__(self) -> str:
        return ", ".join(f"{count:,} {state}" for state, count in self.counts.items())


def far_dates(table: Table, rows: list[ImportedRow], now: int) -> Iterator[Fault]:
    """Gives one warning for each needed column that has a date decades from the year `now`."""
    for name in table.required:
        field = table.fields[name].name
        if not isinstance(getattr(rows[0].record, field), date | Span):
            continue
        values = [getattr(row.record, field) for row in rows]
        years = {each: (each if isinstance(each, date) else each.first).year for each in set(values)}
        usual = median_low(years[each] for each in values)
        gaps = {
            each: abs(year - now) + min(abs(year - usual), abs(year - now)) for each, year in years.items()
        }
        if far := [(row, each) for row, each in zip(rows, values, strict=True) if gaps[each] >= FAR_YEARS]:
            more = f" ({len(far):,} rows are as far off)" * (len(far) > 1)
            yield far[0][0].fault(f"{far[0][1]} is decades from today: is the year right?{more}", name)
