"""From a member's deliveries to its invoices. The expected figures are Table 1's rates, multiplied out."""

from datetime import date
from decimal import Decimal

import pytest

from agencies.core.errors import BadFile
from agencies.core.quantities.periods import Month, Year
from agencies.models import Connection
from tariffs.wholesale.models import ChargeKind
from tariffs.wholesale.rules.sales import months_between
from tariffs.wholesale.services.assessments import assess
from tariffs.wholesale.services.ledger import SalesLedger
from tariffs.wholesale.services.supply import SupplyAccounts
from tests.agencies.test_api import api
from tests.helpers import agency, load, person
from tests.tariffs.billing.office import amounts, bill, findings, on
from tests.tariffs.wholesale.records import deliver, history, report

RTS, METERED = "readiness-to-serve", "agency,month,meter,volume,unit\n"


@pytest.fixture
def district(district):
    """Hill has a quarter of the firm demand, a peak of 12 cfs, and a Tier 1 Maximum of 600 AF a year."""
    history(district, hill=100, vale=300)
    for code in ("hill", "vale"):
        deliver(district, code, "2020-07", *[50] * 17)
    charges = f"2021,{RTS},80000\n2022,{RTS},112000\n2022,capacity,12200"
    load(district, "annual-charges", f"year,charge,amount\n{charges}")
    peaks = (
        f"{code},{year},{cfs}" for code, cfs in (("hill", 12), ("vale", 30)) for year in (2018, 2019, 2020)
    )
    load(district, "peak-flows", "agency,period,cfs\n" + "\n".join(peaks))
    load(district, "payment-plans", f"agency,charge,plan,year\nhill,{RTS},quarterly,FY2021-22")
    load(district, "billing-setup", "first_month,due_at_month_end\n2021-12,yes")
    load(district, "meter-volumes", METERED + "hill,2021-12,H-1,80.5,af\nhill,2022-01,H-1,40,af")
    rows = "vale,2021-12,V-1,10,af\nvale,2021-12,V-2,200,af"
    load(district, "meter-volumes", METERED + rows)
    with on("2021-06-15"):
        assess(SalesLedger(district), ChargeKind.READINESS, Year(2021))
        assess(SalesLedger(district), ChargeKind.CAPACITY, Year(2022, 1))
    return district


def test_two_invoices_across_a_change_of_rates_with_tier_2_installments_and_a_correction(district):
    december = bill(district, "2021-12")
    af = Decimal("80.5")
    assert amounts(december["hill"]) == {
        "Tier 1 Supply Rate": af * 243,
        "System Access Rate": af * 373,
        "System Power Rate": af * 161,
        "Treatment Surcharge": af * 327,
        "Tier 2 difference": (11 * 50 + af - 600) * (285 - 243),
    }
    # Vale pays a twelfth of three quarters of ($80,000 + $112,000) ÷ 2.
    assert december["vale"].total == 10 * 1104 + 200 * 777 + 6000
    assert december["hill"].due_on == date(2022, 2, 28)

    load(district, "meter-volumes", METERED + "hill,2021-12,H-1,45,af")
    january = bill(district, "2022-01")
    water, readiness, capacity = 40 * 1143, 24_000 // 4, 12 * 12_200 // 12
    credit = (af - 45) * 1104 + Decimal("30.5") * 42
    assert january["hill"].total == water + readiness + capacity - credit == 23_447
    assert all(line.working for line in january["hill"].lines.all())
    assert january["vale"].remark == "No delivery is recorded for January 2022. If there was none, enter 0."
    assert findings(district) == []


def test_a_certification_brings_its_credit_on_the_next_invoice(district):
    bill(district, "2021-12")
    row = "hill,2021-12,emergency-storage,yes,20,2022-01-20,accepted"
    load(district, "certifications", f"agency,month,program,treated,af,received,status\n{row}")
    lines = bill(district, "2022-01")["hill"].lines.filter(is_correction=True)
    assert [(line.description, line.quantity, line.amount) for line in lines] == [
        ("Tier 2 difference", -20, -20 * 42)
    ]


def test_a_water_line_leads_back_to_each_meter_certification_and_rate(district):
    load(district, "connections", "agency,code,treated\nhill,H-2,yes")
    load(district, "meter-volumes", METERED + "hill,2021-12,H-2,4356,ccf")
    row = "hill,2021-12,cyclic,yes,20,2022-01-02,accepted"
    load(district, "certifications", f"agency,month,program,treated,af,received,status\n{row}")
    invoice = bill(district, "2021-12")["hill"]
    working = invoice.lines.get(description="Tier 1 Supply Rate").line.working
    assert [(step.calculation, step.result) for step in working] == [
        ("20 AF certified from Full service", "20 AF"),
        ("20 AF × $243.00, the rate from January 1, 2021", "$4,860.00"),
        ("80.5 AF at H-1 + 10 AF (4,356 CCF) at H-2 − 20 AF certified as Cyclic", "70.5 AF"),
        ("70.5 AF × $243.00, the rate from January 1, 2021", "$17,131.50"),
    ]
    assert [row.cells for row in invoice.notice.letter.blocks[-2].rows] == [
        ("H-1", "Full service", "80.5 AF"),
        ("H-2", "Full service", "4,356 CCF"),
    ]


