import io
import re
import zipfile

import openpyxl
import pytest

from agencies.core.errors import BadFile
from agencies.core.tables.reader import read_table

COLUMNS = ["agency", "volume"]


def workbook(cell, *, calculate_on_opening=False, number_format="General"):
    """B3 and B5 hold `cell`, as the XML after its address. The title's formula has no value."""
    book, plain, out = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for row in (["=TODAY()"], COLUMNS, ["north", 1], [], [None, 1]):
        book.active.append(row)
    book.active["B3"].number_format = book.active["B5"].number_format = number_format
    book.calculation.fullCalcOnLoad = calculate_on_opening
    book.save(plain)
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(out, "w") as new:
        for name in old.namelist():
            text = old.read(name).decode()
            new.writestr(name, re.sub(r'(<c r="B[35]"( s="\d")?) t="n"><v>1</v>', rf"\1{cell}", text))
    return out.getvalue()


@pytest.mark.parametrize("number_format", ["General", "yyyy-mm-dd"])
@pytest.mark.parametrize(
    ("cell", "asks"),
    [("><f>2*3</f>", False), ("><f>2*3</f><v></v>", True), ("><f>2*3</f><v>0</v>", True)],
)
def test_a_formula_that_was_never_calculated_is_refused(cell, asks, number_format):
    with pytest.raises(BadFile) as refused:
        read_table(workbook(cell, calculate_on_opening=asks, number_format=number_format), COLUMNS)
    assert [(fault.line, fault.column) for fault in refused.value.faults] == [(3, "B"), (5, "B")]
    assert "saved without its value" in str(refused.value)


@pytest.mark.parametrize(
    ("cell", "asks", "volume"),
    [
        ("><f>2*3</f><v>6</v>", True, "6"),
        ("><f>2-2</f><v>0</v>", False, "0"),
        (' t="str"><f>""</f><v></v>', False, ""),
        ("><v>0</v>", True, "0"),
        (">", True, ""),
    ],
)
def test_saved_values_are_read(cell, asks, volume):
    sheet = read_table(workbook(cell, calculate_on_opening=asks), COLUMNS)
    assert sheet.rows[0] == (3, {"agency": "north", "volume": volume})
