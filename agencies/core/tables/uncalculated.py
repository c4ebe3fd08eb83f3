"""Finds a workbook's formulas that were saved without their values. Imports no Django.

Programs that write XLSX do not calculate. They save a formula with no value, or with 0 and a request that
the next spreadsheet to open the file calculate it. Either would pass for a figure that somebody entered.
"""

import io
import re
import zipfile
from datetime import time
from typing import Any

from agencies.core.errors import Fault

ANY_FORMULA = re.compile(rb"<(\w+:)?f[\s>/]")
CALCULATE_ON_OPENING = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")
CAUSE = "this formula was saved without its value: open the file in a spreadsheet, recalculate, and save it"


def uncalculated(data: bytes, page: Any, lines: range, columns: int) -> list[Fault]:
    """`page` is a worksheet of `data`, opened for its values."""
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(data)) as archive:

        def holds(pattern: re.Pattern[bytes], part: str) -> bool:
            return any(pattern.search(archive.read(name)) for name in archive.namelist() if part in name)

        if not holds(ANY_FORMULA, "sheet"):
            return []
        # Under a date's format, 0 reads as midnight.
        unsaved = (None, 0, time()) if holds(CALCULATE_ON_OPENING, "workbook") else (None,)
    formulas: Any = openpyxl.load_workbook(io.BytesIO(data), read_only=True)[page.title]
    formulas.reset_dimensions()
    span = {"min_row": lines.start, "max_row": lines.stop - 1}
    return [
        Fault(CAUSE, typed.row, typed.column_letter)
        for typed_row, saved_row in zip(formulas.iter_rows(**span), page.iter_rows(**span), strict=True)
        for typed, saved in zip(typed_row[:columns], saved_row[:columns], strict=True)
        # A formula that gave empty text has no value either, but has the type of text.
        if typed.data_type == "f" and saved.data_type in ("n", "d") and saved.value in unsaved
    ]
