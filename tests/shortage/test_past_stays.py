"""Late decisions leave posted months alone, and nothing outlives its year or its shortage."""

from datetime import date
from decimal import Decimal as D
from fractions import Fraction as F

import pytest
from django.urls import reverse

from agencies.core.audit.running import audit
from agencies.core.errors import Refused
from agencies.core.quantities.periods import Month
from agencies.minimums.models import Waiver
from agencies.models import Mail, Notice
from shortage.plan.models import Allocation, Post, Transfer
from shortage.plan.services import allocating, declaring, sending, transfers
from shortage.plan.services.bank import post_bank
from shortage.plan.services.books import load_books
from tariffs.billing.models import Charge
from tests.helpers import calendar_on, load, person, signed_in
from tests.shortage.world import BUDGETS, SHARES, YEAR, on, user_of

# Half of 0.012 mgd is 6,000 CCF, which halves every budget.
HALVED = {"available_mgd": "0.012", "agreed_percent": 50, "agreed_authority": "Letter"}


def test_a_split_agreed_late_starts_from_the_first_open_month(drought):
    with on("2021-09-20"):
        change = drought.declare(change=1, from_month="2021-10", available_mgd="0.018")
    drought.deliver(YEAR.months[:4], **BUDGETS)
    with on("2021-11-09"):
        post_bank(drought.utility)
        page = drought.staff().get(reverse("admin:shortage_declaration_split", args=[change.pk])).text
        declaring.agree_split(change, D(60), "Joint letter")
        sending.send_declaration(change)
    assert "declared from October 2021, but months that have passed keep their budgets" in page
    assert drought.column("budgets", "ccf", agency="alder") == [500] * 4 + [450] * 8
    assert [volume for *_, volume in drought.ledger(drought.alder)] == [0] * 4
    told = Notice.objects.get(kind="shortage", agency=drought.alder).letter.summary
    assert "applies from November 2021" in told and "moved from October 2021 to November 2021" in told


def test_a_first_declaration_starts_with_its_resolution(world):
    with on("2021-12-10"):
        row = world.draft()
        page = world.staff().get(reverse("admin:shortage_declaration_declare", args=[row.pk]))
        assert "December 2021" in page.text and page.context["form"]["from_month"].value() == "2021-12"
        with pytest.raises(Refused, match=r"§1\.4\): it can apply from December 2021, not from July 2021"):
            declaring.declare_shortage(row, "R", date(2021, 12, 10), from_month=Month(2021, 7))
        declaring.declare_shortage(row, "R", date(2021, 12, 10))
        world.share()
    world.deliver(YEAR.months[:5], alder=900, birch=900, cedar=900)
    world.deliver(YEAR.months[5:], **BUDGETS)
    assert world.column("excess-use", "allocation_ccf") == [7 * 500, 7 * 300, 7 * 200]
    assert world.column("excess-use", "charge") == [0, 0, 0]


def test_a_year_that_is_over_takes_only_a_resolution_of_its_time(world):
    row = world.draft()
    with on("2022-07-01"):
        with pytest.raises(Refused, match="no month of FY2021-22 is left after July 1, 2022"):
            declaring.declare_shortage(row, "R", date(2022, 7, 1))
        declaring.declare_shortage(row, "R", date(2021, 4, 20))
    assert row.starts == Month(2021, 7)


@pytest.mark.parametrize(("asked", "starts"), [(None, Month(2022, 9)), ("2022-07", Month(2022, 7))])
def test_a_late_reconfirmation_reaches_back_only_if_asked_to(drought, asked, starts):
    with on("2022-09-10"):
        assert drought.declare(YEAR + 1, from_month=asked).starts == starts


