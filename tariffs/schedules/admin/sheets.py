"""A version as the editor shows it: a sheet for each input and charge, with conditions as columns.

Imports no Django. Reading a version into sheets and writing it back changes nothing that it prices.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from agencies.core.errors import Fault
from tariffs.engine import TABLES, Schedule, ScheduleRow, validate
from tariffs.engine.conditions import PRESENCE
from tariffs.engine.formulas import NAME

IF = "if_"  # The column if_meter holds what a rate's `when` says about the meter.
MOST_CONDITIONS = 4
SETTINGS = ("title", "rounding", "proration", "frequency", "source", "note", "utility")
DETAILS = {"input": "choice", "charge": "rate"}
OPTIONAL = ("when", "up_to", "label", "clause", "note")
HEAD = -1
Cells = dict[str, str]


@dataclass
class EditorSheet:
    """`head` is an input, a charge or the settings; `rows` are its choices or rates.

    `faults` is by (row, column), where the row HEAD is the head.
    """

    table: str
    head: Cells = field(default_factory=dict)
    columns: list[str] = field(default_factory=list)
    rows: list[Cells] = field(default_factory=list)
    faults: dict[tuple[int, str], list[str]] = field(default_factory=dict)

    @property
    def head_columns(self) -> Iterable[str]:
        return SETTINGS if self.table == "setting" else TABLES[self.table].columns()

    @property
    def name(self) -> str:
        """Returns the name, which follows from the label if it is left empty."""
        words = re.findall("[a-z0-9]+", self.head.get("label", "").lower())
        return self.head.get("name") or "_".join(words).lstrip("0123456789_")

    def show(self, *columns: str) -> None:
        """Conditions keep their order, since they are tested from left to right."""
        wanted = dict.fromkeys([*self.columns, *columns])
        if self.table == "input":
            self.columns = ["value", "label", "also"]
        elif self.table == "charge":
            wanted |= {"value": None} | ({"up_to": None} if self.head.get("kind") == "tiered" else {})
            rest = [name for name in (*OPTIONAL[:2], "value", *OPTIONAL[2:]) if name in wanted]
            self.columns = [name for name in wanted if re.fullmatch(IF + NAME, name)] + rest

    def add_row(self, after: int) -> None:
        """A new tier starts with the conditions of the one above it."""
        above = self.rows[after] if self.head.get("kind") == "tiered" and 0 <= after < len(self.rows) else {}
        self.rows.insert(after + 1, {name: cell for name, cell in above.items() if _is_condition(name)})


def _is_condition(column: str) -> bool:
    return column == "when" or column.startswith(IF)


def _tests(when: str) -> list[tuple[str, str, str]]:
    """Returns each test's column, its cell, and the test as it was written."""
    tests = []
    for text in filter(None, map(str.strip, re.split(r";(?![^()]*\))", when))):
        match = re.fullmatch(rf"({NAME})\s*(?:=\s*)?(.+)", text)
        column, cell = (IF + match[1], match[2]) if match else ("when", text)
        same = "".join(_test(column, cell).split()) == "".join(text.split())
        tests.append((column if same else "when", cell, text))
    return tests


def _test(column: str, cell: str) -> str:
    if column == "when":
        return cell
    sign = " " if cell in PRESENCE else "" if cell[0] in "<>=!≤≥≠" else "="
    return f"{column.removeprefix(IF)}{sign}{cell}"


def _condition_columns(whens: Iterable[str]) -> list[str]:
    """Returns the inputs that the rates test, in an order that suits as many rows as it can."""
    columns: list[str] = []
    for when in whens:
        place = 0
        for column, _, _ in _tests(when):
            if column not in columns and column != "when" and len(columns) < MOST_CONDITIONS:
                columns.insert(place, column)
            place = columns.index(column) + 1 if column in columns else place
    return columns


def _spread(when: str, columns: list[str]) -> Cells:
    """From the first test that is out of order or has no column, the rest stay together in `when`."""
    cells, tests, free = {}, _tests(when), columns
    while tests and tests[0][0] in free:
        column, cells[column], _ = tests.pop(0)
        free = free[free.index(column) + 1 :]
    return cells | {"when": "; ".join(text for _, _, text in tests)}


def to_sheets(schedule: Schedule) -> list[EditorSheet]:
    sheets = []
    for charge in schedule.charges:
        rates = [rate for rate in schedule.rates if rate.name == charge.name]
        conditions = _condition_columns(rate.when for rate in rates)
        rows = [rate.cells() | _spread(rate.when, conditions) for rate in rates]
        sheets.append(EditorSheet("charge", charge.cells(), rows=rows))
        sheets[-1].show(*(name for name in (*conditions, *OPTIONAL) if any(row.get(name) for row in rows)))
    for each in schedule.inputs:
        rows = [choice.cells() for choice in schedule.choices if choice.name == each.name]
        sheets.append(EditorSheet("input", each.cells(), rows=rows))
        sheets[-1].show()
    return [*sheets, EditorSheet("setting", {name: schedule.setting(name) for name in SETTINGS})]


