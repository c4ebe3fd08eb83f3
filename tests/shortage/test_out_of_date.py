"""Staff see the figures that a verb sends, and are told of those that today's records would move."""

from datetime import date

import pytest
from django.urls import reverse

from agencies.core.notices.corrections import outdated_notices
from agencies.core.notices.issuing import correct_notice, issue_notice
from agencies.core.outdated import moved_results
from agencies.core.quantities.periods import Month
from agencies.models import Notice
from shortage.plan.models import Declaration, Estimate
from shortage.plan.notices.purchase_list import PURCHASE_LIST
from shortage.plan.services import declaring, sending
from tests.forms import PageForm
from tests.helpers import load
from tests.shortage.world import BUDGETS, SUPPLY, YEAR, on

JULY = Month(2021, 7)


def moves(utility):
    return {
        (notice.kind, notice.agency.code): [change.cells[:3] for change in found]
        for notice, found in outdated_notices(utility).items()
    }


@pytest.mark.parametrize(
    "edit",
    [
        {"available_mgd": "0.021"},
        {"remarks": "Less snow"},
        {"retail_base_mgd": "0.008", "wholesale_base_mgd": "0.016"},
    ],
)
def test_an_edited_estimate_that_was_sent_is_flagged_until_it_is_corrected(world, edit):
    Estimate.objects.create(utility=world.utility, year=YEAR, stage="final", **SUPPLY)
    sending.send_estimate(Estimate.objects.get())
    assert not moves(world.utility)
    Estimate.objects.update(**edit)
    staff, row = world.staff(), Estimate.objects.get()
    assert len(moves(world.utility)) == 4
    assert (
        "changed since it was sent"
        in staff.get(reverse("admin:shortage_estimate_change", args=[row.pk])).text
    )
    staff.post(reverse("admin:shortage_estimate_send", args=[row.pk]))
    assert not moves(world.utility) and Notice.objects.filter(revision=2).count() == 4


def test_a_sent_estimate_keeps_its_year_and_stage(world):
    row = Estimate.objects.create(
        utility=world.utility, year=YEAR, stage="final", issued_on="2021-04-15", **SUPPLY
    )
    answer = world.staff().patch(
        f"/api/v1/supply-estimates/{row.pk}/", {"stage": "initial"}, "application/json"
    )
    assert "has been sent, so its year and stage stay" in answer.text


@pytest.fixture
def listed(world):
    """The list of FY2019-20 has gone out, without Cedar, which is no member."""
    world.cedar.member = False
    world.cedar.save()
    issue_notice(PURCHASE_LIST, world.utility, YEAR - 2, world.league)
    return world


def test_later_customers_members_and_codes_leave_a_purchase_list_right(listed):
    load(listed.utility, "agencies", "code,name,served_from\ndogwood,Dogwood,2021-01\nelm,Elm,")
    listed.cedar.member, listed.birch.member, listed.alder.code = True, False, "alder-city"
    for agency in (listed.alder, listed.birch, listed.cedar):
        agency.save()
    assert not moves(listed.utility)
    listed.deliver("2019-07", **{"alder-city": 710})
    assert moves(listed.utility) == {("purchase-list", "league"): [("Alder", "8,400.00 CCF", "8,410.00 CCF")]}
    assert "alder-city,Alder,8410.00" in correct_notice(Notice.objects.get()).letter.csv
    assert not moves(listed.utility)


def test_a_list_that_holds_only_codes_follows_a_changed_one(listed):
    inputs = Notice.objects.get().inputs
    buyers = [{name: buyer[name] for name in ("code", "name", "ccf")} for buyer in inputs["buyers"]]
    Notice.objects.update(inputs=inputs | {"buyers": buyers})
    listed.alder.code = "alder-city"
    listed.alder.save()
    assert not moves(listed.utility)