def test_months_after_service_ends_are_credited_only_as_they_pass(drought):
    drought.alder.served_until = Month(2021, 12)
    drought.alder.save()
    drought.deliver(YEAR.months[:6], **BUDGETS)
    with on("2022-01-10"):
        with pytest.raises(Refused, match=r"at most 0\.00 CCF"):
            drought.offer(drought.alder, drought.birch, 1)
        assert load_books(drought.utility, YEAR).outlooks["alder"].line.purchased == 6 * 500
        drought.declare(change=1, from_month="2022-01", **HALVED)
    calendar_on(drought.utility, "2022-01-10")
    assert drought.balance(drought.alder) == 0
    calendar_on(drought.utility, "2022-02-01")
    assert drought.balance(drought.alder) == 250
    with on("2022-02-01"):
        assert declaring.end_shortage(drought.utility, "R", date(2022, 2, 1)).last_month == Month(2022, 2)


@pytest.fixture
def ended(drought):
    """The shortage ended with August 2021. Alder had saved 2 × 111 CCF, and the supplier 50 in July."""
    drought.deliver(YEAR.months[:2], alder=389, birch=300, cedar=200)
    load(drought.utility, "retail-use", "month,volume\n2021-07,550")
    with on("2021-09-10"):
        declaring.end_shortage(drought.utility, "Resolution 9", date(2021, 9, 9), Month(2021, 8))
        yield drought


def test_pages_say_that_the_shortage_has_ended_and_show_the_bank_as_zeroed(ended):
    for agency in (ended.alder, ended.league):
        client = user_of(agency)
        for url in (agency.get_absolute_url(), agency.url("shortage:overview")):
            text = client.get(url).text
            assert "The shortage was ended on September 9, 2021" in text
            assert ("222 CCF in credit was set to zero" in text) == agency.is_customer
    table = next(b for b in client.get(url).context["blocks"] if "Bank" in getattr(b, "headers", ()))
    assert [row.cells[2] for row in table.rows] == ["0", "0", "0"]
    outlook = f"/api/v1/allocations/{Allocation.objects.get(agency=ended.alder).pk}/outlook/"
    assert user_of(ended.alder).get(outlook).json()["bank_ccf"] == "0.00"


def test_the_suppliers_bank_is_zeroed_without_a_month_of_retail_use_and_staff_are_told(ended):
    staff = person(ended.utility, "staff")
    sending.update_bank(ended.utility)
    assert ended.ledger(None) == [("month", "2021-07", 50), ("zeroed", "2021-08", -50)]
    gap = "lacks August 2021: no retail use has been entered"
    assert gap in Mail.objects.get(to=staff.email).body
    assert gap in signed_in(staff).get(reverse("admin:index")).text
    load(ended.utility, "retail-use", "month,volume\n2021-08,570")
    post_bank(ended.utility)
    assert ended.ledger(None)[2:] in (
        [("month", "2021-08", 30), ("zeroed", "2021-08", -30)],
        [("zeroed", "2021-08", -30), ("month", "2021-08", 30)],
    )


def test_a_deeper_cut_trims_a_transfer_to_the_givers_budgets(drought):
    with on("2021-08-02"):
        row = drought.transfer(drought.cedar, drought.birch, 11 * 150, "allocation")
        sending.send_transfer(row)
    with on("2021-12-10"):
        sending.send_declaration(drought.declare(change=1, from_month="2022-01", **HALVED))
        page = user_of(drought.birch).get(drought.birch.url("shortage:transfer", row.pk)).text
    # From January Cedar has 100 a month, so 50 of the 150 fall away in each of six months.
    assert drought.column("budgets", "ccf", agency="cedar") == [200] + [50] * 5 + [0] * 6
    assert drought.column("budgets", "ccf", agency="birch") == [300] + [450] * 5 + [250] * 6
    corrected = Notice.objects.filter(kind="transfer", revision=2)
    assert [notice.figures for notice in corrected] == [{"cut_back": 300}] * 3
    assert "cut back by 300.00 CCF, to 1,350.00 CCF" in page
    assert list(audit(drought.utility)) == []


