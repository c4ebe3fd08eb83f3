"""Spreadsheets as utilities keep them. Each gives what the tidy table gives, or says what is left open."""

from datetime import date
from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from agencies.core.errors import BadFile, Refused
from agencies.core.tables.definition import TABLES
from agencies.core.tables.importer import import_file
from agencies.core.tables.wanted import ReadOptions
from agencies.core.tables.writer import plain
from agencies.models import Contract, Delivery
from tests.helpers import load, person, signed_in
from tests.workbooks import workbook

pytestmark = pytest.mark.database
TIDY = {
    ("alder", "2024-12", Decimal(10), "af"),
    ("alder", "2025-01", Decimal("20.5"), "af"),
    ("birch", "2024-12", Decimal(30), "af"),
}
ROWS = "Alder Creek,10,20.5\nBirch Flat,30,\n"
LONG = "alder,2024-12,10,af\nalder,2025-01,20.5,af\nbirch,2024-12,30,af\n"
HEADER = "agency,period,volume,unit\n"
AF = {"fills": {"unit": "af"}}


@pytest.fixture(autouse=True)
def customers(utility):
    load(utility, "agencies", "code,name\nalder,Alder Creek\nbirch,Birch Flat\ntotal-co,Total Water")
    load(utility, "programs", "code,name\ncyclic,Cyclic")


def take(utility, data, kind="deliveries", **options):
    data = data.encode() if isinstance(data, str) else workbook(data) if isinstance(data, dict) else data
    return import_file(TABLES[kind], data, utility, options=ReadOptions(**options))


def said(outcome):
    return "\n".join(map(str, outcome.warnings))


def stored():
    rows = Delivery.objects.values_list("agency__code", "period", "volume", "unit")
    return {(agency, str(period), volume, unit) for agency, period, volume, unit in rows}


def column(outcome, name):
    return [plain(getattr(row.record, name)) for row in outcome.rows]


