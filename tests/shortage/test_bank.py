"""The ledger, transfers, statements and the reconciliation."""

from datetime import date
from decimal import Decimal as D

import pytest

from agencies.core.errors import BadFile, Missing, Refused
from agencies.core.notices.issuing import correct_notice
from agencies.core.quantities.periods import Month
from agencies.models import Mail, Notice
from shortage.plan.audits import transfers_balance
from shortage.plan.invoicing import bank_statements
from shortage.plan.models import BankEntry, Transfer
from shortage.plan.services import declaring, sending, transfers
from shortage.plan.services.bank import post_bank
from tariffs.billing.models import Charge
from tests.helpers import load
from tests.money_rules import noticed_when_broken
from tests.shortage.world import BUDGETS, YEAR, on

JULY = Month(2021, 7)


@pytest.fixture
def saved(drought):
    """It is Monday, August 2, 2021. Alder saved 100 CCF in July, and Birch used 40 too much."""
    drought.deliver("2021-07", alder=400, birch=340, cedar=200)
    with on("2021-08-02"):
        post_bank(drought.utility)
        yield drought


def test_a_corrected_delivery_adds_a_correcting_entry(saved):
    saved.deliver("2021-07", alder=430)
    assert (post_bank(saved.utility), post_bank(saved.utility)) == (1, 0)
    assert saved.ledger(saved.alder) == [("month", "2021-07", 100), ("month", "2021-07", -30)]
    assert BankEntry.objects.first().is_correction


def test_the_ledger_is_only_added_to(saved):
    entry, rows = BankEntry.objects.first(), BankEntry.objects.all()
    for change in (entry.save, entry.delete, rows.delete, lambda: rows.update(note="")):
        with pytest.raises(Refused, match="only added to"):
            change()


def test_the_supplier_has_an_account_too(saved):
    load(saved.utility, "retail-use", "month,volume\n2021-07,550")
    saved.transfer(None, saved.birch, 50)
    assert (saved.balance(None), saved.balance(saved.birch)) == (0, 10)


def test_limits_apply_to_the_months_ahead_only(saved):
    with pytest.raises(BadFile, match="July 2021 has been posted"):
        load(saved.utility, "bank-limits", "from_month,kind,authority\n2021-07,suspension,R")
    load(
        saved.utility,
        "bank-limits",
        "from_month,kind,percent,authority\n2021-08,ceiling,2.5,R\n2021-09,suspension,,R\n2021-10,lifted,,R",
    )
    saved.deliver(YEAR.months[1:4], alder=400)
    post_bank(saved.utility)
    assert [volume for *_, volume in saved.ledger(saved.alder)] == [100, 50, 0, 100]


def test_credits_carry_over_debits_do_not_and_the_end_zeroes_the_rest(drought):
    drought.deliver(YEAR.months, alder=490, birch=305, cedar=200)
    drought.allocate(YEAR + 1)
    assert (drought.balance(drought.alder), drought.ledger(drought.birch)[-1]) == (
        120,
        ("cleared", "2022-06", 60),
    )
    drought.deliver((YEAR + 1).months[:3], alder=480, birch=300, cedar=200)
    with on("2022-09-02"):
        declaring.end_shortage(drought.utility, "R", date(2022, 9, 1), Month(2022, 9))
    assert drought.ledger(drought.alder)[-1] == ("zeroed", "2022-09", -180)
    drought.deliver("2021-07", alder=500)
    post_bank(drought.utility)
    assert drought.balance(drought.alder) == 0


def test_a_transfer_takes_effect_on_the_third_business_day(saved):
    with on("2021-09-02"):  # a Thursday, before Labor Day
        row = saved.offer(saved.alder, saved.birch, 60)
        transfers.accept_transfer(row, saved.birch)
    assert (row.effective_on, row.costs_due) == (date(2021, 9, 8), date(2021, 9, 17))
    for day, balances in (("2021-09-07", (100, -40)), ("2021-09-08", (40, 20))):
        with on(day):
            transfers.take_effect(saved.utility)
        assert (saved.balance(saved.alder), saved.balance(saved.birch)) == balances
    assert saved.column("budgets", "ccf", agency="birch")[:4] == [300, 300, 360, 300]
    assert list(transfers_balance(saved.utility)) == []


def test_allocation_moves_the_remaining_budgets(saved):
    saved.transfer(saved.cedar, saved.birch, 110, "allocation")
    assert saved.column("budgets", "ccf")[12:] == [300] + [310] * 11 + [200] + [190] * 11


def test_pending_transfers_cannot_overdraw(saved):
    first = saved.offer(saved.alder, saved.birch, 70)
    with pytest.raises(Refused, match=r"at most 30\.00 CCF, not 31\.00 CCF"):
        saved.offer(saved.alder, saved.cedar, 31)
    transfers.drop_transfer(first, saved.birch)
    assert (first.status, saved.offer(saved.alder, saved.cedar, 100).status) == ("declined", "proposed")


def test_a_request_reserves_nothing_and_is_checked_when_accepted(saved):
    ask = {"giving": False, "water": "banked", "volume": D(80)}
    asked = [
        transfers.propose_transfer(saved.utility, by, saved.alder, **ask) for by in (saved.birch, saved.cedar)
    ]
    with pytest.raises(Refused, match="Only Alder can accept"):
        transfers.accept_transfer(asked[0], saved.birch)
    transfers.accept_transfer(asked[1], saved.alder)
    with pytest.raises(Refused, match=r"at most 20\.00 CCF"):
        transfers.accept_transfer(asked[0], saved.alder)
    with pytest.raises(Refused, match="no longer a proposal"):
        transfers.drop_transfer(asked[1], saved.cedar)


