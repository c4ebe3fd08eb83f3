"""Register readings become deliveries, and those invoices."""

from datetime import date
from decimal import Decimal as D

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agencies.core.errors import BadFile
from agencies.core.quantities.periods import DAY
from agencies.models import Connection, Delivery
from tariffs.billing.models import MeterReading, MeterVolume
from tariffs.billing.rules.registers import RegisterReading, intervals
from tests.forms import PageForm
from tests.helpers import person, signed_in
from tests.tariffs.billing.office import amounts, findings, on

START = "2024-06-30,1000"


@pytest.fixture
def metered(office):
    """Alder has the meter A, of four digits and ten CCF a step."""
    Delivery.objects.filter(agency=office.alder).delete()
    office.load("connections", "agency,code,meter_size,unit,multiplier,digits", "alder,A,2,ccf,10,4")
    return office


def read(office, *rows):
    header = "connection,date,reading,kind,month,multiplier"
    return office.load("readings", header, *(f"A,{row}" + "," * (4 - row.count(",")) for row in rows))


def delivered():
    return {str(row.period)[5:]: row.volume for row in Delivery.objects.filter(connection__code="A")}


@pytest.mark.parametrize(
    ("rows", "months"),
    [
        ([START], {}),
        ([START, "2024-07-26,1100"], {}),
        ([START, "2024-07-27,1100"], {"07": 1000}),
        (["2024-08-02,1100", "2024-07-01,1000"], {"07": 1000}),
        (["2024-06-30,9950", "2024-07-31,0020"], {"07": 700}),
        ([START, "2024-07-12,3,installed", "2024-07-12,1040,removed", "2024-07-31,10"], {"07": 470}),
        ([START, "2024-07-12,1040,removed", "2024-07-14,0,installed,,100", "2024-07-31,7"], {"07": 1100}),
        ([START, "2024-08-31,1062"], {"07": 310, "08": 310}),
        ([START, "2024-08-14,1045"], {"07": 450}),
        ([START, "2024-08-15,1046"], {"07": 310}),
        (["2024-06-10,1000", "2024-07-08,1010,,2024-07", "2024-08-01,1015"], {"07": 150}),
        ([START, "2024-07-31,1100,estimated", "2024-08-31,1130"], {"07": 1000, "08": 300}),
        ([START, "2024-07-31,1100,estimated", "2024-08-31,1080"], {"07": 800, "08": 0}),
        (["2024-06-30,9950", "2024-07-31,20,estimated", "2024-08-31,9990"], {"07": 400, "08": 0}),
        ([START, "2024-07-31,1100,estimated", "2024-07-31,1090"], {"07": 900}),
    ],
)
def test_readings_become_months(metered, rows, months):
    read(metered, *rows)
    assert delivered() == months
    assert not findings(metered.utility)


@pytest.mark.parametrize(
    ("row", "said"),
    [
        ("2024-07-31,900", "line 3, column reading: 900 on July 31, 2024 is below 1000 on June 30, 2024"),
        ("2024-07-31,10000", "line 3, column reading: .* more than the register's 4 digits"),
        ("2024-07-31,5,installed", "line 3, column kind: .* the old one's last reading"),
        ("2024-07-31,1100,,2023-07", "line 3, column month: July 2023 is not near"),
        ("2024-07-31,1100,,,5", "line 3, column multiplier"),
        ("2199-07-31,1100", "line 3, column date: .* in the future"),
    ],
)
def test_an_impossible_reading_is_refused_with_its_place(metered, row, said):
    with pytest.raises(BadFile, match=said):
        read(metered, START, row)
    assert not MeterReading.objects.exists() and not delivered()


