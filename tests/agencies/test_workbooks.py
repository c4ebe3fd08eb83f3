"""What a cell means, in each kind of workbook; the limits on files; and the workbooks that we write."""

import io
import os
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

import openpyxl
import pytest
from django.core.management import CommandError

from agencies.core.errors import BadFile
from agencies.core.tables.reader import read_table
from tests.helpers import load, zanjero
from tests.workbooks import open_document, rewritten, workbook


def formatted(book):
    page = book["One"]
    page.merge_cells("A2:A3")
    page["B2"].number_format, page["B3"].number_format = "0%", "mmm-yy"
    page["A4"].number_format = "000-0000-000"
    page.row_dimensions[4].hidden = True


def strict(text):
    for old, new in (("spreadsheetml/2006", "spreadsheetml"), ("officeDocument/2006", "officeDocument")):
        text = text.replace(f"schemas.openxmlformats.org/{old}", f"purl.oclc.org/ooxml/{new}")
    return text


def cell(text, more=""):
    return f"<table:table-cell {more}><text:p>{text}</text:p></table:table-cell>"


XLSX = workbook(
    {"One": [["a", "b"], ["merged", 0.8], [None, date(2024, 7, 31)], [481234002, "#DIV/0!"]]}, formatted
)
ODS = open_document(
    f"<table:table-row>{cell('a')}{cell('b')}</table:table-row><table:table-row>"
    + cell("merged", 'table:number-rows-spanned="2"')
    + cell("80%", 'office:value-type="percentage" office:value="0.8"')
    + "</table:table-row><table:table-row><table:covered-table-cell/>"
    + cell("Jul-24", 'office:value-type="date" office:date-value="2024-07-31"')
    + '</table:table-row><table:table-row table:visibility="collapse">'
    + cell("048-1234-002", 'office:value-type="float" office:value="481234002"')
    + cell("#DIV/0!", 'office:value-type="float" office:value="0"')
    + '</table:table-row><table:table-row table:number-rows-repeated="1048000">'
    + '<table:table-cell table:number-columns-repeated="16384"/></table:table-row>'
)
XLS = (Path(__file__).parent / "files" / "formats.xls").read_bytes()


@pytest.mark.parametrize(
    "data", [XLSX, rewritten(XLSX, strict), ODS, XLS], ids=["xlsx", "strict", "ods", "xls"]
)
def test_merging_formats_errors_and_hidden_rows(data):
    sheet = read_table(data, ["a", "b"])
    assert [(line, *row.values()) for line, row in sheet.rows] == [
        (2, "merged", "80%"),
        (3, "merged", "2024-07-31"),
        (4, "048-1234-002", "#DIV/0!"),
    ]
    assert list(map(str, sheet.warnings)) == ["what is hidden is read like the rest: line 4"]


@pytest.mark.parametrize(
    ("value", "number_format", "text"),
    [
        (0.8, '0.0"%"', "0.8"),
        (0.8, r"0.0\%", "0.8"),
        (0.075, "0.0%;[Red]-0.0%", "7.5%"),
        (1250, '#,##0 "days"', "1250"),
        (-80.5, '_($* #,##0.00_);_($* (#,##0.00);_($* "-"??_)', "-80.5"),
        (501, "00000", "00501"),
        (0.1 + 0.2, "0.00E+00", "0.3"),
        (45474.6458333, "m/d/yy h:mm", "2024-07-01 15:30:00"),
        (45474.9999999, "[$-409]d-mmm-yy", "2024-07-02"),
        (0.25, "h:mm", "06:00:00"),
    ],
)
def test_a_number_under_its_format(value, number_format, text):
    data = workbook(
        {"One": [["a"], [value]]}, lambda book: setattr(book["One"]["A2"], "number_format", number_format)
    )
    assert read_table(data, ["a"]).rows == [(2, {"a": text})]


def test_rows_that_are_only_styled_keep_the_lines_of_the_rest():
    styled = "".join(
        f'<row r="{n}"><c r="A{n}" s="0"/><c r="XFD{n}" s="0"></c></row>' for n in range(2, 9000)
    )
    last = '<row r="9000"/><row><c><v>7</v></c></row></sheetData>'
    data = rewritten(workbook({"One": [["a"]]}), lambda text: text.replace("</sheetData>", styled + last))
    assert read_table(data, ["a"]).rows == [(9001, {"a": "7"})]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"a,b\n" + b"," * 2**21, "line 2: this line is longer than"),
        (b"a,b\n1," + b"x" * 200_000, "line 2: a cell here is longer than"),
        (b'a,b\n1,"' + b"x,y\n" * 50_000, "line 2: a quotation mark is left open"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "damaged, has a password"),
        (
            open_document(
                f'<table:table-row table:number-rows-repeated="999999999">{cell("a")}</table:table-row>'
            ),
            "more than 500,000 rows",
        ),
    ],
    ids=range(5),
)
def test_a_file_past_the_limits_is_refused_for_its_own_cause(data, cause):
    with pytest.raises(BadFile, match=cause):
        read_table(data, ["a", "b"])


def test_exports_and_reports_hold_real_numbers_and_dates(four, tmp_path):
    load(four, "deliveries", "agency,period,volume,unit\nacwd,2024-07,1200.50,ccf")
    zanjero("export", "deliveries", "--output", tmp_path / "out.xlsx")
    _, period, volume, *_ = openpyxl.load_workbook(tmp_path / "out.xlsx").active[2]
    assert (period.value, period.number_format) == (datetime.fromisoformat("2024-07-01"), "yyyy-mm")
    assert (volume.value, volume.number_format) == (Decimal("1200.5"), "0.00")
    load(four, "peak-flows", "agency,period,cfs\nacwd,2020-07-15,31.25")
    zanjero("report", "capacity-charge", "--year", 2022, "--output", tmp_path / "out.xlsx")
    rows = openpyxl.load_workbook(io.BytesIO((tmp_path / "out.xlsx").read_bytes())).active.values
    assert ("acwd", 31.25, datetime.fromisoformat("2020-07-15")) in [row[:3] for row in rows]


def test_a_full_disk_leaves_the_earlier_file_whole(four, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (file := tmp_path / "out.csv").write_text("earlier")
    file.chmod(0o640)
    with monkeypatch.context() as patch, pytest.raises(CommandError, match=r"out\.csv: No space left"):
        patch.setattr(os, "fsync", full)
        zanjero("export", "agencies", "--output", file)
    assert file.read_text() == "earlier" and not list(tmp_path.glob(".out*"))
    zanjero("export", "agencies", "--output", file)
    assert file.read_text().startswith("code,name") and file.stat().st_mode & 0o777 == 0o640
