"""Invoices, imputed sales, excess use and forecasts agree, whichever way the price is set."""

from datetime import date
from decimal import Decimal as D
from fractions import Fraction as F

import pytest

from agencies.core.quantities.periods import Month
from agencies.minimums.services.outlook import load_outlook
from agencies.minimums.wording.outlook import what_it_costs
from agencies.services.prices import WaterPrices
from shortage.plan.rules.accounts import PartyYear, Rationing
from shortage.plan.rules.excess_use import price_excess
from shortage.plan.rules.multipliers import parse_multipliers
from tariffs.engine import read_schedule
from tariffs.schedules.models import RateSchedule
from tariffs.schedules.services.quotes import quote
from tariffs.schedules.services.versions import adopt, make_draft, propose
from tests.helpers import agency, csv_rows, zanjero
from tests.tariffs.billing.office import amounts, findings, on

HEADER = "table,name,label,when,up_to,value,kind,quantity,unit\n"
TIERS = """input,usage,Water,,,,number,,CCF
input,month,Month,,,,whole,,
input,drought_stage,Stage,,,0,whole,,
charge,service,Service,,,,,,
rate,service,,,,100,,,
charge,flow,Water,,,,tiered,usage,CCF
rate,flow,,"month=7, 8",500,3,,,
rate,flow,,"month=7, 8",,4,,,
rate,flow,,,,2,,,
charge,drought,Drought surcharge,drought_stage>0,,,,flow,$
rate,drought,,,,10%,,,
"""
TREATED = """input,usage,Water,,,,number,,AF
input,treated,Treated,,,,yes-no,,
charge,service,Service,,,,,,
rate,service,,,,100,,,
charge,flow,Water,,,,,usage,AF
rate,flow,,treated=yes,,900,,,
rate,flow,,,,500,,,
"""
WAYS = {
    "schedule": ("delivery-schedules", "first_month,schedule", "{},water"),
    "program": ("program-rules", "program,effective,schedule", "full-service,{},water"),
}


def add_schedule(utility, rows=TIERS, code="water"):
    schedule = RateSchedule.objects.create(utility=utility, code=code, name=code.title(), kind="wholesale")
    draft = make_draft(schedule, read_schedule((HEADER + rows).encode()), date(2023, 7, 1))
    adopt(propose(draft), draft.effective, "Resolution 1", guarded=False)
    return schedule


@pytest.fixture(params=WAYS)
def use_from(request, office):
    kind, header, row = WAYS[request.param]
    add_schedule(office.utility)
    return lambda month: office.load(kind, header, row.format(month))


def test_tiers_and_seasons_are_billed_with_no_tier_1_maximum(office, use_from):
    use_from("2024-07")
    assert office.bill("2024-07")["alder"].total == 100 + 500 * 3 + 500 * 4
    office.deliver("2024-08", 1, 1, 1)
    office.bill("2024-08")
    office.deliver("2024-09", 1000, 1, 1)
    assert office.bill("2024-09")["alder"].total == 100 + 1000 * 2
    assert not findings(office.utility)


@pytest.mark.parametrize(("starts", "surcharge"), [("2024-07-01", "350"), ("2024-07-22", "112.90")])
def test_a_declared_stage_is_on_the_invoice_as_in_the_quote(office, use_from, starts, surcharge):
    use_from("2024-07")
    office.load("drought-stages", "schedule,stage,starts,authority", f"water,1,{starts},Resolution 2")
    invoice = office.bill("2024-07")["alder"]
    assert [amount for title, amount in amounts(invoice).items() if "Drought" in title] == [D(surcharge)]
    quoted = quote(RateSchedule.objects.get(), {"usage": 1000}, date(2024, 7, 31), date(2024, 7, 1))
    assert invoice.total == quoted.bill.total == 3600 + D(surcharge)


def test_months_before_the_schedule_keep_the_single_rate(office, use_from):
    assert office.bill("2024-07")["alder"].total == 5000
    use_from("2024-08")
    office.deliver("2024-08", 100, 1, 1)
    assert office.bill("2024-08")["alder"].total == 100 + 300


def test_water_so_far_is_what_was_invoiced(office, use_from):
    use_from("2024-07")
    office.deliver("2023-07", 1000)
    with on("2024-08-10"):
        so_far = what_it_costs(load_outlook(office.alder))[0].facts[0]
    assert (so_far.label, so_far.value) == ("Water so far", "$3,600.00")
    planned = WaterPrices(office.utility).planned(office.alder, Month(2025, 1), F(50))
    assert sum(item.amount for item in planned) == 100 + 50 * 2


def test_imputed_sales_take_each_customers_own_price(office):
    add_schedule(office.utility)
    office.load("delivery-schedules", "first_month,schedule,agency", "2023-07,water,alder")
    rows = (f"{code},original,FY2023-24,0.748" for code in ("alder", "birch"))
    office.load("minimum-purchases", "agency,kind,first_year,mgd", *rows)
    office.deliver("FY2023-24", 365000, 364000)  # 0.748 mgd for 366 days is 366,000 CCF
    report = csv_rows(zanjero("report", "minimum-purchase", "--utility", "case", "--year", "FY2023-24"))
    assert {row["agency"]: D(row["imputed_charge"]) for row in report} == {"alder": 2000, "birch": 10000}


def test_excess_use_takes_each_customers_own_price():
    july = Month(2024, 7)
    regime = {july: Rationing(True, parse_multipliers("0:2"), own_rates=(("a", F(3)), ("b", None)))}
    charges = [
        price_excess(F(10), PartyYear(p, *[{july: F(n)} for n in (90, 90, 100)]), regime) for p in "ab"
    ]
    assert [charge for charge, _ in charges] == [10 * 2 * 3, None]


def test_treated_and_raw_water_are_priced_apart_and_blended_for_a_rate(office):
    add_schedule(office.utility, TREATED)
    office.load("delivery-schedules", "first_month,schedule,agency", "2024-08,water,alder")
    office.load(
        "connections", "agency,code,treated,in_service_from", "alder,T,yes,2024-08", "alder,R,no,2024-08"
    )
    office.load(
        "deliveries", "agency,period,volume,unit,connection", "alder,2024-08,3,af,T", "alder,2024-08,1,af,R"
    )
    prices = WaterPrices(office.utility)
    assert sum(item.amount for item in prices.delivered(office.alder, Month(2024, 8))) == 100 + 2700 + 500
    assert prices.rate_on(office.alder, date(2024, 8, 31)).dollars == 800
    assert prices.rate_on(agency(office.utility, "birch"), date(2024, 8, 31)).dollars == 6


def test_a_schedule_that_names_no_unit_holds_only_its_own_customers(office):
    add_schedule(office.utility, TIERS.replace("number,,CCF", "number,,"))
    office.load("delivery-schedules", "first_month,schedule,agency", "2024-07,water,alder")
    invoices = office.bill("2024-07")
    assert "needs one of these units" in invoices["alder"].remark
    assert (invoices["alder"].status, invoices["birch"].status) == ("held", "issued")


def test_an_imported_schedule_takes_a_kind_and_can_change_it(utility, tmp_path):
    (file := tmp_path / "water.csv").write_text(HEADER + TIERS)
    zanjero("schedule", "import", "fees", file, "--date", "2024-07-01", "--kind", "fee")
    assert RateSchedule.objects.get().kind == "fee"
    adopted = add_schedule(utility)
    adopted.kind = "rate"
    adopted.full_clean()