def test_a_customer_left_off_a_purchase_list_flags_it(listed):
    load(listed.utility, "agencies", "code,name\nelm,Elm")
    listed.deliver((YEAR - 2).months, elm=10)
    assert moves(listed.utility) == {("purchase-list", "league"): [("Elm", "none", "120.00 CCF")]}


def test_a_corrected_delivery_is_said_of_the_bank_and_of_the_statement(drought):
    drought.deliver([JULY], **BUDGETS | {"alder": 400})
    with on("2021-08-02"):
        sending.send_statements(drought.utility, JULY)
        drought.deliver([JULY], alder=430)
        statement, bank = moved_results(drought.utility, afresh=True)
        assert str(bank) == "Water bank of Alder, July 2021: Posted would go from 100.00 CCF to 70.00 CCF."
        assert ("Bank balance", "100.00 CCF", "70.00 CCF") in [
            change.cells[:3] for change in statement.changes
        ]
        staff, url = drought.staff(), f"{reverse('admin:shortage_bankentry_post')}?for=case"
        assert "Correction: Use against budget, July 2021" in staff.get(url).text
        staff.post(url)
        correct_notice(Notice.objects.get(agency=drought.alder))
        assert moved_results(drought.utility, afresh=True) == []


def test_a_change_or_the_end_outdates_no_earlier_notice(drought):
    utility = drought.utility
    drought.deliver([JULY], **BUDGETS)
    with on("2021-08-02"):
        sending.send_declaration(Declaration.objects.get())
        sending.send_final_allocations(utility, YEAR)
        sending.send_statements(utility, JULY)
    with on("2021-08-20"):
        change = drought.declare(change=1, from_month="2021-09", available_mgd="0.0216")
        assert not moves(utility)
        sending.send_declaration(change)
        declaring.end_shortage(utility, "R", date(2021, 8, 20), Month(2021, 12))
        assert not moves(utility)
        utility.gallons_per_ccf = 730
        utility.save()
        assert ("final-allocation", "alder") in moves(utility)


def test_each_verb_shows_the_figures_that_it_sends(world):
    staff = world.staff()

    def shown(verb, *args):
        return staff.get(reverse(f"admin:shortage_declaration_{verb}", args=args)).text

    load(world.utility, "minimum-purchases", "agency,kind,first_year,mgd\nbirch,original,FY2010-11,0.004")
    with on("2021-04-28"):
        row = world.declare()
        world.share()
        assert "3,600.00" in shown("propose", row.pk)
        sending.send_allocations(world.utility, YEAR)
    with on("2021-06-01"):
        assert "0.004 mgd" in shown("finalize", row.pk)
        sending.send_final_allocations(world.utility, YEAR)
    world.deliver(YEAR.months, alder=560, birch=320, cedar=150)
    with on("2022-07-05"):
        assert "600.00" in shown("end")  # Cedar saved 50 CCF a month.
        # The group is 360 CCF over: 270 are Alder's and 90 Birch's, at $4.
        assert all(charge in shown("reconcile", row.pk) for charge in ("$1,080.00", "$360.00", "$1,440.00"))


def test_a_stale_page_neither_reconciles_nor_replaces_a_list(world):
    with on("2021-04-28"):
        row = world.declare()
        shares = PageForm(world.staff(), reverse("admin:shortage_declaration_shares", args=[row.pk]))
        world.share()
        assert "something changed after you opened the page" in shares.send().text
        sending.send_allocations(world.utility, YEAR)
    with on("2021-06-01"):
        sending.send_final_allocations(world.utility, YEAR)
    world.deliver(YEAR.months, **BUDGETS | {"alder": 510})
    with on("2022-08-01"):
        reconcile = PageForm(world.staff(), reverse("admin:shortage_declaration_reconcile", args=[row.pk]))
        world.deliver([JULY], alder=520)
        answer = reconcile.send().text
    assert "$480.00" in answer and "$520.00" in answer
    assert not Notice.objects.filter(kind="excess-use").exists()
