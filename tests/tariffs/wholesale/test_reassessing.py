"""An assessment that today's records would change. Hill peaks at 12 cfs and Vale at 30, at $1,000 a cfs."""

import pytest

from agencies.core.notices.issuing import issue_notice
from agencies.core.notices.withdrawing import withdraw_notice
from agencies.core.outdated import moved_results
from agencies.core.quantities.periods import Year
from tariffs.wholesale.models import AnnualCharge, Assessment, StandbyLevy
from tariffs.wholesale.notices import CHARGES, STATEMENT
from tariffs.wholesale.services.assessments import assess_once, reconcile
from tests.helpers import agency, load, person, signed_in
from tests.tariffs.billing.office import amounts, bill, draft, findings, issue, on
from tests.tariffs.wholesale.records import lines

FY = Year(2021)
LEVY = "agency,year,parcel_charge,units,collected\n"


@pytest.fixture
def district(district):
    load(district, "annual-charges", "year,charge,amount\n2022,capacity,1000")
    peaks = (
        f"{code},{year},{cfs}" for code, cfs in (("hill", 12), ("vale", 30)) for year in (2018, 2019, 2020)
    )
    load(district, "peak-flows", "agency,period,cfs\n" + "\n".join(peaks))
    load(district, "billing-setup", "first_month,bills_deliveries\n2022-01,no")
    with on("2021-06-15"):
        assess_once(district, FY)
    return district


def moves(district):
    found = (each for each in moved_results(district) if each.title.startswith("Assessment"))
    return [change.cells[:3] for each in found for change in each.changes]


@pytest.mark.parametrize(
    ("kind", "rows", "moved"),
    [
        ("annual-charges", "year,charge,amount\n2022,capacity,1500", {"Hill": 18_000, "Vale": 45_000}),
        ("peak-flows", "agency,period,cfs\nhill,2020-07-04,18", {"Hill": 18_000}),
    ],
)
def test_a_changed_charge_or_a_late_flow_is_said_until_it_is_assessed_again(district, kind, rows, moved):
    assert bill(district, "2022-01")["hill"].total == 1000 and moves(district) == []
    load(district, kind, rows)
    old = {"Hill": "$12,000.00", "Vale": "$30,000.00"}
    assert moves(district) == [(f"{name}, payable", old[name], f"${new:,}.00") for name, new in moved.items()]
    drafts = draft(district, "2022-02")
    assert "at $12,000.00 payable, but today's records give $18,000.00" in drafts["hill"].review["flags"][0]
    assert bool(drafts["vale"].review["flags"]) == ("Vale" in moved)
    staff = signed_in(person(district, "staff"))
    url = f"/admin/wholesale/assessment/{Assessment.objects.first().pk}/reassess/"
    assert "+$6,000.00" in staff.get(url).content.decode()
    staff.post(url)
    assert moves(district) == []
    assert list(amounts(bill(district, "2022-02")["hill"]).values()) == [1500, 500]
    assert moved_results(district) == [] and findings(district) == []


def test_a_draft_whose_assessment_went_out_of_date_after_the_review_comes_back_once(district):
    draft(district, "2022-01")
    load(district, "peak-flows", "agency,period,cfs\nhill,2020,18")
    assert [each.status for each in issue(district, "2022-01").values()] == ["draft", "issued"]
    assert issue(district, "2022-01")["hill"].status == "issued"


def test_an_agency_that_was_left_out_and_a_charge_that_is_gone_are_said_too(district):
    load(district, "agencies", "code,name\nnew,New")
    assert "New has no flow on record" in moved_results(district)[0].reason
    load(district, "peak-flows", "agency,period,cfs\nnew,2018,2\nnew,2019,2\nnew,2020,2")
    assert moves(district) == [("New, payable", "none", "$2,000.00")]
    AnnualCharge.objects.get().delete()
    assert "for 2022 is not entered" in moved_results(district)[0].reason


def test_a_withdrawn_notice_of_charges_cancels_them_and_credits_what_was_billed(district):
    with on("2021-06-15"):
        notice = issue_notice(CHARGES, district, FY, agency(district, "hill"))
    bill(district, "2022-01")
    with on("2022-02-15"):
        assert "$12,000.00 assessed" in withdraw_notice(notice, "Not a member.").letter.summary
    assert [each.total for each in bill(district, "2022-02").values()] == [-1000, 2500]
    assert moves(district) == [("Hill, payable", "$0.00", "$12,000.00")] and findings(district) == []


@pytest.mark.parametrize("how", ["withdrawn", "levy deleted"])
def test_a_standby_adjustment_can_be_taken_back(district, how):
    """The estimate is $10,000 − 4% − $100, and $9,400 less half of $240 came in."""
    costs = "year,uncollected_percent,administration_per_unit,actual_administration"
    load(district, "standby-years", f"{costs}\nFY2021-22,4,0.10,240")
    load(district, "standby-levies", LEVY + "hill,FY2021-22,10,1000,9400\nvale,FY2021-22,10,1000,9400")
    with on("2022-09-30"):
        reconcile(district, FY)
        notice = issue_notice(STATEMENT, district, FY, agency(district, "hill"))
        assert sorted(lines(district, "charges", "hill", "2022-09").values()) == [220, 1000]
        if how == "withdrawn":
            withdraw_notice(notice, "Another year's collections.")
        else:
            StandbyLevy.objects.filter(agency__code="hill").get().delete()
            assert ("Hill, payable", "$220.00", "$0.00") in moves(district)
            reconcile(district, FY)
    assert list(lines(district, "charges", "hill", "2022-09").values()) == [1000]