@given(st.lists(st.tuples(st.integers(0, 4000), st.integers(1, 100), st.booleans()), min_size=1, max_size=12))
def test_no_water_is_lost_or_counted_twice(steps):
    day, used = date(2024, 1, 1), 0
    readings = [RegisterReading(day, D(0))]
    for number, (water, days, is_estimate) in enumerate(steps, 1):
        day, used = day + DAY * days, used + water
        guess = 500 * (is_estimate and number < len(steps))
        readings.append(RegisterReading(day, D((used + guess) % 10**4), "estimated" if guess else "actual"))
    shares = [share for each in intervals(readings, D(1), 4) for share in each.shares.values()]
    assert sum(shares) == used and min(shares) >= 0


def test_a_corrected_reading_corrects_both_months(metered):
    read(metered, START, "2024-07-31,1100", "2024-08-31,1200")
    metered.deliver("2024-08", None, 1, 1)
    metered.bill("2024-07"), metered.bill("2024-08")
    read(metered, "2024-07-31,1090", "2024-09-30,1200")
    assert amounts(metered.bill("2024-09")["alder"]) == {
        "Full service, connection A": 0,
        "Correction for July 2024: Full service, connection A": -100 * 5,
        "Correction for August 2024: Full service, connection A": 100 * 6,
    }


def test_a_missing_reading_holds_only_its_own_invoice(metered):
    read(metered, START, "2024-07-20,1100")
    invoices = metered.bill("2024-07")
    assert "Connection A has no readings that cover July 2024" in invoices["alder"].remark
    assert invoices["birch"].status == "issued"


def test_readings_replace_an_entered_figure_and_then_own_it(metered):
    metered.load("meter-volumes", "agency,month,meter,volume,unit", "alder,2024-07,A,990,ccf")
    [warning] = read(metered, START, "2024-07-31,1100").warnings
    assert "replace the 990 CCF" in warning.cause and not MeterVolume.objects.exists()
    for kind, header in (("deliveries", "period,connection"), ("meter-volumes", "month,meter")):
        with pytest.raises(BadFile, match=r"line 2.*correct the reading"):
            metered.load(kind, f"agency,{header},volume,unit", "alder,2024-07,A,5,ccf")
    Delivery.objects.filter(from_readings=True).update(volume=5)
    assert "differs from its readings" in findings(metered.utility)[-1]


def test_readings_are_refused_where_the_agencys_total_has_the_water(metered):
    metered.deliver("2024-07", 1000)
    with pytest.raises(BadFile, match="counted twice"):
        read(metered, START, "2024-07-31,1100")


def test_a_corrected_connection_corrects_its_deliveries(metered):
    read(metered, "2024-06-30,9950", "2024-07-31,20")
    [warning] = metered.load("connections", "agency,code,multiplier", "alder,A,100").warnings
    assert delivered() == {"07": 7000} and "corrects the deliveries of July 2024" in warning.cause
    with pytest.raises(BadFile, match="column digits: 20 on July 31, 2024 is below"):
        metered.load("connections", "agency,code,digits", "alder,A,6")


def test_deleting_readings_takes_their_water_unless_the_rest_is_impossible(metered):
    read(metered, START, "2024-07-12,1040,removed", "2024-07-12,0,installed", "2024-07-31,10")
    staff, url = signed_in(person(metered.utility, "staff")), "/admin/billing/meterreading/{}/delete/"
    page = PageForm(staff, url.format(MeterReading.objects.get(kind="removed").pk)).send(follow=True)
    assert "Nothing is deleted" in page.text and delivered() == {"07": 500}
    PageForm(staff, url.format(MeterReading.objects.get(reading=10).pk)).send()
    assert not delivered()


def test_the_form_at_the_meter_questions_an_unusual_reading(metered):
    read(metered, START, "2024-07-31,1100")
    staff, url = signed_in(person(metered.utility, "staff")), f"/u/case/meters/{Connection.objects.get().pk}/"
    with on("2024-08-31"):
        typed = {"date": "2024-08-31", "kind": "actual"}
        assert staff.get(url, typed | {"reading": "1210"}).json() == {
            "fine": True,
            "text": "That is 1,100 CCF since July 31, 2024.",
        }
        assert "is below 1100" in PageForm(staff, url).send(reading="1090").text
        assert (
            "gives 10,000 CCF in 31 days, where about 1,000 is usual"
            in PageForm(staff, url).send(reading="2100").text
        )
        assert "08" not in delivered()
        PageForm(staff, url).send(reading="2100", checked="on")
        assert "has a reading on that day" in PageForm(staff, url).send(reading="2100", checked="on").text
    assert delivered()["08"] == 10000


