import io
import subprocess
import sys
from pathlib import Path

import pytest
from django.core.management import CommandError, call_command

from tests.tariffs.rate_examples import OWRS, RATES
from tests.workbooks import workbook

WATER = RATES / "ebmud-water-2025-07-01.csv"
USAGE = "account,cust_class,usage_ccf,meter_size\n"
USAGE += "=A1,single-family,5,5/8\nB2,other,50,1\nC3,single-family,9,3/4\n"


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def bill(tmp_path):
    def run(text, *options, rates=WATER, stderr=None):
        (usage := tmp_path / "usage.csv").write_text(text)
        call_command(
            "bill", rates, usage, *options, stdout=(out := io.StringIO()), stderr=stderr or io.StringIO()
        )
        return out.getvalue().splitlines()

    return run


def test_rows_keep_their_order_and_gain_a_bill(bill):
    assert bill(USAGE) == [
        "account,cust_class,usage_ccf,meter_size,bill",
        "'=A1,single-family,5,5/8,66.30",
        "B2,other,50,1,466.94",
        "C3,single-family,9,3/4,100.38",
    ]


def test_its_own_output_can_be_billed_again(bill):
    assert bill("\n".join(bill(USAGE))) == bill(USAGE)


def test_summary(bill):
    assert bill(USAGE, "--summary") == [
        "cust_class,bills,usage_ccf,revenue",
        "other,1,50.00,466.94",
        "single-family,2,14.00,166.68",
        "TOTAL,3,64.00,633.62",
    ]


@pytest.mark.parametrize("options", [[], ["--summary"]])
def test_answers_that_are_not_used_are_counted_by_column_and_class(bill, options):
    rows = "single-family,5,2,1\n" * 1200 + "single-family,5,,1\nmulti-family,9,3,1\nother,9,4,1\n"
    rates, said = RATES / "ebmud-wastewater-2025-07-01.csv", io.StringIO()
    bill(f"class,usage,Dwellings,months\n{rows}", *options, rates=rates, stderr=said)
    assert said.getvalue().splitlines() == [
        "Note: “Dwellings” is given but not used in 1 row of non-residential, 1,200 rows of single-family: "
        "no charge there depends on it."
    ]


def test_an_assumed_answer_fills_only_what_is_missing(bill):
    rows = bill("class,usage,meter\nother,0,\nother,0,1\n", "--assume", "meter=2", "--assume", "months=2")
    assert rows[1:] == ["other,0,,236.74", "other,0,1,81.88"]


def test_a_row_that_cannot_be_priced_leaves_the_output_file_alone(bill, tmp_path):
    (output := tmp_path / "bills.csv").write_text("earlier")
    with pytest.raises(
        CommandError, match=r"usage.csv: line 5, column meter_size: .*\n1 row could not be priced"
    ):
        bill(USAGE + "D4,other,1,7\n", "--output", output)
    assert output.read_text() == "earlier"
    with pytest.raises(CommandError):
        bill(USAGE + "D4,other,1,7\n", "--output", output, "--keep-going")
    assert output.read_text().endswith("100.38\nD4,other,1,7,\n")


def test_a_terminal_gets_a_progress_bar_and_a_misspelt_column_a_note(bill):
    bill("class,usage,meter,elevaton band\nother,1,1,2\n", stderr=(terminal := Terminal()))
    assert "Rating" in terminal.getvalue()
    assert "is elevation_band meant?" in terminal.getvalue()


def test_an_owrs_file_whose_field_a_column_overrides(bill, tmp_path):
    (rates := tmp_path / "rates.txt").write_text(OWRS)
    rows = bill("cust_class,usage_ccf,meter_size,service_charge\nHOME,1,1,\nHOME,1,1,0.05\n", rates=rates)
    assert [row.rpartition(",")[2] for row in rows[1:]] == ["19.50", "2.05"]


