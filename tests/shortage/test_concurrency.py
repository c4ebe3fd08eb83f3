from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from threading import Barrier

import pytest
from django.db import connections

from agencies.core.errors import Refused
from shortage.plan.models import Transfer
from shortage.plan.services import transfers
from tests.shortage.world import World, on

pytestmark = pytest.mark.postgres


def at_once(acts):
    """How many of the acts went through, each on a connection of its own."""
    barrier = Barrier(len(acts))

    def attempt(act):
        try:
            barrier.wait()
            with on("2021-08-02"):
                act()
            return True
        except Refused:
            return False
        finally:
            connections.close_all()

    with ThreadPoolExecutor(len(acts)) as pool:
        return sum(pool.map(attempt, acts))


@pytest.fixture
def saved(transactional_db):
    world = World().allocate()
    world.deliver("2021-07", alder=400, birch=300, cedar=200)
    return world


def test_offers_at_the_same_moment_cannot_overdraw(saved):
    assert at_once([lambda: saved.offer(saved.alder, saved.birch, 60)] * 4) == 1
    assert saved.ledger(saved.alder) == [("month", "2021-07", 100)]


def test_acceptances_at_the_same_moment_cannot_overdraw(saved):
    ask = {"giving": False, "water": "banked", "volume": Decimal(40)}
    with on("2021-08-02"):
        asked = [transfers.propose_transfer(saved.utility, saved.birch, saved.alder, **ask) for _ in range(4)]
    assert at_once([lambda row=row: transfers.accept_transfer(row, saved.alder) for row in asked]) == 2
    assert Transfer.objects.filter(status="accepted").count() == 2


def test_two_acceptances_of_one_proposal_accept_it_once(saved):
    with on("2021-08-02"):
        saved.offer(saved.alder, saved.birch, 100)
    pages = [Transfer.objects.get() for _ in range(2)]
    assert at_once([lambda row=row: transfers.accept_transfer(row, saved.birch) for row in pages]) == 1
    with on("2021-08-05"):
        transfers.take_effect(saved.utility)
    assert (saved.balance(saved.alder), saved.balance(saved.birch)) == (0, 100)


@pytest.mark.parametrize(("water", "volume"), [("banked", 100), ("allocation", 11 * 500)])
def test_two_acceptances_of_the_same_posted_water_move_it_once(saved, water, volume):
    with on("2021-08-02"):
        post = transfers.post_water(saved.utility, saved.alder, "offered", water, Decimal(volume))
        ask = {"giving": False, "water": water, "volume": Decimal(volume), "post": post}
        for buyer in (saved.birch, saved.cedar):
            transfers.propose_transfer(saved.utility, buyer, saved.alder, **ask)
    asked = Transfer.objects.all()
    assert at_once([lambda row=row: transfers.accept_transfer(row, saved.alder) for row in asked]) == 1
    with on("2021-08-05"):
        transfers.take_effect(saved.utility)
    assert sorted(asked.values_list("status", flat=True)) == ["effective", "proposed"]
    assert sum(saved.column("budgets", "ccf", agency="alder")) == 6000 - volume
