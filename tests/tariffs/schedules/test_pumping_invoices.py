"""Schedule PI on invoices. In 2025, 50 HP on season costs $13.50 + $150 a month, and $0.0918 a kWh."""

from datetime import date, timedelta
from decimal import Decimal as D
from itertools import pairwise

import pytest

from portal.examples.schedules import example_schedule
from tariffs.pumping.models import PumpingAccount
from tariffs.pumping.services import histories
from tests.helpers import agency, load, person, signed_in
from tests.tariffs.billing.office import bill, findings


@pytest.fixture
def read(utility):
    example_schedule(utility, "pumping")
    load(utility, "agencies", "code,name\nfarm,Made-up Farm")
    load(utility, "contacts", "agency,name,email\nfarm,Office,farm@example.org")
    load(utility, "pumping-accounts", "agency,code,schedule\nfarm,T-1,pumping")
    load(utility, "pumping-loads", "account,effective,horsepower\nT-1,2025-01-01,50")
    load(utility, "pumping-seasons", "account,year,first_month\nT-1,2025,4")
    load(utility, "billing-setup", "first_month,bills_deliveries\n2025-04,no")

    def read(*rows):
        lines = ("T-1,2025-{},2025-{},{}".format(*row.split()) for row in rows)
        load(utility, "pumping-readings", "\n".join(["account,first_day,last_day,kwh", *lines]))

    return read


@pytest.fixture
def utility(utility):
    utility.code, utility.first_month = "irrigation", 1
    utility.save()
    return utility


def periods():
    return histories(PumpingAccount.objects.all())[0].periods


def test_a_bill_is_invoiced_stays_as_invoiced_and_is_corrected_on_the_next(utility, read):
    read("04-01 04-30 1000")
    april = bill(utility, "2025-04")["farm"]
    assert april.total == D("255.30")
    read("04-01 04-30 2000", "05-01 05-31 0")
    assert (periods()[0].bill.total, periods()[0].coming) == (D("255.30"), D("91.80"))
    farm = agency(utility, "farm")
    page = signed_in(person(utility, "customer", farm)).get(
        farm.url("schedules:pump-bill", "T-1", periods()[0].reading.pk)
    )
    assert f"as on invoice {april}" in page.text and "corrects it by +$91.80" in page.text
    assert bill(utility, "2025-05")["farm"].total == D("163.50") + D("91.80")
    assert (periods()[0].bill.total, periods()[0].coming) == (D("347.10"), 0)
    assert not findings(utility)


@pytest.mark.parametrize("later", [(), ("06-01 06-30 0",)])
def test_an_idle_month_with_no_reading_is_not_passed_over(utility, read, later):
    read("04-01 04-30 0", *later)
    bill(utility, "2025-04")
    assert "Account T-1 has no reading for May" in bill(utility, "2025-05")["farm"].remark


@pytest.mark.parametrize(
    "ends",
    [
        "03-31 04-30 05-31 06-30 07-31 09-01 10-01 10-31",
        "03-01 04-01 05-01 06-01 07-01 07-31 09-01 10-01 11-01",
        "03-15 04-15 05-15 06-15 07-15 08-15 09-15 10-15",
    ],
)
def test_a_season_has_six_bills_whatever_days_the_meter_is_read(read, ends):
    days = [date.fromisoformat(f"2025-{day}") for day in ends.split()]
    read(*(f"{first + timedelta(1):%m-%d} {last:%m-%d} 0" for first, last in pairwise(days)))
    assert sum(period.bill.total for period in periods()) == 6 * D("163.50")


def test_periods_that_pass_over_a_month_of_the_season_are_held(read):
    read("03-01 03-31 0", "04-01 05-14 0", "05-15 06-27 0", "06-28 08-10 0", "08-11 09-23 0")
    assert "No period belongs to" in " ".join(period.held for period in periods())
