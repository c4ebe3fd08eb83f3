"""Writes CSV and XLSX in which text stays text, whatever it begins with. Imports no Django."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from itertools import chain, islice, zip_longest
from types import SimpleNamespace
from typing import Any

from agencies.core.quantities.periods import Day, Month
from agencies.core.tables.text import FORMULA

Rows = Iterable[Sequence[object]]


def plain(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else f"{value:f}" if isinstance(value, Decimal) else str(value)


def csv_cell(value: object) -> str:
    """Text that a spreadsheet would run gets an apostrophe, which the reader takes off again."""
    return f"'{value}" if isinstance(value, str) and FORMULA.match(value) else plain(value)


def write_csv(rows: Rows) -> str:
    """The csv module quotes a lone carriage return only if its own lines end in one, so they do at first."""
    lines: list[str] = []
    csv.writer(SimpleNamespace(write=lines.append)).writerows(map(csv_cell, row) for row in rows)
    return "".join(f"{line[:-2]}\n" for line in lines)


def write_xlsx(rows: Rows) -> bytes:
    """Figures, days and months are real numbers and dates. A figure too long for a spreadsheet stays text."""
    import openpyxl
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    book = openpyxl.Workbook(write_only=True)
    page = book.create_sheet()

    def cell(value: object) -> object:
        if type(value) is int:
            return value
        typed, form = _typed(value)
        written = WriteOnlyCell(page, typed)
        written.number_format = form
        if isinstance(typed, str):
            written.data_type = "s"
        return written

    rest = iter(rows)
    top = list(islice(rest, 100))
    page.freeze_panes = "A2"
    for place, column in enumerate(zip_longest(*top), 1):  # A spreadsheet shows ### for what does not fit.
        longest = max(len(plain(value)) for value in column)
        page.column_dimensions[get_column_letter(place)].width = min(max(longest + 4, 12), 60)
    for row in chain(top, rest):
        page.append([cell(value) for value in row])
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()


def _typed(value: object) -> tuple[Any, str]:
    """The value that a spreadsheet keeps, and its format."""
    if isinstance(value, Decimal) and len(value.as_tuple().digits) <= 15:
        places = len(plain(value).partition(".")[2])
        return value, f"0.{'0' * places}" if places else "General"
    day = value.first if isinstance(value, Day | Month) else value
    if type(day) is date and day.year > 1900:  # Spreadsheets disagree about the days of 1900.
        return day, "yyyy-mm" if isinstance(value, Month) else "yyyy-mm-dd"
    return re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", " ", plain(value)), "@"
