"""One version of a schedule as five tables of text, and the CSV that holds them all.

A row's fields are named as the CSV's columns. `line` says where a row came from, for messages only.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, fields, replace
from typing import Any

from agencies.core.errors import BadFile, Fault
from agencies.core.quantities.parsing import fold
from agencies.core.tables.reader import read_table
from agencies.core.tables.writer import write_csv

# fmt: off
COLUMNS = (
    "table", "name", "label", "when", "up_to", "value", "kind", "quantity", "unit", "clause",
    "use", "scale", "component", "minimum", "maximum", "also", "note",
)
# fmt: on
MAX_ROWS = 20_000


def table_name(row: type) -> str:
    return row.__name__.removeprefix("Schedule").lower()


@dataclass(frozen=True)
class ScheduleRow:
    name: str
    line: int | None = field(default=None, compare=False, kw_only=True)

    @classmethod
    def columns(cls) -> list[str]:
        return [column.name for column in fields(cls) if column.name != "line"]

    @property
    def table(self) -> str:
        return table_name(type(self))

    def cells(self) -> dict[str, str]:
        return {column: getattr(self, column) for column in self.columns()}


@dataclass(frozen=True)
class Setting(ScheduleRow):
    value: str = ""


@dataclass(frozen=True)
class Input(ScheduleRow):
    """Something asked about the customer. `value` is its default, and `also` its other names."""

    label: str = ""
    kind: str = ""
    value: str = ""
    unit: str = ""
    minimum: str = ""
    maximum: str = ""
    also: str = ""


@dataclass(frozen=True)
class Choice(ScheduleRow):
    """One answer to the input `name`."""

    value: str = ""
    label: str = ""
    also: str = ""


@dataclass(frozen=True)
class ScheduleCharge(ScheduleRow):
    label: str = ""
    kind: str = ""
    when: str = ""
    quantity: str = ""
    unit: str = ""
    clause: str = ""
    use: str = ""
    scale: str = ""
    component: str = ""
    note: str = ""


@dataclass(frozen=True)
class ScheduleRate(ScheduleRow):
    """One rate, or one tier, of the charge `name`."""

    value: str = ""
    when: str = ""
    up_to: str = ""
    label: str = ""
    clause: str = ""
    note: str = ""


TABLES: dict[str, type[ScheduleRow]] = {
    table_name(row): row for row in (Setting, Input, Choice, ScheduleCharge, ScheduleRate)
}


@dataclass(frozen=True)
class Schedule:
    settings: tuple[Setting, ...] = ()
    inputs: tuple[Input, ...] = ()
    choices: tuple[Choice, ...] = ()
    charges: tuple[ScheduleCharge, ...] = ()
    rates: tuple[ScheduleRate, ...] = ()

    @classmethod
    def of(cls, rows: Iterable[ScheduleRow]) -> "Schedule":
        """Builds the tables from rows of all five, in any mixture. Order counts within each table."""
        listed = list(rows)
        tables: list[Any] = [tuple(row for row in listed if row.table == table) for table in TABLES]
        return cls(*tables)

    def rows(self) -> Iterator[ScheduleRow]:
        """Returns the rows in reading order: each input with its choices, then each charge with its rates."""
        yield from self.settings
        for heads, details in ((self.inputs, self.choices), (self.charges, self.rates)):
            under: dict[str, list[ScheduleRow]] = {}
            for detail in details:
                under.setdefault(detail.name, []).append(detail)
            for head in heads:
                yield head
                yield from under.pop(head.name, [])
            for orphans in under.values():
                yield from orphans

    def setting(self, name: str, default: str = "") -> str:
        return next((row.value for row in self.settings if row.name == name and row.value), default)

    def with_settings(self, **values: str) -> "Schedule":
        """Returns the tables with these settings changed. An empty value removes one."""
        merged = {row.name: row.value for row in self.settings} | values
        return replace(self, settings=tuple(Setting(name, value) for name, value in merged.items() if value))


def read_tables(data: bytes, name: str = "") -> Schedule:
    """Returns the tables of a CSV or XLSX file, not yet validated."""
    try:
        sheet = read_table(data, COLUMNS)
    except BadFile as error:
        raise BadFile(error.faults, name) from None
    faults = sheet.faults + [
        Fault(f"unknown column: use {', '.join(COLUMNS)}", sheet.header_line, column)
        for column in sheet.columns
        if column not in COLUMNS
    ]
    faults += [
        Fault("a schedule needs this column", sheet.header_line, column)
        for column in ("table", "name", "value")
        if column not in sheet.columns
    ]
    if len(sheet.rows) > MAX_ROWS:
        faults.append(Fault(f"a schedule has at most {MAX_ROWS:,} rows"))
    if faults:
        raise BadFile(faults, name)
    rows = []
    for line, cells in sheet.rows:
        table = cells.pop("table")
        if not (row := TABLES.get(fold(table).removesuffix("s"))):
            faults.append(Fault(f"“{table}” is not one of {', '.join(TABLES)}", line, "table"))
            continue
        own = row.columns()
        faults += [
            Fault(f"{fold(table)} rows leave this column empty", line, column)
            for column, cell in cells.items()
            if cell and column not in own
        ]
        faults += [
            Fault(
                f"“{cells[column]}” is ambiguous in this file: leave out the comma, or use a point",
                line,
                column,
            )
            for column in ("value", "up_to")
            if sheet.comma_may_be_decimal and re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", cells.get(column, ""))
        ]
        rows.append(row(**{column: cells.get(column, "") for column in own}, line=line))
    if faults:
        raise BadFile(faults, name)
    return Schedule.of(rows)


def write_schedule(schedule: Schedule) -> str:
    rows = [{"table": row.table} | row.cells() for row in schedule.rows()]
    return write_csv([COLUMNS, *([row.get(column, "") for column in COLUMNS] for row in rows)])