def test_the_receiver_is_not_told_the_givers_balance(saved):
    row = saved.offer(saved.alder, saved.birch, 100)
    saved.deliver("2021-07", alder=437)
    with pytest.raises(Refused, match=r"^Alder no longer has 100\.00 CCF to transfer \(§3\.4\)\.$"):
        transfers.accept_transfer(row, saved.birch)


def test_a_transfer_lapses_if_a_correction_takes_the_water_away(saved):
    transfers.accept_transfer(saved.offer(saved.alder, saved.birch, 100), saved.birch)
    saved.deliver("2021-07", alder=450)
    with on("2021-08-05"):
        transfers.take_effect(saved.utility)
    assert (Transfer.objects.get().status, saved.balance(saved.alder)) == ("lapsed", 50)
    assert Mail.objects.filter(subject__contains="lapsed").count() == 3


@pytest.mark.parametrize(
    ("day", "receiver", "volume", "cause"),
    [
        ("2021-08-02", "alder", 5, "Alder cannot transfer water to itself"),
        ("2021-08-02", "birch", 0, "more than zero"),
        ("2021-08-02", "league", 5, "League has no allocation"),
        ("2022-06-29", "birch", 5, "only during a shortage, and none covers July 5, 2022"),
    ],
)
def test_a_bad_transfer(saved, day, receiver, volume, cause):
    with on(day), pytest.raises(Refused, match=cause):
        saved.offer(saved.alder, saved.parties[receiver], volume)
    assert not Transfer.objects.exists()


def test_a_post_shrinks_as_it_is_taken_up(saved):
    with pytest.raises(Refused, match="at most 100"):
        transfers.post_water(saved.utility, saved.alder, "offered", "banked", D(101))
    post = transfers.post_water(saved.utility, saved.alder, "offered", "banked", D(90))
    for volume, left in ((60, [30]), (30, [])):
        terms = {"giving": False, "water": "banked", "volume": D(volume), "post": post}
        transfers.accept_transfer(
            transfers.propose_transfer(saved.utility, saved.birch, saved.alder, **terms), saved.alder
        )
        assert [each.volume for each in transfers.open_posts(saved.utility)] == left


def test_costs_are_split_and_the_suppliers_half_is_billed_to_nobody(saved):
    between, with_supplier = (
        saved.transfer(saved.alder, saved.birch, 10),
        saved.transfer(saved.alder, None, 10),
    )
    with on("2021-08-17"), pytest.raises(Refused, match="due by August 16, 2021"):
        sending.charge_costs(between, D(100), "Pumping")
    sending.charge_costs(between, D("100.01"), "Pumping")
    sending.charge_costs(with_supplier, D(30), "Pumping")
    charges = Charge.objects.order_by("pk").values_list("agency__code", "amount")
    assert list(charges) == [("alder", D("50.01")), ("birch", 50), ("alder", 15)]
    assert Notice.objects.filter(kind="transfer-costs").count() == 3
    assert noticed_when_broken("transfer-costs")


def test_a_statement_and_the_invoice_show_use_bank_excess_and_charge(saved):
    sending.send_statements(saved.utility, JULY)
    notice = Notice.objects.get(kind="bank-statement", agency=saved.birch)
    assert notice.figures == {
        "budget": 300,
        "use": 340,
        "balance": -40,
        "monthly_excess": 40,
        "cumulative_excess": 40,
    }
    assert notice.definition.compose(notice.frozen_inputs) == notice.letter
    enclosed = bank_statements(saved.utility)
    assert "$160.00" in str(notice.content) and "$160.00" in str(enclosed(saved.birch, JULY))
    assert enclosed(saved.birch, JULY - 1) == []
    with pytest.raises(Missing, match="Alder has no monthly delivery for August 2021"):
        sending.send_statements(saved.utility, JULY + 1)


def test_a_voluntary_statement_shows_no_charge(world):
    world.allocate(response="voluntary").deliver("2021-07", alder=900, birch=900, cedar=900)
    sending.send_statements(world.utility, JULY)
    notice = Notice.objects.get(agency=world.alder)
    assert notice.figures["cumulative_excess"] == 400 and "$" not in str(notice.letter.blocks)


def test_a_customer_is_warned_once_when_its_forecast_goes_over(saved):
    sending.update_bank(saved.utility)
    saved.deliver("2021-08", **{**BUDGETS, "birch": 400})
    sending.update_bank(saved.utility)
    warning = Mail.objects.get(subject__contains="forecast")
    assert (
        warning.to == "birch@example.org" and "4,080 CCF in FY2021-22, which is 480 CCF over" in warning.body
    )


def test_the_reconciliation_bills_the_charge_and_a_correction_the_difference(drought):
    drought.deliver(YEAR.months, alder=560, birch=320, cedar=150)
    for _ in range(2):
        sending.reconcile(drought.utility, YEAR)
    assert dict(Charge.objects.values_list("agency__code", "amount")) == {"alder": 270 * 4, "birch": 90 * 4}
    drought.deliver("2022-06", cedar=110)
    correct_notice(Notice.objects.get(kind="excess-use", agency=drought.alder))
    assert Charge.objects.latest("pk").amount == -30 * 4


def test_a_rate_that_changes_within_a_month_is_averaged_by_days(drought):
    drought.deliver(YEAR.months, **BUDGETS)
    drought.deliver("2021-09", alder=530)
    load(drought.utility, "wholesale-rates", "effective,rate\n2021-09-21,7")
    assert drought.column("excess-use", "charge")[0] == 20 * 4 + 10 * 7


def test_a_last_month_beyond_the_declared_years_is_refused(drought):
    with on("2021-12-02"), pytest.raises(Refused, match="declared only to June 2022"):
        declaring.end_shortage(drought.utility, "R", date(2021, 12, 1), Month(2022, 12))