def _count(text: str, most: int) -> int:
    return min(int(text), most) if re.fullmatch("[0-9]{1,6}", text) else 0


def read_sheets(data: Mapping[str, str]) -> list[EditorSheet]:
    """Reads the sheets from the editor's form, where s2-label is in a head and s2-0-value in a row."""

    def cell(name: str) -> str:
        return " ".join(data.get(name, "").replace("\0", "").split())

    sheets = []
    for key in (f"s{index}" for index in range(_count(cell("sheets"), len(data)))):
        if (table := cell(f"{key}-table")) in ("setting", *DETAILS):
            sheet = EditorSheet(table)
            sheet.head = {name: cell(f"{key}-{name}") for name in sheet.head_columns}
            sheet.show(*cell(f"{key}-columns").split(), cell(f"{key}-column"))
            while f"{key}-{len(sheet.rows)}-value" in data:
                sheet.rows.append({name: cell(f"{key}-{len(sheet.rows)}-{name}") for name in sheet.columns})
            sheets.append(sheet)
    return sheets


def rearrange(sheets: list[EditorSheet], action: str) -> EditorSheet | None:
    """Carries out a button, such as `add:2:0` (a row under row 0 of sheet 2). Returns the sheet to show."""
    verb, first, second, *_ = f"{action}::".split(":")
    if verb == "new" and first in DETAILS:
        sheet = EditorSheet(first, rows=[{}] if first == "charge" else [])
        sheet.show()
        sheets.insert(sum(each.table in ("charge", first) for each in sheets), sheet)
        return sheet
    if not first or (index := _count(first, len(sheets))) >= len(sheets):
        return None
    sheet = sheets[index]
    items: list[EditorSheet] | list[Cells] = sheet.rows if second else sheets
    place = _count(second, len(items)) if second else index
    if verb == "add":
        sheet.add_row(place if second else len(sheet.rows) - 1)
    elif verb == "remove":
        del items[place : place + 1]
    elif verb == "up" and 0 < place < len(items) and (second or sheets[place - 1].table == sheet.table):
        items.insert(place - 1, items.pop(place))  # type: ignore[arg-type]
    return sheet


def _blamed(cells: Cells, cause: str) -> list[str]:
    """Returns those of a row's conditions that a fault of its `when` names, or else all."""
    filled = [column for column, cell in cells.items() if cell and _is_condition(column)]
    named = [column for column in filled if re.search(rf"(of |“){column.removeprefix(IF)}\b", cause)]
    return named or [column for column in filled if f"“{cells[column]}”" in cause] or filled or ["value"]


def from_sheets(sheets: list[EditorSheet]) -> tuple[Schedule, list[Fault]]:
    """Returns the tables and their faults, each of which is also left at its cell. Empty rows are skipped."""
    rows: list[ScheduleRow] = []
    places: dict[int | None, tuple[EditorSheet, int, str]] = {}

    def add(table: str, sheet: EditorSheet, index: int, cells: Cells, column: str = "") -> None:
        own = {name: cell for name, cell in cells.items() if name in TABLES[table].columns()}
        rows.append(TABLES[table](**own, line=len(rows) + 1))
        places[len(rows)] = sheet, index, column

    for sheet in sheets:
        if sheet.table == "setting":
            for name in filter(sheet.head.get, sheet.head):
                add("setting", sheet, HEAD, {"name": name, "value": sheet.head[name]}, name)
            continue
        filled = {index: cells for index, cells in enumerate(sheet.rows) if any(cells.values())}
        if filled or sheet.name:
            add(sheet.table, sheet, HEAD, sheet.head | {"name": sheet.name})
        for index, cells in filled.items():
            tests = [_test(c, cells[c]) for c in sheet.columns if _is_condition(c) and cells.get(c)]
            add(DETAILS[sheet.table], sheet, index, cells | {"name": sheet.name, "when": "; ".join(tests)})
    schedule = Schedule.of(rows)
    faults = validate(schedule)
    for fault in faults:
        if fault.line in places:
            sheet, index, column = places[fault.line]
            cause = re.sub(r"on line (\d+)", lambda m: f"in row {places[int(m[1])][1] + 1}", fault.cause)
            index, column = HEAD if fault.column == "name" else index, column or fault.column
            for each in _blamed(sheet.rows[index], cause) if column == "when" and index != HEAD else [column]:
                causes = sheet.faults.setdefault((index, each), [])
                causes += [cause] * (cause not in causes)
    return schedule, faults
