"""The fixed charges, from assessment through notice and installments to reconciliation."""

from datetime import date
from decimal import Decimal

import pytest

from agencies.core import clock
from agencies.core.errors import Missing
from agencies.core.notices.corrections import outdated_notices
from agencies.core.quantities.periods import Year
from agencies.models import Notice, Step
from tariffs.wholesale.models import Assessment, ChargeKind
from tariffs.wholesale.services.assessments import assess, assess_once, choose_plan
from tariffs.wholesale.services.ledger import SalesLedger
from tariffs.wholesale.services.projects import Incentives
from tests.helpers import agency, calendar_on, load, person, signed_in
from tests.tariffs.wholesale.records import deliver, history, lines, report

LEVY = "agency,year,parcel_charge,units,carry_forward,collected\n"
COSTS = "year,uncollected_percent,administration_per_unit,actual_administration\n"
RTS, FY = "readiness-to-serve", Year(2021)


@pytest.fixture
def district(district):
    """Hill has a quarter of the demand, and its Standby Charges net $9,500."""
    history(district, hill=100, vale=300)
    load(
        district,
        "annual-charges",
        f"year,charge,amount\n2021,{RTS},80000\n2022,{RTS},120000\n2022,capacity,1000",
    )
    peaks = (
        f"{code},{year},{cfs}" for code, cfs in (("hill", 12), ("vale", 30)) for year in range(2018, 2022)
    )
    load(district, "peak-flows", "agency,period,cfs\n" + "\n".join(peaks))
    load(district, "standby-years", COSTS + "FY2021-22,4,0.10,")
    load(district, "standby-levies", LEVY + "hill,FY2021-22,10,1000,no,")
    return district


def test_a_fiscal_year_pays_half_of_two_calendar_years(district):
    assert report(RTS, "FY2021-22", "charge", "net_charge") == {
        "hill": ("25000.00", "15500.00"),
        "vale": ("75000.00", "75000.00"),
    }
    assert report(RTS, "2022", "charge", "net_charge")["hill"] == ("30000.00", "")


def test_a_missing_year_or_amount_leaves_the_charge_empty(district):
    assert report(RTS, "FY2022-23", "share", "charge")["hill"] == ("", "")
    history(district, [2020], hill=100, vale=300)
    assert report(RTS, "FY2022-23", "share", "charge")["hill"] == ("25.00", "")


def test_emergency_storage_is_not_firm_demand_and_an_agency_that_joined_late_is_not_missing(district):
    load(district, "agencies", "code,name,served_from\nnew,New,2019-07")
    rows = "new,FY2019-20,1000,af,\nhill,FY2019-20,999,af,emergency-storage"
    load(district, "deliveries", "agency,period,volume,unit,program\n" + rows)
    assert report(RTS, "2022", "share") == {"hill": ("20.00",), "new": ("20.00",), "vale": ("60.00",)}


def test_an_exemption_lowers_the_standby_charges_and_not_the_charge(district):
    exemption = "hill,Park,FY2021-22,open-space,100,2021-01-15,accepted"
    load(
        district, "standby-exemptions", f"agency,parcel,first_year,ground,units,received,status\n{exemption}"
    )
    assert report(RTS, "FY2021-22", "charge", "standby")["hill"] == ("25000.00", "8550.00")


def test_an_excess_that_is_carried_forward_lowers_next_year(district):
    load(district, "standby-levies", LEVY + "hill,FY2021-22,10,3000,yes,")
    assess_once(district, FY)
    assert not lines(district, "charges", "hill", "2021-07")
    history(district, [2020], hill=100, vale=300)
    load(district, "annual-charges", f"year,charge,amount\n2023,{RTS},120000")
    with pytest.raises(Missing, match="standby year FY2022-23 is not entered"):
        assess(SalesLedger(district), RTS, FY + 1)
    assert report(RTS, "FY2022-23", "net_charge")["hill"] == ("26500.00",)  # 30,000 − (28,500 − 25,000)


