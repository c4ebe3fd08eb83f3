"""Drafts and reports, declaring, shares and budgets."""

from datetime import date
from decimal import Decimal as D
from fractions import Fraction as F

import pytest
from django.core.management import CommandError
from django.urls import reverse

from agencies.core.errors import BadFile, Missing, Refused
from agencies.core.quantities.periods import Month
from agencies.minimums.models import Waiver
from agencies.models import Notice
from shortage.plan.models import Allocation, Declaration, Share, ShareList
from shortage.plan.services import allocating, declaring, sending
from shortage.plan.services.bank import post_bank
from tests.helpers import load, person, signed_in, zanjero
from tests.shortage.world import BUDGETS, SHARES, YEAR, World, on

HEADER = "year,response,available_mgd,retail_base_mgd,wholesale_base_mgd"
JANUARY = Month(2022, 1)


def import_draft(world, year=YEAR, shares="alder,50%|birch,30|cedar,20"):
    load(world.utility, "shortages", f"{HEADER}\n{year},mandatory,0.0192,0.0078,0.0162")
    load(
        world.utility,
        "shares",
        "\n".join(["year,agency,percent", *(f"{year},{row}" for row in shares.split("|"))]),
    )


def test_reports_include_drafts_and_leave_a_charge_without_multipliers_empty(world):
    import_draft(world)
    world.deliver(YEAR.months, alder=560, birch=320, cedar=150)
    assert world.column("allocations", "ccf") == [6000, 3600, 2400]
    assert world.column("budgets", "ccf", agency="birch") == [300] * 12
    assert world.column("excess-use", "chargeable_ccf") == [D("22.5") * 12, D("7.5") * 12, 0]
    assert world.column("excess-use", "charge") == [None, None, 0]


def test_credits_carry_between_consecutive_drafts(world):
    import_draft(world)
    import_draft(world, YEAR + 1)
    world.deliver(YEAR.months, alder=490, birch=310, cedar=200)
    world.deliver((YEAR + 1).months, alder=520, birch=310, cedar=200)
    assert world.column("excess-use", "allocation_ccf", YEAR + 1) == [6120, 3600, 2400]
    assert world.column("excess-use", "chargeable_ccf", YEAR + 1) == [120, 120, 0]


def test_a_missing_month_leaves_what_depends_on_it_empty(world):
    import_draft(world)
    world.deliver(YEAR.months, alder=560, birch=320)
    assert world.column("excess-use", "excess_ccf") == [720, 240, None]
    assert world.column("excess-use", "chargeable_ccf") == [None] * 3


def test_annual_figures_need_no_base_year_but_budgets_do(db):
    world = World(base_year=False)
    import_draft(world)
    world.deliver("FY2021-22", alder=6060, birch=3620, cedar=2350)
    assert world.column("excess-use", "chargeable_ccf") == [D("22.5"), D("7.5"), 0]
    with pytest.raises(
        CommandError, match=r"(?s)lack a base year.*Alder has no monthly delivery for July 2020"
    ):
        world.column("budgets", "ccf")


def test_nothing_is_proposed_without_a_base_year(db):
    with pytest.raises(Missing, match="lack a base year"):
        World(base_year=False).propose()
    assert not Allocation.objects.exists()


def test_imported_shares_must_add_up_or_none_is_saved(world):
    with pytest.raises(BadFile, match=r"line 4, column percent: FY2021-22: The shares add up to 99%"):
        import_draft(world, shares="alder,50|birch,30|cedar,19")
    assert not Share.objects.exists()


@pytest.mark.parametrize("refused", ["brich,30", "birch,x", "birch,-30"])
def test_a_refused_share_is_not_also_reported_as_a_wrong_total(world, refused):
    with pytest.raises(BadFile) as caught:
        import_draft(world, shares=f"alder,50|{refused}|cedar,20")
    assert [fault.line for fault in caught.value.faults] == [3]


def test_what_is_declared_exports_and_imports_unchanged_but_cannot_be_altered(drought):
    for kind in ("shortages", "shares"):
        assert load(drought.utility, kind, zanjero("export", kind)).counts["changed"] == 0
    with pytest.raises(BadFile, match="has been declared"):
        load(drought.utility, "shortages", f"{HEADER}\n{YEAR},voluntary,0.0192,0.0078,0.0162")
    with pytest.raises(BadFile, match="have been submitted"):
        load(drought.utility, "shares", f"year,agency,percent\n{YEAR},alder,51\n{YEAR},birch,29")


def test_a_mandatory_declaration_needs_multipliers_and_an_adopted_resolution(world):
    draft = world.draft(multipliers="")
    with on("2021-04-20"):
        with pytest.raises(Refused, match="April 21, 2021 is still to come"):
            declaring.declare_shortage(draft, "R", date(2021, 4, 21))
        with pytest.raises(Refused, match="multipliers"):
            declaring.declare_shortage(draft, "R", date(2021, 4, 20))


def test_years_of_a_shortage_follow_each_other(drought):
    with pytest.raises(Refused, match="FY2021-22 is still open"):
        drought.declare(YEAR + 2)
    with pytest.raises(Refused, match="in order"):
        drought.declare(YEAR - 1)


def test_beyond_the_table_nothing_is_allocated_until_a_split_is_agreed(world):
    with on("2021-04-20"):
        row = world.declare(available_mgd="0.018")
        world.share()
        sending.send_declaration(row)
        with pytest.raises(Missing, match=r"25\.00% is beyond the table"):
            allocating.propose_allocations(world.utility, YEAR)
        declaring.agree_split(row, D(60), "Joint letter")
        sending.send_declaration(row)
    first, second = Notice.objects.filter(agency=world.alder).order_by("revision")
    assert "meet by April 30, 2021, and to agree on a split in writing by May 20, 2021" in str(first.content)
    assert "Joint letter" in str(second.content)
    assert world.column("allocations", "ccf") == [5400, 3240, 2160]


