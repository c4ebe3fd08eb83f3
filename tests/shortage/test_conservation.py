"""Whatever is delivered, corrected and transferred, water is neither made nor lost."""

from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal

from django.db import transaction
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from agencies.core import clock
from agencies.core.errors import Refused
from shortage.plan.models import Transfer
from shortage.plan.services import transfers
from shortage.plan.services.books import load_books
from tests.shortage.world import BUDGETS, YEAR

parties = st.sampled_from([*BUDGETS, "supplier"])
changes = st.integers(-120, 120)


class Drought(RuleBasedStateMachine):
    """`used` is the test's own record of what was delivered."""

    def __init__(self, world, seen):
        super().__init__()
        self.world, self.seen, self.start = world, seen, transaction.savepoint()
        self.today, self.used = date(2021, 7, 20), {}

    def deliver(self, month, changes):
        volumes = {code: BUDGETS[code] + change for code, change in changes.items()}
        self.used |= {(code, month): volume for code, volume in volumes.items()}
        self.world.deliver([month], **volumes)

    @precondition(lambda self: self.today < date(2022, 6, 1))
    @rule(days=st.sampled_from([2, 6, 35]), by=st.fixed_dictionaries(dict.fromkeys(BUDGETS, changes)))
    def time_passes(self, days, by):
        self.today += timedelta(days)
        for month in YEAR.months:
            if month.last < self.today and ("alder", month) not in self.used:
                self.deliver(month, by)

    @precondition(lambda self: self.used)
    @rule(pick=st.integers(0, 35), change=changes)
    def correct(self, pick, change):
        code, month = list(self.used)[pick % len(self.used)]
        self.deliver(month, {code: change})
        self.seen.add("correction")

    @rule(
        giver=parties,
        receiver=parties,
        water=st.sampled_from(["banked", "allocation"]),
        cents=st.sampled_from([1, 1999, 9000, 250000]),
        accept=st.booleans(),
    )
    def transfer(self, giver, receiver, water, cents, accept):
        giver, receiver = map(self.world.parties.get, (giver, receiver))
        with clock.pretend(self.today), suppress(Refused):
            row = self.world.offer(giver, receiver, Decimal(cents) / 100, water)
            if accept or cents < 9000:
                transfers.accept_transfer(row, receiver)

    @invariant()
    def water_is_conserved(self):
        world = self.world
        with clock.pretend(self.today):
            transfers.take_effect(world.utility)
        books = load_books(world.utility, YEAR)
        assert sum(account.allocation for account in books.accounts.values()) == 12000 + 7200
        assert all(min(account.before_banked.values()) >= 0 for account in books.accounts.values())
        budgets = sum(books.accounts[code].before_banked[month] for code, month in self.used)
        assert sum(map(world.balance, [None, world.alder, world.birch, world.cedar])) == budgets - sum(
            self.used.values()
        )
        for agency in (None, world.alder, world.birch, world.cedar):
            balance = 0
            for kind, _, volume in world.ledger(agency):
                balance += volume
                assert kind != "transfer" or volume > 0 or balance >= 0

    def teardown(self):
        try:
            self.settle()
        finally:
            transaction.savepoint_rollback(self.start)

    def settle(self):
        if rest := [month for month in YEAR.months if ("alder", month) not in self.used]:
            self.used |= {(code, month): BUDGETS[code] + 3 for code in BUDGETS for month in rest}
            self.world.deliver(rest, **{code: budget + 3 for code, budget in BUDGETS.items()})
        done = Transfer.objects.filter(status="effective")
        self.seen.update(row.water for row in done)
        tier1 = 12000 + sum(row.volume * ((row.giver is None) - (row.receiver is None)) for row in done)
        lines = load_books(self.world.utility, YEAR).settlement.lines.values()
        assert sum(line.chargeable for line in lines) == max(0, sum(self.used.values()) - tier1)
        assert all(line.chargeable <= line.excess for line in lines)


def test_water_is_neither_made_nor_lost(drought):
    seen = set()
    run_state_machine_as_test(
        lambda: Drought(drought, seen), settings=settings(max_examples=10, stateful_step_count=16)
    )
    assert seen == {"correction", "banked", "allocation"}
