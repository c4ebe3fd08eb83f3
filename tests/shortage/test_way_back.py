"""A wrong first or last month is put right, and a withdrawn notice takes back what it moved."""

from datetime import date
from decimal import Decimal as D
from fractions import Fraction as F

import pytest
from django.urls import reverse

from agencies.core.audit.running import audit
from agencies.core.errors import Refused
from agencies.core.notices.corrections import outdated_notices
from agencies.core.notices.withdrawing import withdraw_notice
from agencies.core.quantities.periods import Month
from agencies.models import Notice
from shortage.plan.models import Allocation, BankEntry, Declaration, MovedMonth, Transfer
from shortage.plan.services import allocating, correcting, declaring, sending
from tariffs.billing.models import Charge
from tests.helpers import calendar_on
from tests.shortage.world import BUDGETS, YEAR, on

JULY, AUGUST, SEPTEMBER = YEAR.months[:3]


def in_force(agency, kind):
    rows = Notice.objects.filter(agency=agency, kind=kind, correction=None)
    return {notice.subject: notice for notice in rows}


def charged(agency):
    return [charge.amount for charge in Charge.objects.filter(agency=agency).order_by("pk")]


def move_first_month(world, month):
    correcting.correct_first_month(Declaration.objects.get(), month, "A slip")
    sending.send_move(MovedMonth.objects.last())


def test_a_wrong_first_month_is_put_right_with_entries_letters_and_a_credit(drought):
    utility, alder, row = drought.utility, drought.alder, Declaration.objects.get()
    drought.deliver(YEAR.months, **BUDGETS | {"alder": 510})
    drought.deliver([JULY], alder=600)
    with on("2022-08-01"):
        sending.send_final_allocations(utility, YEAR)
        sending.send_statements(utility, JULY)
        sending.send_statements(utility, AUGUST)
        sending.reconcile(utility, YEAR)
    with on("2022-09-05"):
        staff, url = drought.staff(), reverse("admin:shortage_declaration_correct", args=[row.pk])
        assert "July 2021" in staff.get(url).text
        page = staff.post(url, {"month": "2021-08", "reason": "The resolution says August"}, follow=True)
    calendar_on(utility, "2022-09-05")
    assert f"The reason: The resolution says August. Entered by {staff.user}." in page.text
    # 100 + 11 × 10 CCF were over, at $4. July's 100 no longer count.
    assert charged(alder) == [840, -400]
    reversal = BankEntry.objects.get(agency=alder, month=JULY, is_correction=True)
    assert (reversal.volume, reversal.posted_on) == (100, date(2022, 9, 5))
    assert {month: n.figures["balance"] for month, n in in_force(alder, "bank-statement").items()} == {
        "2021-08": -10
    }
    assert in_force(alder, "final-allocation")["FY2021-22"].figures == {"allocation": 5500}
    assert "from July 2021 to August 2021" in in_force(drought.league, "shortage")["FY2021-22"].letter.summary
    assert (outdated_notices(utility), list(audit(utility))) == ({}, [])

    with on("2022-09-06"):
        move_first_month(drought, JULY)
    assert charged(alder) == [840, -400, 400]
    assert in_force(alder, "bank-statement")["2021-07"].figures["balance"] == -100
    assert (outdated_notices(utility), list(audit(utility))) == ({}, [])


@pytest.mark.parametrize(
    ("month", "reason", "cause"),
    [
        (Month(2021, 11), "A slip", "can be from December 2021 to June 2022, not November 2021"),
        (Month(2022, 7), "A slip", "not July 2022"),
        (Month(2021, 12), "A slip", "December 2021 already"),
        (Month(2022, 1), " ", "Give the reason"),
    ],
)
def test_a_correction_that_cannot_be(world, month, reason, cause):
    with on("2021-12-10"), pytest.raises(Refused, match=cause):
        correcting.correct_first_month(world.declare(), month, reason)
    assert Declaration.objects.get().starts == Month(2021, 12) and not MovedMonth.objects.exists()


def test_a_transfer_for_a_month_that_is_no_longer_rationed_is_undone(drought):
    drought.deliver([JULY], alder=400)
    with on("2021-08-02"):
        drought.transfer(drought.alder, drought.birch, 60)
        drought.transfer(drought.cedar, drought.birch, 110, "allocation")
        move_first_month(drought, SEPTEMBER)
    assert list(Transfer.objects.order_by("pk").values_list("status", flat=True)) == ["lapsed", "effective"]
    assert (drought.balance(drought.alder), drought.balance(drought.birch)) == (0, 0)
    assert drought.column("budgets", "ccf", agency="birch") == [310] * 10
    assert list(audit(drought.utility)) == []


def test_a_last_month_typed_too_early_gives_the_credits_back_and_recalls_the_reconciliation(drought):
    utility, alder = drought.utility, drought.alder
    drought.deliver([JULY, AUGUST], alder=450, birch=400, cedar=200)
    with on("2021-09-10"):
        ending = declaring.end_shortage(utility, "R", date(2021, 9, 9), AUGUST)
        sending.send_ending(ending)
        sending.reconcile(utility, YEAR)
        # The group is 100 CCF over. At $4, 10% of Birch's 600 are charged once and the rest three times.
        assert (drought.balance(alder), charged(drought.birch)) == (0, [(60 + 40 * 3) * 4])
        url = f"/api/v1/shortage-endings/{ending.pk}/correct/"
        assert drought.staff().post(url, {"month": "2021-09", "reason": "Mistyped"}).status_code == 200
    calendar_on(utility, "2021-09-10")
    assert (drought.balance(alder), sum(charged(drought.birch))) == (100, 0)
    assert "No allocation applies after September 2021" in str(
        in_force(alder, "shortage-end")["2021-09-09"].content
    )
    drought.deliver([SEPTEMBER], alder=500, birch=310, cedar=200)
    with on("2021-10-05"):
        sending.reconcile(utility, YEAR)
    assert (drought.balance(alder), charged(drought.birch)) == (0, [720, -720, (90 + 20 * 3) * 4])


