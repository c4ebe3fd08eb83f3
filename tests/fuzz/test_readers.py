"""Any input is read or refused with a cause: no other exception, and no hang."""

import io
import re
import zipfile
from contextlib import suppress
from datetime import date
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agencies.core.errors import BadFile, Refused
from agencies.core.quantities import parsing
from agencies.core.tables.reader import read_table
from agencies.core.tables.writer import write_csv, write_xlsx
from tariffs import engine
from tariffs.engine.formulas import parse_formula
from tariffs.owrs import read_owrs, write_owrs
from tests.fuzz.inputs import awkward, mutated, no_hang, runs
from tests.tariffs.rate_examples import OWRS, RATES

COLUMNS = ["agency", "period", "volume"]
ROWS = [COLUMNS, ["acwd", "2024-07", Decimal("1200.5")], ['Café, "B"', date(2024, 8, 1), 7]]
WORKBOOK = write_xlsx(ROWS)
with zipfile.ZipFile(io.BytesIO(WORKBOOK)) as book:
    PARTS = {name: book.read(name).decode() for name in book.namelist() if "theme" not in name}
OWRS_WORDS = [
    "Tiered",
    "Budget",
    "depends_on",
    "values",
    "bill",
    "&a",
    "*a",
    "<<",
    "!!str",
    "[",
    "]",
    "{",
    "}",
    "{}",
]
OWRS_WORDS += [
    "[]",
    "~",
    "? ",
    "- ",
    ": ",
    "---",
    "usage_ccf",
    "cust_class",
    "[[1]]",
    "{a: 1}",
    '"\\0"',
    '"\\ud800"',
]


def words(text):
    return re.findall(r"[\w.%/]+|\s+|.", text)


def table_or_cause(data):
    with no_hang():
        try:
            sheet = read_table(data, COLUMNS)
        except BadFile as error:
            assert error.faults and all(fault.cause for fault in error.faults)
        else:
            for line, row in sheet.rows:
                assert line > sheet.header_line and set(row) == set(sheet.columns)
                assert b"\0" not in "".join(row.values()).encode()  # which no database could store


@runs(200)
@given(
    mutated(words(write_csv(ROWS)), awkward | st.text(max_size=5)),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    st.sampled_from(",;\t|"),
    st.binary(max_size=3),
)
def test_text_tables(parts, encoding, delimiter, tail):
    table_or_cause("".join(parts).replace(",", delimiter).encode(encoding, "replace") + tail)


@runs(100)
@given(st.binary() | mutated([bytes([byte]) for byte in WORKBOOK], st.binary(max_size=2)).map(b"".join))
def test_any_bytes(data):
    table_or_cause(data)


@runs(100)
@given(st.sampled_from([*PARTS, *["xl/worksheets/sheet1.xml"] * 12]), st.data())
def test_workbooks(name, data):
    markup = st.sampled_from(
        ["XFD1048576", "A99999999", "_x0000_", "_xD800_", "&#0;", "e", "d", "b", "s", "<v>"]
    )
    changed = "".join(data.draw(mutated(re.findall(r"\w+|.", PARTS[name]), awkward | markup, most=2)))
    with zipfile.ZipFile(file := io.BytesIO(), "w") as zipped:
        for part, text in (PARTS | {name: changed}).items():
            zipped.writestr(part, text)
    table_or_cause(file.getvalue())


@runs(100)
@given(
    st.lists(
        st.text(st.characters(exclude_categories=["Cs"], exclude_characters="\0\x1a")) | awkward,
        min_size=2,
        max_size=2,
    )
)
def test_what_is_written_is_read_back(cells):
    cells = [parsing.INVISIBLE.sub("", cell).replace("\0", "").strip() for cell in cells]
    sheet = read_table(write_csv([COLUMNS, [*cells, "1"]]).encode(), COLUMNS)
    assert [list(row.values()) for _, row in sheet.rows] == [[*cells, "1"]]


@pytest.mark.parametrize("name", ["number", "date", "year", "period", "month", "unit", "yes_no"])
@runs(100)
@given(
    st.lists(awkward | st.sampled_from(["FY", "2024", "07", "25", "Jul", "/", "1st", "T00:00"]), max_size=5)
)
def test_cells(name, parts):
    with no_hang():
        try:
            value = getattr(parsing, f"parse_{name}")("".join(parts))
        except ValueError as error:
            assert str(error).startswith("“")
        else:
            assert name not in ("year", "period", "month") or value.first <= value.last


SIGNS = st.sampled_from(
    [*"+-*/(),", "min(", "round(", "floor(", "a", "b.c", "a(b=1)", "2", ".5", "-9", "1e9"]
)
FORMULAS = st.recursive(
    st.sampled_from(["a", "b", "0", "2", "0.1", "15%", "9" * 29, "1e-27"]),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*/"), inner)
        | st.builds("{}({}, {})".format, st.sampled_from(["min", "max"]), inner, inner)
        | st.builds("{}({}, {})".format, st.sampled_from(["round", "ceil"]), inner, st.integers(-9, 9))
        | inner.map("-{}".format)
    ),
)


@runs(400)
@given(
    FORMULAS | FORMULAS.flatmap(lambda text: mutated(words(text), SIGNS | awkward)).map("".join) | st.text()
)
def test_formulas(text):
    def value(formula):
        with suppress(engine.Unpriced):
            return formula.value(lambda name: Fraction(len(name), 7))

    with no_hang():
        try:
            formula = parse_formula(text)
        except ValueError as error:
            assert re.search("“|formula|compares|takes a value", str(error))
        else:
            result = value(formula)
            assert result is None or type(result) is Fraction
            if len(written := formula.tree.written()) < 60:
                assert value(parse_formula(written)) == result


def use(schedule):
    """A schedule that was accepted can be shown, exported and priced."""
    engine.rate_rows(schedule)
    with suppress(Refused):
        write_owrs(schedule)
    fields = engine.inputs(schedule)
    for place in range(3):
        answers = {f.name: list(dict(f.choices))[place % len(f.choices)] if f.choices else 12 for f in fields}
        with suppress(Refused):
            assert engine.price(schedule, answers).total.is_finite()


@runs(200)
@given(mutated(words(OWRS), awkward | st.sampled_from(OWRS_WORDS), most=3))
def test_owrs(parts):
    with no_hang():
        try:
            schedule = read_owrs("".join(parts).encode(), columns=["hhsize", "budget"])
        except BadFile as error:
            assert error.faults
        else:
            use(schedule)


@runs(60)
@given(mutated(words((RATES / "ebmud-water-2024-07-01.csv").read_text("utf-8")), awkward | SIGNS, most=2))
def test_schedules(parts):
    with no_hang():
        try:
            schedule = engine.read_schedule("".join(parts).encode())
        except BadFile as error:
            assert error.faults
        else:
            use(schedule)


@pytest.mark.parametrize("piece", [*"$(['.-%", "1,", "- ", "a: ", "1 "])
def test_long_runs_of_one_piece(piece):
    """A regular expression that backtracks would take hours over these."""
    run = piece * (60_000 // max(len(piece), 1))
    table_or_cause(f'agency;period;volume\na;"{run}x";{run}'.encode())
    with no_hang():
        for parse in (parsing.parse_number, parsing.parse_period, parse_formula):
            with suppress(ValueError):
                parse(f"1{run}x")
        with suppress(BadFile):
            read_owrs(f"rate_structure:\n  A:\n    bill: {run}".encode())
