"""Closing a month, and what a run prices again."""

import random
from datetime import date, timedelta

import pytest
from django.core.management import CommandError

from agencies.core import clock
from agencies.core.errors import Refused
from agencies.core.notices.withdrawing import withdraw_notice
from agencies.core.quantities.periods import Month
from tariffs.billing.models import Closing, Payment
from tariffs.billing.services.accounts import journal, receivables
from tariffs.billing.services.closing import close_month, ledger_receivable, reopen_month
from tariffs.billing.services.pricing import Pricing
from tests.forms import PageForm
from tests.helpers import person, signed_in, zanjero
from tests.tariffs.billing.office import CODES, amounts, findings

JULY = Month(2024, 7)
PAYMENTS = "agency,received,amount,reference"


def rows(utility, month):
    return journal(utility, month.first, month.last)


def test_the_checklist_holds_a_closing(office):
    with pytest.raises(CommandError, match="have not been drafted"):
        zanjero("close", "--month", "2024-07")
    office.bill("2024-07")
    with pytest.raises(
        CommandError, match=r"\$0.00 is entered as received in July 2024, and the bank has \$70.00"
    ):
        zanjero("close", "--month", "2024-07", "--deposits", "70")
    assert zanjero("close", "--month", "2024-07") == zanjero("close", "--month", "2024-07")
    with pytest.raises(CommandError, match="Close August 2024 first"):
        zanjero("close", "--month", "2024-09")


def test_water_is_accrued_in_its_month_and_a_late_payment_posts_in_the_next(office):
    utility, staff = office.utility, signed_in(person(office.utility, "staff"))
    office.bill("2024-07")
    office.load("payments", PAYMENTS, "alder,2024-07-20,100,Check 1")
    PageForm(staff, "/admin/billing/closing/close/").send(entered="on")
    water = [
        sum(r.credit - r.debit for r in rows(utility, m) if r.account == "water") for m in (JULY, JULY + 1)
    ]
    assert water == [1230 * 5, 0]
    office.load("payments", PAYMENTS, "alder,2024-07-25,40,Check 2")
    assert Payment.objects.get(amount=40).posted_on == date(2024, 8, 1)
    with pytest.raises(Refused, match="closed month"):
        office.load("payments", PAYMENTS, "alder,2024-07-20,101,Check 1")
    with pytest.raises(Refused, match="closed month"):
        Payment.objects.get(amount=100).delete()
    Payment.objects.filter(amount=40).update(posted_late_on=None)
    assert "The records of July 2024 no longer give the journal that was closed." in findings(utility)
    Payment.objects.filter(amount=40).update(posted_late_on=date(2024, 8, 1))
    with pytest.raises(Refused, match="reason"):
        reopen_month(Closing.objects.get(), " ")
    reopen_month(Closing.objects.get(), "A check was left out")
    assert ledger_receivable(rows(utility, JULY)) == -140 and findings(utility) == []


@pytest.mark.parametrize("seed", range(2))
def test_ledger_ageing_and_statements_agree_every_day_and_closed_months_stay(office, seed):
    dice, utility, closed = random.Random(seed), office.utility, {}
    office.load("billing-setup", "first_month,late_percent", "2024-07,1.5")
    for count, month in enumerate(JULY + n for n in range(5)):
        for each in {month, JULY + dice.randint(0, count)}:
            office.deliver(each, *(dice.randint(1, 900) for _ in CODES))
        issued, today = office.bill(str(month)), (month + 1).day(10)
        with clock.pretend(today):
            if dice.random() < 0.4:
                withdraw_notice(issued["birch"].notice, "It was wrong.")
                office.bill(str(month))
            for number in range(4):
                day, amount = today - timedelta(dice.randint(0, 90)), dice.randint(-500, 4000) or 1
                office.load("payments", PAYMENTS, f"{dice.choice(CODES)},{day},{amount},C{count}{number}")
            old = f"{dice.choice(CODES)},OLD-{count},2024-06-01,2024-07-01,{dice.randint(1, 999)}"
            office.load("opening-balances", "agency,reference,date,due_on,amount", old)
            while dice.random() < 0.8 and (due := JULY + len(closed)) <= month:
                close_month(utility, due)
                closed[due] = rows(utility, due)
    assert closed and closed == {month: rows(utility, month) for month in closed}
    everything, accounts = journal(utility, date.min, date.max), receivables(utility=utility).values()
    for day in (date(2024, 5, 1) + timedelta(n) for n in range(240)):
        posted = [row for row in everything if row.date <= day]
        aged = sum(sum(account.ageing(day).values()) for account in accounts)
        stated = sum(account.statement(date(2024, 1, 1), day)[-1].balance for account in accounts)
        assert ledger_receivable(posted) == aged == stated
        assert sum(row.debit - row.credit for row in posted) == 0
    assert sum(row.debit - row.credit for row in everything if row.account == "unbilled") == 0
    assert findings(utility) == []


def test_a_run_goes_back_only_as_far_as_the_records_have_changed(office):
    for month in (JULY + n for n in range(15)):
        office.deliver(month, 1000, 0, 0)
        office.bill(str(month))
    now = JULY + 15
    office.deliver(now, 1000)
    assert Pricing.for_run(office.utility, now).starts[office.alder.pk] == now - 12
    office.deliver(JULY, 900)
    assert amounts(office.draft(str(now))["alder"])["Correction for July 2024: Full service"] == -500