def test_an_installment_shows_the_ten_years_behind_it(district):
    working = bill(district, "2021-12")["vale"].lines.get(kind="installment").line.working
    assert working[0].calculation == " + ".join(["300"] * 10)
    assert working[3].calculation == "3,000 AF ÷ 4,000 AF × $80,000 × 6 ÷ 12"


@pytest.mark.parametrize("order", ["", "hill,2019,2023,100", "hill,2017,2026,200", "hill,2012,2021,200"])
def test_the_short_way_to_rule_out_tier_2_agrees_with_each_months_own_standing(district, order):
    if order:
        load(district, "purchase-orders", f"agency,first_year,last_year,base_af\n{order}")
    deliver(district, "hill", "2022-03", 700)  # February is missing.
    supply, hill, due = SupplyAccounts(SalesLedger(district)), agency(district, "hill"), 0
    for month in months_between(Month(2020, 7), Month(2022, 4)):
        standing = supply.standing(hill, month)
        billed = any(water.billed == month for water in standing.position.tier2)
        assert supply.surely_no_tier2(hill, month) == (not billed and not standing.missing), month
        due += billed
    assert due or order.endswith("2023,100")


def test_a_gap_in_the_ten_years_is_named_on_its_agencys_row_alone(district):
    load(district, "agencies", "code,name\nnew,New")
    assert report(RTS, "2022", "charge", "note") == {
        "hill": ("", "The shares wait for another agency's deliveries."),
        "new": ("", "New has no delivery for July 2010 to June 2020."),
        "vale": ("", "The shares wait for another agency's deliveries."),
    }


def test_a_flow_of_the_future_is_imported_with_a_warning(district):
    outcome = load(district, "peak-flows", "agency,period,cfs\nhill,2199,4")
    assert "2199 has not begun" in outcome.warnings[0].cause


def test_the_api_takes_staffs_rows_and_refuses_a_field_that_it_would_ignore(district):
    order = {"agency": "vale", "first_year": 2025, "last_year": 2034, "base_af": "10", "in_parts": False}
    staff, ours = api(person(district, "staff")), {"utility": district.code}
    assert staff.post("/api/v1/purchase-orders/", ours | order, format="json").json()["new"] == 1
    member = api(person(district, "customer", agency(district, "hill")))
    choice = {"agency": "hill", "charge": "capacity", "plan": "quarterly", "year": "2022"}
    answer = member.post("/api/v1/payment-plans/", ours | choice, format="json")
    assert answer.json() == {"year": ["There is no such field."]}


def treatment(invoice):
    return {line.month: line.amount for line in invoice.lines.filter(description="Treatment Surcharge")}


@pytest.mark.parametrize(
    ("rows", "billed"),
    [
        ("treated\nvale,V-2,yes", {Month(2022, 1): 11 * 344}),
        ("treated,treated_since\nvale,V-2,yes,", {Month(2022, 1): 11 * 344}),
        ("treated,treated_since\nvale,V-2,yes,2022-02", {Month(2022, 1): 344}),
        (
            "treated,treated_since\nvale,V-2,yes,2021-12",
            {Month(2022, 1): 11 * 344, Month(2021, 12): 200 * 327},
        ),
        ("treated\nvale,V-1,no", {}),
    ],
)
def test_a_change_of_treatment_reaches_invoiced_months_only_by_its_date(district, rows, billed):
    bill(district, "2021-12")
    for _ in range(2):
        load(district, "connections", f"agency,code,{rows}")
    load(district, "meter-volumes", METERED + "vale,2022-01,V-1,1,af\nvale,2022-01,V-2,10,af")
    assert treatment(bill(district, "2022-01")["vale"]) == billed


def test_a_tick_with_no_date_is_dated_aloud_and_can_be_taken_back_until_it_is_invoiced(district):
    def tick(answer):
        return load(district, "connections", f"agency,code,treated\nvale,V-2,{answer}").warnings

    bill(district, "2021-12")
    assert "counts as treated from January 2022" in tick("yes")[0].cause
    assert not tick("no") and Connection.objects.get(code="V-2").treated_since is None
    tick("yes")
    load(district, "meter-volumes", METERED + "vale,2022-01,V-1,1,af\nvale,2022-01,V-2,10,af")
    bill(district, "2022-01")
    with pytest.raises(BadFile, match="column treated_since: its water has changed once already"):
        tick("no")