SHAPES = {
    "months across": ("Customer,Dec 2024,Jan 2025\n" + ROWS, AF),
    "short months": ("Customer (AF),Dec-24,Jan-25\n" + ROWS, {}),
    "us dates": ("Customer,12/1/2024,1/1/2025\n" + ROWS, AF),
    "units on months": ("Customer,Dec 2024 (AF),Jan 2025 (AF)\n" + ROWS, {}),
    "title": ("Sales in acre-feet\nFiscal Year 2024-25\nPrinted 8/1/2025\n\n,Dec,Jan\n" + ROWS, {}),
    "run of months": ("July 2024 to June 2025\nMember,December,January\n" + ROWS, AF),
    "year given": ("Customer,Dec,Jan\n" + ROWS, {"fills": {"unit": "af", "year": "FY2024-25"}}),
    "years above": (",2024,2025\nCustomer,Dec,Jan\n" + ROWS, AF),
    "year column": ("Customer,FY,Dec,Jan\nalder,2024-25,10,20.5\nbirch,2024-25,30,\n", AF),
    "year and month": ("agency,year,month,AF\nalder,2024,12,10\nalder,2025,Jan,20.5\nbirch,2024,12,30", {}),
    "customers across": ("Month,Alder Creek,birch,Total\nDec 2024,10,30,40\nJan 2025,20.5,,20.5\n", AF),
    "bare months down": ("FY2024-25\n,alder,birch\nDec,10,30\nJan,20.5\nTotal,30.5,30\n", AF),
    "year's total": ("Customer,Dec 2024,Jan 2025,FY2024-25\nalder,10,20.5,30.5\nbirch,30,,30\n", AF),
    "year in the corner": ("FY2024-25,Dec,Jan\n" + ROWS, AF),
    "unit in the corner": ("Acre-feet,Dec 2024,Jan 2025\n" + ROWS, {}),
    "names last": ("Jan 2025,Dec 2024,Customer (AF)\n20.5,10,alder\n,30,birch", {}),
    "sums with no label": ("Customer,Dec 2024,Jan 2025\n" + ROWS + ",40,20.5", AF),
    "blocks": (
        "In AF\n2024\nCustomer,Nov,Dec\nalder,,10\nbirch,,30\n\n2025\nCustomer,Jan,Feb\nalder,20.5",
        {},
    ),
    "regions": ("Customer,Dec 2024,Jan 2025\nNorth\nalder,10,20.5\nNorth total,10,20.5\nbirch,30\n", AF),
    "subtotals": (HEADER + LONG.replace("birch", "alder,Total,30.5\nbirch") + "Grand Total,,60.5,af", {}),
    "total on top": (HEADER + "TOTAL,,60.5,\n" + LONG, {}),
    "footnotes": (HEADER + LONG + "\n* Estimated, in part\nRead by the field crew\n", {}),
    "units row": ("agency,period,volume\n,,(AF)\n" + LONG.replace(",af", ""), {}),
    "blank first column": ("".join(f",{line}\n" for line in (HEADER + LONG).split()), {}),
    "second header": (
        HEADER + LONG[:42] + "\nLate reads\nUnit,Volume,Month,Customer\naf,30,2024-12,birch",
        {},
    ),
    "own headers": (
        "Who,When,Sold (AF)\n" + LONG.replace(",af", ""),
        {"headers": {"Who": "agency", "when": "period", "Sold (AF)": "volume"}},
    ),
    "short months on two sheets": (
        {
            "A": [["agency", "month", "AF"], ["alder", "Dec-24", 10], ["birch", "Dec-24", 30]],
            "B": [["agency", "month", "AF"], ["alder", "Jan-25", 20.5]],
        },
        {},
    ),
    "month ends": (HEADER + LONG.replace("2024-12", "12/31/2024").replace("2025-01", "1/31/25"), {}),
    "serial dates": (HEADER + LONG.replace("2024-12", "45627").replace("2025-01", "45658"), {}),
    "decimal commas": ((HEADER + LONG).replace(",", ";").replace(".", ","), {}),
    "sheet for each month": (
        {
            "Cover": [["Deliveries"], ["Agency:", "all"]],
            "Dec 2024": [["Agency", "Volume (AF)"], ["alder", 10], ["birch", 30]],
            "Jan 2025": [["Agency", "Volume (AF)"], ["alder", 20.5]],
        },
        {},
    ),
    "sheet for each year": (
        {
            "2024": [["Agency", "Dec"], ["alder", 10], ["birch", 30]],
            "2025": [["Agency", "Jan"], ["alder", 20.5]],
        },
        AF,
    ),
    "dates across, with totals that were never calculated": (
        {
            "Sales": [
                ["Agency", date(2024, 12, 31), date(2025, 1, 31), "Total"],
                ["alder", 10, 20.5, "=B2+C2"],
                ["birch", 30, None, "=B3+C3"],
                ["Total", "=B2+B3", "=C2+C3", "=D2+D3"],
            ]
        },
        AF,
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_gives_the_tidy_table(utility, shape):
    data, options = SHAPES[shape]
    assert "add up to" not in said(take(utility, data, **options))
    assert stored() == TIDY


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        ("Customer,Dec 2024,Jan 2025\n" + ROWS, {}, "column unit: the column is missing"),
        ("Thousands of acre-feet\nCustomer,Dec 2024,Jan 2025\n" + ROWS, {}, "column unit: the column is"),
        ("Customer,Dec,Jan\n" + ROWS, AF, "“Dec” has no year"),
        ("Sales, 2024\nCustomer,Dec,Jan\n" + ROWS, AF, "“Dec” has no year"),
        ("FY2025\nCustomer,Dec,Jan\n" + ROWS, AF, "“Dec” has no year"),
        ({"FY2024-25": [["FY2023-24"], ["Agency", "Dec", "Jan"], ["alder", 1, 2]]}, AF, "has no year"),
        ("Customer,Dec 2024,Jan 2025\nalder,10,n/a\n", AF, "line 2, column Jan 2025: “n/a” is not a number"),
        ("Customer,Nov 2024,Dce 2024,Jan 2025\nalder,1,2,3\n", AF, "column Dce 2024: it stands among"),
        ("Month,Alder Creek,Birch Flats\nDec 2024,10,30\n", AF, "column Birch Flats: it stands among"),
        ("Customer,Dec 2024,Jan 2025\nCyclic\n" + ROWS, AF, "“Cyclic” heads the rows below"),
        ("agency,period,volume,unit,progam\n" + LONG, {}, "did you mean “program”"),
        ("agency,period,volume,unit,Program name\n" + LONG, {}, "did you mean “program”"),
        ("agency,period,volume,unit,Type\nalder,2024-12,1,af,Cyclic", {}, "it seems to give the program"),
        (
            {name: [["agency", "period", name], ["alder", "2024-12", 1]] for name in ("volume", "volumn")},
            AF,
            "sheet “volumn”, line 1, column volumn: there is no such column",
        ),
        ("agency,period,Volume (thousand AF)\nalder,2024-12,1", AF, "did you mean “volume”"),
        ("agency,period,Volume (CCF),unit\n" + LONG, {}, "the row says af, but the header says ccf"),
        ("agency,period,Volume (CCF)\nalder,2024-12,1", AF, "the header says ccf, but af was given"),
        (HEADER + "alder,Dec-24,10,af\nbirch,Dec-24,30,af", {}, "“Dec-24” is ambiguous"),
        (HEADER + "alder,Jul 31,10,af\nalder,Sep 30,30,af", {}, "“Jul 31” is ambiguous"),
        (HEADER + 'alder,2024-12,"1,200",af\nbirch,2024-12,"1,50",af', {}, "“1,50” is ambiguous"),
        (HEADER + LONG, {"headers": {"Kind": "program"}}, "there is no header “Kind”"),
        (HEADER + LONG, {"fills": {"units": "af"}}, "There is no column “units”"),
        (HEADER + LONG, {"sheet": "Two"}, "there is no sheet “Two”"),
        (HEADER + LONG, {"spellings": {"Birch Flat": "alder"}}, "another's name"),
    ],
)
def test_what_the_file_leaves_open_is_refused(utility, data, options, cause):
    with pytest.raises(Refused, match=cause):
        take(utility, data, **options)
    assert not stored()


