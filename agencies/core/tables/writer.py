"""Writes CSV and XLSX in which text stays text, whatever it begins with. Imports no Django."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from types import SimpleNamespace

from agencies.core.tables.reader import FORMULA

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
    import openpyxl
    from openpyxl.cell import WriteOnlyCell

    book = openpyxl.Workbook(write_only=True)
    page = book.create_sheet()

    def cell(value: object) -> object:
        if type(value) is int or (isinstance(value, Decimal) and len(value.as_tuple().digits) <= 15):
            return value
        text = WriteOnlyCell(page, re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", " ", plain(value)))
        text.data_type, text.number_format = "s", "@"
        return text

    for row in rows:
        page.append([cell(value) for value in row])
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()
