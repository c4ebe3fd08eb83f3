"""Any input is read or refused with a cause: no other exception, and no hang."""

import io
import re
import zipfile
from contextlib import suppress
from datetime import date
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from unittest.mock import patch

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agencies.core.errors import BadFile, Refused
from agencies.core.quantities import parsing
from agencies.core.tables import stream
from agencies.core.tables.reader import read_file, read_table
from agencies.core.tables.wanted import ReadOptions, Wanted
from agencies.core.tables.writer import write_csv, write_xlsx
from tariffs import engine
from tariffs.engine.formulas import parse_formula
from tariffs.owrs import read_owrs, write_owrs
from tests.fuzz.inputs import awkward, mutated, no_hang, runs
from tests.tariffs.rate_examples import OWRS, RATES
from tests.workbooks import open_document, rewritten, workbook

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


NAMES, MONTHS = ["alder", "birch", "cedar"], ["Nov", "Dec", "Jan", "Feb"]
PERIODS = ["2024-11", "2024-12", "2025-01", "2025-02"]
DELIVERIES = Wanted(
    dict.fromkeys([*COLUMNS, "unit"], ()),
    needed=[*COLUMNS, "unit"],
    figures=["volume"],
    dates={"period": "month"},
    listed=["agency"],
    accepts=lambda column, text: column != "agency" or text in NAMES,
    across=["agency", "period"],
    figure="volume",
    options=ReadOptions(fills={"unit": "af"}),
)
WIDE = "Sales (AF)\nFY2024-25\n,2024,2025\nagency,Dec,Jan-25,Total\n"
WIDE += ",(AF)\nalder,1.5,-,1.5\nTotal,1.5,0,2\n* Note\n"
SHAPE_WORDS = st.sampled_from(
    ["Total", "agency", "volume", "Jul", "FY2025", "7/1/24", "45474", "1,5", "=?", "year"]
)


@runs(150)
@given(
    st.lists(st.lists(st.none() | st.integers(0, 70_000), min_size=4, max_size=4), min_size=3, max_size=3),
    st.sampled_from(["long", "months across", "customers across"]),
    st.sampled_from([MONTHS, PERIODS, ["Nov-24", "Dec-24", "Jan-25", "Feb-25"]]),
    st.lists(st.booleans(), min_size=4, max_size=4),
)
def test_every_layout_gives_the_same_figures(grid, layout, months, extras):
    totals, indented, footnote, as_workbook = extras
    cells = [(row, place, grid[row][place]) for row in range(3) for place in range(4)]
    rows = [["agency", *months], *([name, *figures] for name, figures in zip(NAMES, grid, strict=True))]
    if layout == "customers across":
        rows = [["period", *NAMES], *map(list, list(zip(*rows, strict=True))[1:])]
    if layout == "long":
        rows = [
            COLUMNS,
            *([NAMES[row], months[at], figure] for row, at, figure in cells if figure is not None),
        ]
    if totals:
        columns = list(zip(*rows, strict=True))[1:]
        rows.append(
            [
                "Total",
                *(
                    sum(c for c in each if type(c) is int) if each[0] != "period" else None
                    for each in columns
                ),
            ]
        )
    rows = [["Sales for FY2024-25"], [], *rows, *[["* Read by the field crew"]] * footnote]
    rows = [[None] * indented + row for row in rows]
    found = read_file(workbook({"Sales": rows}) if as_workbook else write_csv(rows).encode(), DELIVERIES)
    assert [fault for sheet in found.sheets for fault in sheet.faults] == []
    assert [warning for warning in found.warnings if "add up" in warning.cause] == []
    read = sorted(tuple(row[name] for name in COLUMNS) for sheet in found.sheets for _, row in sheet.rows)
    assert read == [(NAMES[row], PERIODS[at], str(figure)) for row, at, figure in cells if figure is not None]


@runs(300)
@given(mutated(words(WIDE + write_csv(ROWS)), awkward | SHAPE_WORDS, most=6), st.sampled_from(",;"))
def test_damaged_layouts(parts, delimiter):
    with no_hang(), suppress(BadFile):
        for sheet in read_file("".join(parts).replace(",", delimiter).encode(), DELIVERIES).sheets:
            assert all(fault.cause for fault in sheet.faults)


@runs(150)
@given(mutated(words(WIDE + write_csv(ROWS)), awkward | SHAPE_WORDS, most=6), st.sampled_from(",;"))
def test_a_file_is_read_from_disk_as_it_is_from_memory(parts, delimiter):
    def sheets():
        try:
            found = read_file("".join(parts).replace(",", delimiter).encode(), DELIVERIES)
        except BadFile as error:
            return error.faults
        return [vars(sheet) | {"rows": list(sheet.rows)} for sheet in found.sheets]

    in_memory = sheets()
    with patch("agencies.core.tables.text.SMALL_BYTES", 0), patch("agencies.core.tables.spool.BATCH", 2):
        assert sheets() == in_memory


@runs(150)
@given(mutated(words("a,1,x\nb,22,y\n" * 8), st.sampled_from([*'",\n -', "Total", "Note: so", "\r\n", "é"])))
def test_a_long_file_gives_in_blocks_the_rows_that_it_gives_whole(parts):
    def rows():
        wanted = Wanted(dict.fromkeys(["name", "use"], ()), figures=["use"], carries=True)
        blocks = list(
            stream.TableStream(io.BytesIO(f"name,use,more\n{''.join(parts)}".encode()), wanted).blocks()
        )
        return sorted(fault.line for block in blocks for fault in block.faults), [
            (line, {name: " ".join(cell.split()) for name, cell in row.items() if cell and cell.strip()})
            for block in blocks
            for line, row in zip(block.lines.tolist(), block.table.to_dicts(), strict=True)
        ]

    whole = rows()
    with patch.multiple(stream, SMALL_BYTES=0, HEAD_BYTES=30, BLOCK_BYTES=30, ODD_BYTES=14):
        assert rows() == whole


@runs(100)
@given(st.data())
def test_other_workbooks(data):
    old = (Path(__file__).parents[1] / "agencies" / "files" / "formats.xls").read_bytes()
    for place in data.draw(st.lists(st.integers(512, 2200), min_size=1, max_size=4)):
        old = old[:place] + data.draw(st.binary(min_size=1, max_size=1)) + old[place + 1 :]
    table_or_cause(old)
    cell = '<table:table-cell table:number-rows-spanned="2" office:value-type="float" office:value="1">'
    row = f'<table:table-row table:number-rows-repeated="2">{cell}<text:p>1</text:p>'
    row += "</table:table-cell></table:table-row>"
    changed = "".join(data.draw(mutated(re.findall(r"\w+|.", row), awkward, most=2)))
    table_or_cause(rewritten(open_document(row), lambda text: text.replace(row, changed)))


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