def test_totals_that_differ_are_named_and_the_figures_imported(utility):
    text = "Customer,Dec 2024,Jan 2025,Total\nalder,10,20.5,31.5\nbirch,30,,30\nTotal,41,20.5,61.5\n"
    assert said(take(utility, text, **AF)).splitlines() == [
        "totals are left out: line 4; column “Total”",
        "line 4, column Dec 2024: the total here is 41, but its figures add up to 40",
        "line 2, column Total: the total here is 31.5, but its figures add up to 30.5",
    ]
    assert stored() == TIDY


def test_the_word_total_in_a_name_drops_no_row(utility):
    assert len(take(utility, "Customer,Dec 2024,Jan 2025\nalder,1,2\nTotal Water,1,2", **AF).rows) == 4
    rows = "alder,2025-07-15,Repair,5\nalder,2025-07-15,Total rebuild,5\nalder,2025-07-15,Total,7"
    assert len(take(utility, f"agency,posted_on,description,amount\n{rows}", "one-off-charges").rows) == 3


def test_every_sheet_is_read_or_named(utility):
    def hide(book):
        book["Draft"].sheet_state = "hidden"

    sheets = {
        "Old": [["agency", "period", "volume", "unit", "Clerk"], ["alder", "2024-12", 10, "af", "Desk"]],
        "New": [["Customer", "Month", "AF"], ["alder", "2025-01", 20.5], ["birch", "2024-12", 30]],
        "Draft": [["agency", "period", "volume", "unit"], ["birch", "2025-01", 1, "af"]],
        "People": [["Agency", "Phone"], ["alder", "555"]],
        "Notes": [["Read by the field crew."]],
    }
    assert said(take(utility, workbook(sheets, hide))).splitlines() == [
        "sheet “Draft”: passed over, since it is hidden",
        "sheet “People”: passed over, since it has no column for period, volume",
        "sheet “Notes”: passed over, since no row names our columns",
        "sheet “Old”, line 1: columns that are not ours are not read: “Clerk”",
    ]
    assert stored() == TIDY
    assert len(take(utility, workbook(sheets, hide), sheet="draft").rows) == 1


def test_a_row_that_two_sheets_give_is_refused(utility):
    rows = [HEADER.strip().split(","), ["alder", "2024-12", 10, "af"]]
    with pytest.raises(BadFile, match=r"sheet “B”, line 2, .*: it repeats line 2 of the sheet “A”"):
        take(utility, {"A": rows, "B": rows})


def test_a_sheet_that_is_named_for_a_program_is_not_taken_as_full_service(utility):
    outcome = take(utility, {"Cyclic": [HEADER.strip().split(","), ["alder", "2024-12", 10, "af"]]})
    assert column(outcome, "program") == ["Cyclic"] and "every row is read as “Cyclic”" in said(outcome)
    assert "a title mentions “Cyclic”" in said(take(utility, f"Cyclic water sold\n{HEADER}{LONG}"))


def test_other_tables_may_be_wide_too(utility):
    assert column(take(utility, "Agency,FY2023-24,FY2024-25\nalder,5,6\n", "recycled-use"), "af") == [
        "5",
        "6",
    ]
    assert column(take(utility, "Agency,2023,2024\nalder,5,6\n", "peak-flows"), "period") == ["2023", "2024"]
    with pytest.raises(BadFile, match="these figures are in ccf, but af takes af"):
        take(utility, "Agency (CCF),FY2023-24,FY2024-25\nalder,5,6\n", "recycled-use")


