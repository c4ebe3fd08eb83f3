"""Particular inputs at the edge of what can be read or stored, each with its answer."""

import io
from decimal import Decimal

import openpyxl
import pytest

from agencies.core.errors import BadFile
from agencies.core.quantities.parsing import parse_period, parse_year
from agencies.core.quantities.periods import Month, Year
from agencies.core.tables.reader import read_table
from agencies.core.tables.writer import write_csv, write_xlsx
from tariffs.wholesale.models import StandbyYear
from tests.helpers import agency, load, person, signed_in

pytestmark = pytest.mark.database


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("deliveries/?period=0000-07/P1Y", "is not a date"),
        ("attachments/?contract=9223372036854775808", "less than or equal to"),
        ("attachments/?contract=1.5", "whole number"),
    ],
)
def test_filters(utility, query, cause):
    response = signed_in(person(utility, "staff")).get(f"/api/v1/{query}")
    assert response.status_code == 400 and cause in response.text


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("[" * 100_000, "nests more than 20 deep"),
        (r'{"\ud800": 1}', "which is not text"),
        (r'{"note": ["\u0000"]}', "which is not text"),
        ('{"volume": 1e999}', "too large"),
    ],
    ids=range(4),
)
def test_json_bodies(utility, body, cause):
    response = signed_in(person(utility, "staff")).post("/api/v1/deliveries/", body, "application/json")
    assert response.status_code == 400 and cause in response.text


def test_a_workbook_holds_no_character_that_xml_forbids():
    assert openpyxl.load_workbook(io.BytesIO(write_xlsx([["a\uffffb\x0bc"]]))).active["A1"].value == "a b c"


@pytest.mark.parametrize(
    "row",
    [
        "Водоканал".encode("cp1251"),
        "自来水公司".encode("gbk"),
        "상수도".encode("cp949"),
        "すいどう".encode("cp932"),
        "Peñasco Café ".encode() + b"\x96 east",
    ],
)
def test_text_in_another_code_page_is_refused_and_not_misread(row):
    with pytest.raises(BadFile, match=r"line 3: .*CSV UTF-8"):
        read_table(b"name\nplain\n" + row, ["name"])


def test_western_text_is_still_read():
    name = "Conceição — “Água” …”— ½ ———— é"
    assert read_table(f"name\n{name}".encode("cp1252"), ["name"]).rows == [(2, {"name": name})]


def test_a_carriage_return_does_not_start_a_row():
    assert write_csv([["a\r=1+1", "b"], ["c"]]) == '"a\r=1+1",b\nc\n'


def test_a_year_saved_as_a_decimal():
    assert parse_year("2026.0") == parse_period("2026.00") == Year(2026, 1)
    assert parse_period("2026.01") == Month(2026, 1)


def test_a_no_break_space_in_a_name_is_a_space(utility):
    load(utility, "agencies", "code,name\nmv,Mountain\xa0View")
    assert agency(utility, "mv").name == "Mountain View"


def test_a_point_that_may_mark_thousands_is_flagged(utility):
    def warnings(*rates):
        rows = [f"202{n}-01-01;{rate}" for n, rate in enumerate(rates)]
        return list(map(str, load(utility, "wholesale-rates", "\n".join(["effective;rate", *rows])).warnings))

    cause = "“1.500” is read with a decimal point; if it means 1500, write it so"
    assert warnings("2", "1.500") == [f"line 3, column rate: {cause}"]
    assert warnings("2.25", "1.500") == []


def test_a_percentage_may_have_its_sign(utility):
    load(utility, "standby-years", "year,uncollected_percent,administration_per_unit\nFY2024-25,4.5 %,1")
    assert StandbyYear.objects.get().uncollected_percent == Decimal("4.5")