def test_a_last_month_typed_too_late_reverses_the_months_after_it(drought):
    with on("2021-08-10"):
        ending = declaring.end_shortage(drought.utility, "R", date(2021, 8, 9), Month(2022, 6))
    drought.deliver([JULY, AUGUST, SEPTEMBER], **BUDGETS | {"alder": 450})
    with on("2021-10-05"):
        sending.update_bank(drought.utility)
        with pytest.raises(Refused, match="from July 2021 to June 2022, not June 2021"):
            correcting.correct_last_month(ending, JULY - 1, "Mistyped")
        url = reverse("admin:shortage_ending_correct", args=[ending.pk])
        drought.staff().post(url, {"month": "2021-08", "reason": "Mistyped"})
    assert drought.ledger(drought.alder)[3:] == [("month", "2021-09", -50), ("zeroed", "2021-08", -100)]


def test_a_year_that_a_mistyped_last_month_overtook_comes_back_with_its_own_budgets(drought):
    drought.deliver(YEAR.months, **BUDGETS | {"alder": 490})
    drought.propose(YEAR + 1)
    own = dict.fromkeys((YEAR + 1).months, F(400)) | {Month(2022, 7): F(1600)}
    with on("2022-05-01"):
        allocating.submit_budget(Allocation.objects.get(agency=drought.alder, year=YEAR + 1), own)
    with on("2022-06-15"):
        allocating.finalize_allocations(drought.utility, YEAR + 1)
        ending = declaring.end_shortage(drought.utility, "R", date(2022, 6, 14))
        assert drought.balance(drought.alder) == 0
        correcting.correct_last_month(ending, Month(2022, 8), "Mistyped")
    assert (ending.year, drought.balance(drought.alder)) == (YEAR + 1, 120)
    assert drought.column("budgets", "ccf", YEAR + 1, "alder") == [1600, 400]
    assert list(audit(drought.utility)) == []


def test_a_withdrawn_reconciliation_is_credited_and_only_staff_issue_it_anew(drought):
    drought.deliver(YEAR.months, **BUDGETS | {"alder": 510})
    with on("2022-08-01"):
        sending.reconcile(drought.utility, YEAR)
        letter = withdraw_notice(in_force(drought.alder, "excess-use")["FY2021-22"], "In dispute")
        sending.reconcile(drought.utility, YEAR)
        assert "The charge of $480.00 is credited" in letter.letter.summary
        assert (charged(drought.alder), list(audit(drought.utility))) == ([480, -480], [])
        staff = drought.staff()
        url = reverse("admin:shortage_declaration_reconcile", args=[Declaration.objects.get().pk])
        assert "$480.00" in staff.get(url).text
        staff.post(url)
    assert charged(drought.alder) == [480, -480, 480]


@pytest.mark.parametrize("water", ["banked", "allocation"])
def test_withdrawing_the_notice_of_a_transfer_undoes_it_for_all(drought, water):
    drought.deliver([JULY], alder=400, birch=300)
    with on("2021-08-02"):
        row = drought.transfer(drought.alder, drought.birch, 55, water)
        sending.charge_costs(row, D(80), "Pumping")
    calendar_on(drought.utility, "2021-08-02")
    drought.deliver([AUGUST], alder=500, birch=300)
    with on("2021-09-02"):
        sending.update_bank(drought.utility)
        withdraw_notice(in_force(drought.birch, "transfer")[str(row.pk)], "Accepted in error")
    assert (drought.balance(drought.alder), drought.balance(drought.birch)) == (100, 0)
    assert drought.column("budgets", "ccf", agency="birch") == [300] * 12
    calendar_on(drought.utility, "2021-09-02")
    assert charged(drought.alder) == charged(drought.birch) == [40, -40]
    assert not Notice.objects.filter(kind__startswith="transfer", correction=None).exists()
    assert list(audit(drought.utility)) == []


def test_mistyped_costs_are_withdrawn_and_charged_afresh(drought):
    with on("2021-08-02"):
        row = drought.transfer(drought.alder, drought.birch, 55, "allocation")
        sending.charge_costs(row, D(8000), "Pumping")
        first, second = Notice.objects.filter(kind="transfer-costs")
        assert "$4,000.00, is credited" in withdraw_notice(first, "Mistyped").letter.summary
        with pytest.raises(Refused, match="charged once"):
            sending.charge_costs(row, D(80), "Pumping")
        withdraw_notice(second, "Mistyped")
        sending.charge_costs(row, D(80), "Pumping")
    assert charged(drought.alder) == charged(drought.birch) == [4000, -4000, 40]
    assert "$80.00" in in_force(drought.alder, "transfer-costs")[str(row.pk)].letter.summary