@pytest.mark.parametrize(
    ("days", "order", "read"),
    [
        ("7/12/2025 7/13/2025", "", "2025-07-12 2025-07-13"),
        ("7/12/2025 13/12/2025", "", "2025-12-07 2025-12-13"),
        ("7/12/25 7/13/25", "", "2025-07-12 2025-07-13"),
        ("7/12/2025", "dmy", "2025-12-07"),
        ("45850 12-Jul-25 20250712", "", "2025-07-12 2025-07-12 2025-07-12"),
        ("7/12/2025 7/11/2025", "", "is ambiguous .* .and 1 more like it"),
        ("7/12/2025 7/13/2025 13/7/2025", "", "is ambiguous"),
        ("13/7/2025", "mdy", "is not a date with its month first"),
    ],
)
def test_a_column_settles_the_order_of_its_dates(utility, days, order, read):
    rows = "".join(f"alder,{day},Charge {n},{n}\n" for n, day in enumerate(days.split(), 1))
    arguments = utility, f"agency,posted_on,description,amount\n{rows}", "one-off-charges"
    if read.startswith("is"):
        with pytest.raises(BadFile, match=read):
            take(*arguments, date_order=order)
    else:
        assert column(take(*arguments, date_order=order), "posted_on") == read.split()


def test_figures_as_a_ledger_prints_them(utility):
    rows = 'alder,2025-07-15,A," $(1,250.00)"\nalder,2025-07-15,B,80.50-\nalder,2025-07-15,C,($3.00)'
    outcome = take(utility, f"agency,posted_on,description,amount\n{rows}", "one-off-charges")
    assert column(outcome, "amount") == ["-1250.00", "-80.50", "-3.00"]
    outcome = take(utility, "Customer,Dec 2024,Jan 2025\nalder, - ,\n", **AF)
    assert column(outcome, "volume") == ["0"] and "a dash is read as zero, on line 2" in said(outcome)


def test_a_date_that_is_decades_off_is_flagged(utility):
    assert "line 5, column period: 1925-07 is decades" in said(
        take(utility, f"{HEADER}{LONG}birch,1925-07,30,af")
    )


def test_headers_and_spellings_are_remembered_but_a_unit_is_not_assumed(utility):
    text, headers = (
        "Who,When,Sold\nAlder Ck.,2024-12,10",
        {"Who": "agency", "When": "period", "Sold": "volume"},
    )
    take(utility, text, headers=headers, spellings={"Alder Ck.": "alder"}, **AF)
    outcome = take(utility, text.replace("2024-12", "2025-01"), **AF)
    assert column(outcome, "agency") == ["Alder Creek"] and "as in an earlier file, “Who” is" in said(outcome)
    with pytest.raises(BadFile, match="column unit: the column is missing"):
        take(utility, text)


def test_a_file_that_is_all_wrong_stops_at_a_hundred_faults(utility):
    with pytest.raises(BadFile) as refused:
        take(utility, HEADER + "".join(f"nobody {n},2024-07,1,af\n" for n in range(5000)))
    assert len(refused.value.faults) == 101 and "checking stopped" in refused.value.faults[-1].cause


def test_a_preview_that_the_records_have_outrun_is_shown_again(utility):
    def confirm(page):
        fields = {field.name: field.value() or "" for field in page.context["confirm_form"]}
        return client.post("/admin/agencies/delivery/process_import/", fields)

    client = signed_in(person(utility, "staff"))
    load(utility, "deliveries", HEADER + "alder,2024-12,250,af")
    file = SimpleUploadedFile("sales.csv", b"agency,period,volume\nalder,2024-12,240")
    sent = {"import_file": file, "format": 0, "fill:unit": "af"}
    preview = client.post("/admin/agencies/delivery/import/", sent)
    assert "250 → 240" in preview.text
    load(utility, "deliveries", HEADER + "alder,2024-12,230,af")
    again = confirm(preview)
    assert "230 → 240" in again.text and "have changed since the preview" in again.text
    assert Delivery.objects.get().volume == 230
    assert confirm(again).status_code == 302 and Delivery.objects.get().volume == 240


def test_an_import_for_a_feature_that_is_off_says_so(utility):
    load(None, "utilities", f"code,name,features\n{utility.code},{utility.name},invoices")
    utility.refresh_from_db()
    assert "switched off" in said(take(utility, "agency,year,af\nalder,FY2024-25,5", "recycled-use"))
    assert not take(utility, HEADER + LONG).warnings


@pytest.mark.parametrize("extra", ["", ",signed"])
@pytest.mark.parametrize("count", [1, 3])
def test_a_row_of_a_name_and_days_is_not_taken_for_a_wide_header(utility, count, extra):
    load(utility, "agencies", "code,name\nalder,Alder")
    rows = [f"alder,200{n}-01-01,200{n}-12-31{extra and ',1999-05-05'}" for n in range(count)]
    load(utility, "contracts", "\n".join([f"agency,starts,ends{extra}", *rows]))
    assert Contract.objects.count() == count
