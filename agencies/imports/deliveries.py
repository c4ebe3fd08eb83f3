from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal
from functools import cache
from itertools import groupby
from math import lcm
from operator import itemgetter
from typing import Any

from django.db.models import F, TextField
from django.db.models.functions import Cast

from agencies.core.quantities.periods import Month, Year
from agencies.core.tables.definition import Column, Finding, Table
from agencies.core.tables.staging import StagedRows
from agencies.models import Delivery, Program, Utility
from agencies.models.deliveries import tell_followers
from agencies.rules.deliveries import FAR, DeliveryKey, double_count, out_of_line, usual_daily_ccf

# A delivery's agency, program, connection, period, volume and unit as they are stored, and last what a
# finding names it by, or None if it is not being imported.
DeliveryRow = tuple[Any, ...]


def screen(utility: Utility, rows: StagedRows) -> Iterator[Finding]:
    """Refuses water counted twice, and flags a volume that is out of line or in the future."""
    fields = "agency", "program", "connection", "period", "volume", "unit"
    return _DeliveryCheck(utility).findings(rows.as_they_would_be(*fields))


def review(utility: Utility, records: list[Delivery]) -> Iterator[Finding]:
    """Makes the same checks of deliveries that have been saved."""
    own = {record.pk: record for record in records}
    stored = Delivery.objects.filter(utility=utility, agency__in={record.agency_id for record in records})
    rows = stored.order_by("agency_id", "program_id", F("connection_id").asc(nulls_first=True)).values_list(
        "agency", "program", "connection", Cast("period", TextField()), "volume", "unit", "pk"
    )
    return _DeliveryCheck(utility).findings((*row[:-1], own.get(row[-1])) for row in rows)


class _DeliveryCheck:
    """Holds only an agency's totals and one connection's rows at a time."""

    def __init__(self, utility: Utility) -> None:
        self.period: Any = cache(Delivery._meta.get_field("period").from_db_value)
        self.year = cache(lambda text: utility.year_of(self.period(text).first))
        self.is_month = cache(lambda text: isinstance(self.period(text), Month))
        self.units, today = utility.units, utility.today()
        self.has_ended = cache(lambda text: self.period(text).last <= today)
        self.per_day = cache(self._per_day)

    def _per_day(self, period: str, unit: str) -> tuple[int, int]:
        days = self.period(period).days
        return (self.units.to_ccf(1, unit, days) / days).as_integer_ratio()

    def findings(self, rows: Iterable[DeliveryRow]) -> Iterator[Finding]:
        """The rows come by agency, program and connection, with those that have no connection first."""
        for _, own in groupby(rows, itemgetter(0, 1)):
            totals: list[DeliveryRow] = []
            twice: dict[DeliveryRow, str] = {}
            for connection, alike in groupby(own, itemgetter(2)):
                series = list(alike)
                self._find_twice(series, totals, twice)
                if connection:
                    yield from self._about(series, twice)
                else:
                    totals = series
            yield from self._about(totals, twice)

    def _find_twice(
        self, series: list[DeliveryRow], totals: list[DeliveryRow], found: dict[Any, str]
    ) -> None:
        """Only a year's total or a connection's figure can overlap a different row."""
        if not totals and all(self.is_month(row[3]) for row in series):
            return
        by_year: dict[Year, list[DeliveryRow]] = defaultdict(list)
        for row in (*totals, *series):
            by_year[self.year(row[3])].append(row)
        for rows in by_year.values():
            if all(row[2] == rows[0][2] and self.is_month(row[3]) for row in rows):
                continue
            entries = {row: DeliveryKey(row[0], row[1], row[2], self.period(row[3])) for row in rows}
            for row in (row for row in rows if row[6] is not None and row not in found):
                causes = (double_count(entries[row], entries[other]) for other in rows if other is not row)
                if cause := next(filter(None, causes), None):
                    found[row] = cause

    def _about(self, series: list[DeliveryRow], twice: dict[Any, str]) -> Iterator[Finding]:
        if all(row[6] is None for row in series):
            return
        daily = self._daily(series)
        stored = [flow for flow, row in zip(daily, series, strict=True) if row[6] is None]
        usual, has_been_idle = usual_daily_ccf(stored) or usual_daily_ccf(daily), not all(stored)
        for flow, row in zip(daily, series, strict=True):
            if (record := row[6]) is None:
                continue
            is_usual = not usual or (usual <= flow * FAR and flow <= usual * FAR)
            if twice and (cause := twice.pop(row, None)):
                yield Finding(record, "period", cause)
            elif not is_usual and (cause := out_of_line(flow, usual, has_been_idle)):
                yield Finding(record, "volume", cause, warning=True)
            elif not self.has_ended(row[3]):
                cause = "has not ended, but this will count as all of it: is the period right?"
                yield Finding(record, "period", f"{self.period(row[3])} {cause}", warning=True)

    def _daily(self, series: list[DeliveryRow]) -> list[int]:
        """Returns the daily flows as whole numbers of one small unit, which compare sooner than Fractions."""
        flows = [(*Decimal(row[4]).as_integer_ratio(), *self.per_day(row[3], row[5])) for row in series]
        common = lcm(*{below * under for _, below, _, under in flows})
        return [above * over * (common // (below * under)) for above, below, over, under in flows]


DELIVERIES = Table(
    "deliveries",
    Delivery,
    key=("agency", "period", "program", "connection"),
    columns=(
        *("agency", "period", "volume", "unit"),
        Column("program", default=Program.full_service),
        *("connection", "note"),
    ),
    screen=screen,
    bulk=True,
    after_bulk=tell_followers,
)
