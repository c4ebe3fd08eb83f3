"""A pumping account from its records to its pages. Each figure is worked out beside its test."""

from datetime import date

import pytest

from agencies.core import clock
from agencies.core.errors import BadFile
from agencies.core.quantities.periods import Month
from agencies.models import Utility
from tariffs.pumping.models import PumpingAccount
from tests.helpers import agency, csv_rows, load, person, signed_in, zanjero
from tests.tariffs.schedules.pages import words

EXAMPLES = ["irrigation"]


@pytest.fixture
def pump(examples):
    """50 HP, on season from April to September, and no readings yet."""
    utility = Utility.objects.get(code="irrigation")
    load(utility, "agencies", "code,name\nfarm,Made-up Farm")
    load(utility, "pumping-accounts", "agency,code,schedule\nfarm,T-1,pumping")
    load(utility, "pumping-loads", "account,effective,horsepower\nT-1,2025-01-01,50")
    load(utility, "pumping-seasons", "account,year,first_month\nT-1,2025,4")
    with clock.pretend(date(2026, 6, 15)):
        yield PumpingAccount.objects.get(code="T-1")


@pytest.fixture
def grower(pump):
    return signed_in(person(pump.utility, "customer", pump.agency))


def read(pump, *rows):
    lines = ["account,first_day,last_day,kwh,opening,closing", *(f"T-1,{row}" for row in rows)]
    load(pump.utility, "pumping-readings", "\n".join(lines))


def report(year):
    rows = csv_rows(zanjero("report", "pumping-bills", "--utility", "irrigation", "--year", year))
    return [row for row in rows if row["account"] == "T-1"]


def test_the_customer_sees_the_cheapest_six_months(pump, grower):
    year = [Month(2025, number) for number in range(1, 13)]
    read(pump, *(f"{m.first},{m.last},{10_000 * (5 <= m.month <= 10)},no,no" for m in year))
    # Six months of 13.50 + 150 + 918, and an idle April of 163.50
    shown = words(grower.get(pump.get_absolute_url()))
    assert "Billed $6,652.50" in shown and "May to October It would have cost $6,489.00" in shown
    assert "May to October would have saved $163.50" in words(grower.get("/", follow=True))
    seasons = grower.get(f"/api/v1/pumping-accounts/{pump.pk}/seasons/", {"year": "2025"}).json()["seasons"]
    assert (len(seasons), seasons[0]) == (12, {"first_month": 5, "months": 6, "total": "6489.00"})


def test_a_short_first_bill_a_closing_bill_and_a_reconnection(pump, grower):
    read(pump, "2025-06-22,2025-06-30,1000,yes,no", "2025-07-01,2025-07-31,0,no,no")
    read(pump, "2025-08-01,2025-08-16,0,no,yes")
    # 163.50 + 150 × 9 / 30 + 91.80, then 13.50 + 150 × 16 / 30
    assert [row["amount"] for row in report(2025)] == ["0.00", "300.30", "93.50"]
    # 75 for August, 163.50, 2 × 215.50 for April and May, and 200 × 14 / 30 for June
    assert "$762.83" in words(grower.get(pump.get_absolute_url())).partition("Due if you reconnect today")[2]
    read(pump, "2026-05-10,2026-05-31,0,yes,no")
    assert [(row["amount"], row["reconnection"]) for row in report(2026)] == [("162.17", "514.00")]
    page = pump.agency.url("schedules:pump-bill", pump.code, pump.readings.first().pk)
    assert "Due before service resumed" in words(grower.get(page))
    assert "Amount $676.17" in words(grower.get(page))  # 162.17 + 514.00
    assert "$162.17" in (listed := words(grower.get(pump.get_absolute_url()))) and "$514.00" in listed
    assert grower.get(page, {"pdf": ""})["Content-Type"] == "application/pdf"


def test_a_new_load_applies_from_its_day(pump):
    load(pump.utility, "pumping-loads", "account,effective,horsepower\nT-1,2025-06-01,100")
    read(pump, "2025-05-01,2025-05-31,0,no,no", "2025-06-01,2025-06-30,0,no,no")
    assert [row["amount"] for row in report(2025)] == ["163.50", "313.50"]


def test_a_bill_that_lacks_a_record_is_held_and_a_gap_is_named(pump, grower):
    pump.loads.update(effective=date(2025, 6, 1))
    read(pump, "2025-04-01,2025-04-30,10,no,no", "2025-06-01,2025-06-30,0,no,no")
    assert [row["amount"] for row in report(2025)] == ["", "163.50"]
    shown = words(grower.get(pump.get_absolute_url()))
    assert "No connected load is recorded for April 30, 2025" in shown
    assert "There is no reading for May 1 to May 31, 2025" in shown


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2025-05-31,2025-06-29,1,no,no", "overlaps"),
        ("2025-06-01,2025-08-31,1,no,no", "no monthly period"),
        ("2025-06-01,2025-06-30,-1,no,no", "kwh"),
    ],
)
def test_bad_readings_are_refused_together(pump, row, cause):
    with pytest.raises(BadFile, match=cause):
        read(pump, "2025-05-01,2025-05-31,1,no,no", row)
    assert not pump.readings.exists()


def test_the_customer_chooses_next_year_s_season_only(pump, grower):
    url = pump.agency.url("schedules:pump-season", pump.code)
    assert "6 to 12 months" in words(grower.post(url, {"year": 2027, "first_month": 5, "months": 5}))
    assert "but not for 2026" in words(grower.post(url, {"year": 2026, "first_month": 5, "months": 6}))
    grower.post(url, {"year": 2027, "first_month": 11, "months": 6})
    assert [str(choice) for choice in pump.seasons.all()] == [
        "April to September, from 2025",
        "November to April, from 2027",
    ]


def test_another_customer_sees_nothing_of_it(pump):
    other = signed_in(person(pump.utility, "customer", agency(pump.utility, "dairy")))
    for url in (pump.get_absolute_url(), f"/api/v1/pumping-accounts/{pump.pk}/bills/"):
        assert other.get(url).status_code == 404
    auditor = signed_in(person(pump.utility, "auditor"))
    url = pump.agency.url("schedules:pump-season", pump.code)
    assert auditor.post(url, {"year": 2027, "first_month": 5, "months": 6}).status_code == 403