def test_as_a_process_it_needs_no_database_and_shows_no_traceback(tmp_path, monkeypatch):
    monkeypatch.setenv("ZANJERO_HOME", str(tmp_path / "home"))
    command = [sys.executable, Path(__file__).parents[3] / "manage.py", "bill", WATER, tmp_path / "none.csv"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr.endswith("none.csv: No such file or directory\n")
    assert not (tmp_path / "home").exists()


def test_owrs_prices_a_negative_reading_and_names_its_line(bill, tmp_path):
    (rates := tmp_path / "rates.owrs").write_text(OWRS)
    usage = "cust_class,meter_size,usage_ccf\nHOME,1,4\nHOME,1,-4\nHOME,1,-0.0000001\n"
    bills = bill(usage, rates=rates, stderr=(notes := io.StringIO()))
    assert [row.split(",")[-1] for row in bills[1:]] == ["25.50", "17.50", "17.50"]
    assert "below zero on lines 3, 4." in notes.getvalue()


def test_columns_may_be_headed_as_the_forms_are_labeled(bill):
    rows = bill("Customer Class,Meter Size,Water used (HCF)\nSingle Family,5/8,5 CCF\n")
    assert rows[1] == "Single Family,5/8,5 CCF,66.30"


@pytest.mark.parametrize(
    ("column", "cell", "note"),
    [
        ("Billing period", "2025-07", "is months meant?"),
        ("Months billed", "2", "is months meant?"),
        ("usage_ccf", "9", "since “usage” gives usage"),
        ("Month", "2025-07", ""),
    ],
)
def test_a_column_that_looks_like_an_input_is_not_passed_over_in_silence(bill, column, cell, note):
    rows = bill(f"class,meter,usage,{column}\nsingle-family,5/8,5,{cell}\n", stderr=(said := io.StringIO()))
    assert rows[1].endswith(",66.30") and note in said.getvalue() and bool(note) == bool(said.getvalue())


def test_csv_is_not_written_under_a_workbook_s_name(bill, tmp_path):
    with pytest.raises(CommandError, match="written as CSV"):
        bill(USAGE, "--output", tmp_path / "bills.xlsx")
    assert not (tmp_path / "bills.xlsx").exists()


def test_usage_may_come_from_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(USAGE.encode())))
    call_command("bill", WATER, "-", "--summary", stdout=(out := io.StringIO()))
    assert "TOTAL,3,64.00,633.62" in out.getvalue()


def test_a_name_is_preferred_to_a_label(bill):
    rows = bill("Customer class,cust_class,meter,usage\nHouse,single-family,5/8,5\n")
    assert rows[1].endswith(",66.30")


def test_every_sheet_of_a_workbook_is_billed_under_one_header(tmp_path):
    sheets = {
        "Cycle 1": [["Usage"], ["account", "class", "usage", "meter"], ["B2", "other", 50, 1]],
        "Cycle 2": [["Usage", "Meter", "Class", "Route"], [5, "5/8", "single-family", 7]],
        "Counts": [["Class", "Accounts"], ["other", 1]],
        "Notes": [["Read by the field crew."]],
    }
    (usage := tmp_path / "usage.xlsx").write_bytes(workbook(sheets))
    call_command("bill", WATER, usage, stdout=(out := io.StringIO()), stderr=(notes := io.StringIO()))
    assert out.getvalue().splitlines() == [
        "account,class,usage,meter,Route,bill",
        "B2,other,50,1,,466.94",
        ",single-family,5,5/8,7,66.30",
    ]
    assert "Sheet “Notes”: passed over" in notes.getvalue()


def test_rates_that_are_not_per_ccf_say_so(bill, tmp_path):
    (rates := tmp_path / "rates.owrs").write_text(
        "metadata: {bill_unit: kgal}\nrate_structure: {HOME: {bill: 2*usage_ccf}}"
    )
    assert (
        bill("cust_class,usage_ccf\nHOME,3", rates=rates, stderr=(notes := io.StringIO()))[1] == "HOME,3,6.00"
    )
    assert "water used is read as kgal" in notes.getvalue()