def test_installments_follow_the_plan_that_was_chosen_by_july_31(district):
    with pytest.raises(Missing, match="FY2021-22 is not assessed"):
        lines(district, "charges", "hill", "2021-07")
    assess_once(district, FY)
    with clock.pretend(date(2021, 7, 31)):
        choose_plan(agency(district, "hill"), ChargeKind.READINESS, "quarterly")
        choose_plan(agency(district, "hill"), ChargeKind.CAPACITY, "semiannual")
    with clock.pretend(date(2021, 8, 1)):
        assert choose_plan(agency(district, "hill"), ChargeKind.READINESS, "monthly").year == FY + 1
    billed = {str(month): lines(district, "charges", "hill", str(month)) for month in FY.months}
    assert {month: sum(found.values()) for month, found in billed.items() if found} == {
        "2021-07": 3875,
        "2021-10": 3875,
        "2022-01": 3875,
        "2022-04": 3875 + 6000,
    }
    assert sorted(lines(district, "charges", "vale", "2022-02").values()) == [2500, 6250]


def test_the_effective_rate_comes_from_the_schedule_and_the_assessed_capacity_charges(district):
    assess_once(district, FY)
    load(district, "effective-rates", "year,tier1_af,tier2_af\n2022,1500,500")
    assert Incentives(district).effective_rate(2022).rate == 1175  # 1,143 + 42 ÷ 4 + 42,000 ÷ 2,000


def test_the_calendar_sends_each_notice_once_and_waits_for_its_inputs(district, mailoutbox):
    for day in ("2021-06-14", "2021-06-15", "2021-06-16"):
        calendar_on(district, day)
    notices = Notice.objects.filter(kind="fixed-charges")
    assert [(n.subject, n.issued_on) for n in notices] == [("FY2021-22", date(2021, 6, 15))] * 2
    [mail] = [mail for mail in mailoutbox if mail.to == ["hill@example.org"]]
    assert all(text in mail.body for text in ("$15,500.00", "$12,000.00", "July 31, 2021"))
    assert b"$7,750.00" in notices.get(agency__code="hill").pdf.read()

    calendar_on(district, "2022-09-30")
    assert (
        "collected in Hill"
        in Step.objects.get(rule__kind="standby-statement", subject="FY2021-22").waiting_for
    )
    load(district, "standby-levies", LEVY + "hill,FY2021-22,10,1000,no,9400")
    load(district, "standby-years", COSTS + "FY2021-22,4,0.10,120")
    calendar_on(district, "2022-09-30")
    assert "$220.00 below the estimate" in Notice.objects.get(kind="standby-statement").letter.summary
    Assessment.objects.create(
        utility=district,
        agency=agency(district, "vale"),
        charge=RTS,
        year=FY + 1,
        amount=0,
        steps=[],
        assessed_on=date(2022, 6, 1),
    )
    assert lines(district, "charges", "hill", "2022-09")["Readiness-to-Serve Adjustment, FY2021-22"] == 220


def test_a_corrected_delivery_changes_nothing_until_staff_assess_again(district):
    calendar_on(district, "2021-06-15")
    history(district, [2015], hill=1100)
    assert not outdated_notices(district)
    assert (assess(SalesLedger(district), RTS, FY), assess(SalesLedger(district), RTS, FY)) == (2, 0)
    assert len(outdated_notices(district)) == 2
    assert Assessment.objects.get(agency__code="hill", charge=RTS).amount == Decimal(40_000 - 9_500)


def test_a_utility_with_no_annual_charge_has_no_step_of_the_rate_cycle(utility):
    calendar_on(utility, "2021-06-15")
    assert not Step.objects.filter(rule__clause__startswith="Rate handbook").exists()


@pytest.mark.parametrize(("name", "charge"), [("capacity-charge", "$30,000.00"), (RTS, "another agency")])
def test_one_agencys_conflicting_records_are_not_shown_to_another(district, name, charge):
    deliver(district, "hill", "2020-07", 1000)
    columns = "agency,month,program,treated,af,received,status"
    load(district, "certifications", f"{columns}\nhill,2020-07,cyclic,yes,200,2020-09-01,accepted")
    deliver(district, "hill", "2020-07", 190)
    assert "only 190 AF" in report(name, 2022, "note")["hill"][0]
    vale = signed_in(person(district, "customer", agency(district, "vale")))
    page = vale.get(f"/u/case/reports/{name}/?year=2022").content.decode()
    assert charge in page and "190 AF" not in page