def test_an_exchange_is_entered_at_the_meter(metered):
    read(metered, START)
    staff, url = signed_in(person(metered.utility, "staff")), f"/u/case/meters/{Connection.objects.get().pk}/"
    with on("2024-07-31"):
        assert PageForm(staff, url).send(reading="1040", kind="removed", date="2024-07-12").url == url
        PageForm(staff, url).send(reading="0", date="2024-07-12", multiplier="100")
        PageForm(staff, url).send(reading="7")
    assert delivered() == {"07": 1100}


def test_readings_are_posted_to_the_api(metered):
    rows = [{"date": "2024-06-30", "reading": "1000"}, {"date": "2024-07-31", "reading": "1100"}]
    body = [row | {"utility": "case", "connection": "A"} for row in rows]
    staff = signed_in(person(metered.utility, "staff"))
    assert staff.post("/api/v1/readings/", body, "application/json").status_code == 201
    assert delivered() == {"07": 1000}


def test_the_invoice_shows_meters_use_the_account_and_a_slip(metered):
    read(metered, START, "2024-07-31,1100", "2024-08-31,1150,estimated")
    metered.bill("2024-07")
    metered.load("payments", "agency,received,amount,reference", "alder,2024-08-10,3000,Check 1")
    notice = metered.bill("2024-08")["alder"].notice
    blocks = notice.definition.compose(notice.frozen_inputs).blocks
    rows = [row.cells for block in blocks if block.type == "grid" for row in block.rows]
    assert ("A", "Jul 31, 2024", "Aug 31, 2024", "1100", "1150 (estimated)", "10", "500 CCF") in rows
    assert rows[2:6] == [
        ("Previous balance", "$5,000.00"),
        ("Payments received", "−$3,000.00"),
        ("This invoice", "$3,000.00"),
        ("Total due", "$5,000.00"),
    ]
    [chart] = [block for block in blocks if block.type == "chart"]
    assert chart.series[0].values == (*[None] * 11, 1000, 500)
    assert "Total due: $5,000.00, of which $2,000.00 is from earlier invoices" in blocks[-1].text


def test_a_meters_first_month_is_compared_with_its_customers_deliveries(metered):
    metered.load("deliveries", "agency,period,volume,unit", "alder,2024-05,310,ccf", "alder,2024-06,300,ccf")
    read(metered, START)
    staff, url = signed_in(person(metered.utility, "staff")), f"/u/case/meters/{Connection.objects.get().pk}/"
    answers = [
        staff.get(url, {"date": "2024-07-31", "kind": "actual", "reading": n}).json() for n in (1093, 1094)
    ]
    assert [answer["fine"] for answer in answers] == [True, False]
    assert "940 CCF in 31 days, over 3 times what Alder" in answers[1]["text"]


def test_a_credit_on_an_unpaid_account_leaves_one_amount_to_pay(metered):
    """July falls by 600 CCF at $5, and August is 200 CCF at $6."""
    read(metered, START, "2024-07-31,1100")
    metered.bill("2024-07")
    read(metered, "2024-07-31,1040", "2024-08-31,1060")
    notice = metered.bill("2024-08")["alder"].notice
    letter = notice.definition.compose(notice.frozen_inputs)
    assert (
        "credits you with $1,800.00. On your earlier invoices, the total due is $3,200.00" in letter.summary
    )
    assert "Total due: $3,200.00, all from earlier invoices" in letter.blocks[-1].text
    assert "othing to pay" not in str(letter)