@pytest.mark.parametrize(
    ("percents", "cause"),
    [({**SHARES, "cedar": D(21)}, "101%"), ({"alder": D(70), "birch": D(30)}, "Cedar has no share")],
)
def test_a_bad_list_leaves_the_old_one(world, percents, cause):
    world.propose()
    with pytest.raises(Refused, match=cause):
        world.share(percents=percents)
    assert world.percents() == SHARES and ShareList.objects.count() == 1


def test_the_supplier_decides_only_when_the_association_has_not(world):
    with on("2021-04-20"):
        world.declare()
    with pytest.raises(Refused, match="Attach the signed list"):
        allocating.submit_shares(world.utility, YEAR, SHARES, "association")
    allocating.submit_shares(world.utility, YEAR, SHARES, "supplier", "Decided after the meeting of May 3")
    world.share()
    with pytest.raises(Refused, match="has given its list"):
        allocating.submit_shares(world.utility, YEAR, SHARES, "supplier", "Decided again")


def test_a_new_list_corrects_only_the_proposals_that_it_changes(world):
    with on("2021-04-28"):
        world.declare()
        world.share()
        sending.send_allocations(world.utility, YEAR)
    with on("2021-05-03"):
        world.share(percents={**SHARES, "alder": D(40), "birch": D(40)})
        sending.send_allocations(world.utility, YEAR)
    corrected = Notice.objects.filter(kind="allocation", revision=2)
    assert {notice.agency.code: notice.figures["allocation"] for notice in corrected} == {
        "alder": 4800,
        "birch": 4800,
    }
    assert Allocation.objects.get(agency=world.birch).budget_due == date(2021, 5, 17)


def test_an_own_budget_applies_and_the_others_get_the_default(world):
    row = Allocation.objects.get(agency=world.propose().alder)
    own = dict.fromkeys(YEAR.months, F(400)) | {JANUARY: F(1600)}
    with on("2021-05-12"):
        allocating.submit_budget(row, own)
        with pytest.raises(Missing, match="until May 12, 2021"):
            allocating.finalize_allocations(world.utility, YEAR)
    with on("2021-05-13"), pytest.raises(Refused, match="1 day late"):
        allocating.submit_budget(row, dict.fromkeys(YEAR.months, F(500)))
    world.deliver((YEAR - 1).months[:6], birch=900)
    world.deliver((YEAR - 1).months[6:], birch=100)
    assert world.column("budgets", "ccf")[:24] == [400] * 6 + [1600] + [400] * 5 + [300] * 12


def test_a_change_in_mid_year_applies_from_its_month(drought):
    drought.deliver(YEAR.months[:5], **BUDGETS)
    post_bank(drought.utility)
    with on("2021-12-10"):
        with pytest.raises(Refused, match="from December 2021, not from November 2021"):
            drought.declare(change=1, from_month="2021-11")
        Declaration.objects.filter(change=1).delete()
        change = drought.declare(
            change=1, from_month=JANUARY, available_mgd="0.018", agreed_percent=60, agreed_authority="Letter"
        )
        sending.send_declaration(change)
    assert drought.column("budgets", "ccf", agency="alder") == [500] * 6 + [450] * 6
    assert Notice.objects.get(kind="final-allocation", agency=drought.alder).figures == {"allocation": 5700}
    assert post_bank(drought.utility) == 0


def test_a_shortage_that_starts_in_mid_year_covers_only_its_months(world):
    world.allocate(from_month=JANUARY)
    world.deliver(YEAR.months, alder=510, birch=300, cedar=200)
    assert world.column("excess-use", "allocation_ccf") == [3000, 1800, 1200]
    assert world.column("excess-use", "charge") == [60 * 4, 0, 0]


def test_an_allocation_below_the_minimum_records_the_waiver(world):
    rows = "agency,kind,first_year,mgd\nalder,original,FY2010-11,0.006\nbirch,original,FY2010-11,0.0037"
    load(world.utility, "minimum-purchases", rows)
    world.allocate()
    assert list(Waiver.objects.values_list("agency__code", "year")) == [("birch", YEAR)]


def test_the_admin_lists_each_year_of_an_ended_shortage_as_ended(drought):
    def page():
        staff = signed_in(person(drought.utility, "staff"))
        return staff.get(reverse("admin:shortage_declaration_changelist")).text

    drought.allocate(YEAR + 1)
    assert "ended with" not in page()
    with on("2022-10-15"):
        declaring.end_shortage(drought.utility, "Resolution 3", date(2022, 10, 14))
    drought.allocate(YEAR + 3)
    listed = page()
    assert f"Shortage, {YEAR + 3}" in listed
    assert listed.count("Declared; ended with October 2022") == 2


def test_ending_overtakes_a_year_that_was_already_reconfirmed(drought):
    drought.allocate(YEAR + 1)
    with on("2022-06-15"):
        ending = declaring.end_shortage(drought.utility, "Resolution 3", date(2022, 6, 14))
    assert (ending.year, ending.last_month) == (YEAR, Month(2022, 6))
    assert Declaration.objects.get(year=YEAR + 1).status == "withdrawn"
    assert not Allocation.objects.filter(year=YEAR + 1).exists()
    with pytest.raises(Refused, match="no shortage to end"):
        declaring.end_shortage(drought.utility, "Resolution 4", date(2022, 6, 14))
