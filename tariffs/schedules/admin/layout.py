"""Lays the editor's sheets out for its template: headings, controls, and each fault at its cell."""

from collections.abc import Iterator
from dataclasses import dataclass

from tariffs.engine.tariff import spoken
from tariffs.schedules.admin.sheets import HEAD, IF, OPTIONAL, EditorSheet

# A control's label, its help, and any choices, of which the first is the default.
Control = tuple[str, str, dict[str, str]]
NAME: Control = ("Name in formulas", "Left empty, it follows from the label.", {})
HEADS: dict[str, dict[str, Control]] = {
    "charge": {
        "label": ("Label", "As the bill shows it.", {}),
        "name": NAME,
        "kind": (
            "Kind",
            "",
            {
                "flat": "Quantity × rate",
                "tiered": "Quantity spread over tiers",
                "minimum": "Top up to a minimum",
            },
        ),
        "quantity": ("Quantity", "An input, a charge or a formula: usage. Empty is 1.", {}),
        "unit": ("Unit", "$ for a percentage of other charges.", {}),
        "scale": ("Multiply limits by", "months doubles the tiers of a two-month bill.", {}),
        "when": ("Applies when", "Such as class=other; usage>0. Empty is always.", {}),
        "use": (
            "Use",
            "",
            {
                "billed": "A line on the bill",
                "price": "A price for other charges",
                "figure": "A working figure",
            },
        ),
        "clause": ("Clause", "", {}),
        "component": ("Revenue heading", "", {}),
        "note": ("Note", "", {}),
    },
    "input": {
        "label": ("Label", "As forms ask for it.", {}),
        "name": NAME,
        "kind": (
            "Kind",
            "",
            {"": "A choice if any are listed, or else a number", "number": "Number", "whole": "Whole number"}
            | {"choice": "Choice", "meter": "Meter size", "yes-no": "Yes or no"},
        ),
        "value": ("Default", "", {}),
        "unit": ("Unit", "", {}),
        "minimum": ("Least", "0 if empty; none for no limit.", {}),
        "maximum": ("Most", "", {}),
        "also": ("Other names", "As usage files may call it.", {}),
    },
    "setting": {
        "title": ("Title", "", {}),
        "rounding": ("Round to the cent", "", {"line": "Each line", "bill": "The bill, once"}),
        "proration": (
            "A period that spans a change of rates",
            "",
            {"days": "Is prorated by days", "end": "Takes the rates at its end"},
        ),
        "frequency": ("Billed", "", {}),
        "source": ("Source", "", {}),
        "note": ("Note", "Shown with the rates.", {}),
        "utility": ("Utility, in OWRS files", "", {}),
    },
}
COLUMNS = {
    "charge": {"when": "Other conditions", "up_to": "Up to", "value": "Rate", "label": "Description"}
    | {"clause": "Clause", "note": "Note"},
    "input": {"value": "Choice", "label": "Label", "also": "Other spellings"},
}


@dataclass(frozen=True)
class EditorCell:
    name: str
    column: str
    label: str
    value: str
    faults: list[str]
    help: str = ""
    choices: tuple[tuple[str, str], ...] = ()

    @property
    def is_condition(self) -> bool:
        return self.column.startswith(IF)


class Card:
    def __init__(
        self, index: int, sheet: EditorSheet, labels: dict[str, str], focus: EditorSheet | None
    ) -> None:
        self.index, self.key, self.sheet, self.labels = index, f"s{index}", sheet, labels
        self.title = (
            "Settings" if sheet.table == "setting" else labels.get(IF + sheet.name) or f"New {sheet.table}"
        )
        self.open = sheet is focus or bool(sheet.faults)
        self.head_open = not sheet.name or any(row == HEAD for row, _ in sheet.faults)
        self.has_rows = bool(sheet.columns) and (
            sheet.table == "charge"
            or bool(sheet.rows)
            or sheet.head.get("kind", "") in ("", "choice", "meter")
        )
        self.headers = [(column, self.heading(column)) for column in sheet.columns]
        self.head = [self._control(column, *control) for column, control in HEADS[sheet.table].items()]
        self.rows = [
            [self._cell(row, column, heading, cells.get(column, "")) for column, heading in self.headers]
            for row, cells in enumerate(sheet.rows)
        ]

    def heading(self, column: str) -> str:
        if column.startswith(IF):
            return self.labels.get(column) or column.removeprefix(IF)
        heading, unit = COLUMNS[self.sheet.table][column], self.sheet.head.get("unit", "")
        if self.sheet.table == "charge" and unit not in ("", "$") and column in ("up_to", "value"):
            priced = column == "value" and self.sheet.head.get("use") != "figure"
            return f"{heading} per {unit.removeprefix('per ')}" if priced else f"{heading} ({unit})"
        return heading

    def _cell(self, row: int, column: str, label: str, value: str) -> EditorCell:
        return EditorCell(
            f"{self.key}-{row}-{column}", column, label, value, self.sheet.faults.get((row, column), [])
        )

    def _control(self, column: str, label: str, help_text: str, choices: dict[str, str]) -> EditorCell:
        value, options = self.sheet.head.get(column, ""), dict(choices)
        if options and value not in options:
            # The default stays empty, so that saving shows no change where none was made.
            options = {value: value} | options if value else {"": options.pop(next(iter(options)))} | options
        faults = self.sheet.faults.get((HEAD, column), [])
        return EditorCell(
            f"{self.key}-{column}", column, label, value, faults, help_text, tuple(options.items())
        )

    def faults(self) -> Iterator[tuple[str, str]]:
        """Returns the control's id, and the fault with its table, row and column."""
        for (row, column), causes in self.sheet.faults.items():
            if row == HEAD:
                name, place = f"{self.key}-{column}", HEADS[self.sheet.table][column][0]
            else:
                name, place = f"{self.key}-{row}-{column}", f"row {row + 1}, {self.heading(column)}"
            yield from ((name, f"{self.title}, {place}: {cause}") for cause in causes)


def lay_out(sheets: list[EditorSheet], focus: EditorSheet | None) -> dict[str, object]:
    labels = {IF + each.name: each.head.get("label") or spoken(each.name) for each in sheets if each.name}
    cards = [Card(index, sheet, labels, focus) for index, sheet in enumerate(sheets)]
    asked = [sheet for sheet in sheets if sheet.table == "input" and sheet.name]
    return {
        "cards": cards,
        "faults": [fault for card in cards for fault in card.faults()],
        "more_columns": [(IF + sheet.name, f"By: {labels[IF + sheet.name]}") for sheet in asked]
        + [(name, COLUMNS["charge"][name]) for name in OPTIONAL],
        "suggestions": {IF + sheet.name: sheet.rows for sheet in asked},
    }