def test_a_waiver_goes_when_the_allocation_rises_above_the_minimum(world):
    rows = "agency,kind,first_year,mgd\nbirch,original,FY2010-11,0.0037\ncedar,original,FY2010-11,0.0025"
    load(world.utility, "minimum-purchases", rows)
    Waiver.objects.create(utility=world.utility, year=YEAR, agency=world.cedar, reason="By letter")
    world.allocate()
    assert Waiver.objects.count() == 2
    with on("2021-09-10"):  # Birch: 3 months at 0.0036 mgd and 9 at 30% × 64% × 0.0216 average 0.00401.
        world.declare(change=1, from_month="2021-10", available_mgd="0.0216")
    assert list(Waiver.objects.values_list("agency__code", "reason")) == [("cedar", "By letter")]
    assert Mail.objects.get(subject__contains="applies again").to == "birch@example.org"


def test_the_costs_of_a_transfer_that_lapses_are_credited_and_its_notices_withdrawn(drought):
    drought.deliver("2021-07", alder=400)
    with on("2021-08-02"):
        row = drought.offer(drought.alder, drought.birch, 100)
        transfers.accept_transfer(row, drought.birch)
        sending.charge_costs(row, D(80), "Pumping")
    calendar_on(drought.utility, "2021-08-02")
    drought.deliver("2021-07", alder=450)
    calendar_on(drought.utility, "2021-08-05")
    for agency in (drought.alder, drought.birch):
        assert [each.amount for each in Charge.objects.filter(agency=agency).order_by("pk")] == [40, -40]
    assert [each.is_withdrawn for each in Notice.objects.filter(kind__startswith="transfer")] == [True] * 5


@pytest.mark.parametrize(("last_month", "day"), [(None, "2022-07-01"), (Month(2021, 9), "2021-10-01")])
def test_proposals_and_posts_end_with_their_year_or_their_shortage(drought, last_month, day):
    drought.deliver("2021-07", alder=400)
    with on("2021-08-02"):
        row = drought.offer(drought.alder, drought.birch, 60)
        transfers.post_water(drought.utility, drought.cedar, "wanted", "banked", D(5))
        if last_month:
            declaring.end_shortage(drought.utility, "R", date(2021, 8, 2), last_month)
    drought.allocate(YEAR + 1)
    with on(day):
        assert not transfers.open_posts(drought.utility)
        assert not transfers.to_answer(drought.utility, drought.birch)
        with pytest.raises(Refused, match="lapsed"):
            transfers.accept_transfer(row, drought.birch)
    calendar_on(drought.utility, day)
    assert (Transfer.objects.get().status, Post.objects.get().is_open) == ("lapsed", False)
    told = Mail.objects.filter(subject__contains="lapsed").values_list("to", flat=True)
    assert sorted(told) == ["alder@example.org", "birch@example.org"]


def test_a_customer_whose_own_budget_a_new_list_drops_is_told(world):
    with on("2021-04-28"):
        world.declare()
        world.share()
        sending.send_allocations(world.utility, YEAR)
        own = dict.fromkeys(YEAR.months, F(400)) | {Month(2022, 1): F(1600)}
        allocating.submit_budget(Allocation.objects.get(agency=world.alder), own)
        before = user_of(world.league).get(world.league.url("shortage:shares")).text
        world.share(percents={**SHARES, "alder": D(40), "birch": D(40)})
        sending.send_allocations(world.utility, YEAR)
        page = user_of(world.alder).get(world.alder.url("shortage:budget"))
    assert "1 of the customers submitted their own budgets" in before
    dropped = "The budgets that you submitted were for an allocation that has since changed"
    letters = Notice.objects.filter(revision=2)
    assert {each.agency.code: dropped in each.letter.summary for each in letters} == {
        "alder": True,
        "birch": False,
    }
    assert dropped in page.text and page.context["form"]["figure-2022-01"].value() == "1,280.00"
