"""Each pair of acts touches the same notice or step. The first holds the utility while the second starts."""

from concurrent.futures import ThreadPoolExecutor
from time import monotonic, sleep

import pytest
from django.db import connection, connections, transaction

from agencies.core.calendar.planning import plan
from agencies.core.calendar.running import close_step, run_step
from agencies.core.notices.issuing import correct_notice, draft_notice, issue_draft
from agencies.models import Notice, Step
from shortage.plan.notices.accounting import RECONCILIATION
from shortage.plan.services.sending import reconcile
from tariffs.billing.models import Charge
from tests.shortage.world import YEAR, World, on

pytestmark = pytest.mark.postgres
TODAY = "2022-08-15"


@pytest.fixture
def world(transactional_db):
    world = World().allocate()
    world.deliver(YEAR.months, alder=530, birch=300, cedar=200)
    return world


def someone_waits():
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT 1 FROM pg_locks WHERE NOT granted AND pg_backend_pid() = ANY(pg_blocking_pids(pid))"
        )
        return cursor.fetchone()


def crossed(utility, first, second):
    """In a deadlock, PostgreSQL fails one of the two."""

    def alone():
        try:
            with on(TODAY):
                second()
        finally:
            connections.close_all()

    with ThreadPoolExecutor(1) as pool:
        with on(TODAY), transaction.atomic():
            utility.lock()
            other, deadline = pool.submit(alone), monotonic() + 60
            while not someone_waits():
                assert not other.done() and monotonic() < deadline, other.result(0)
                sleep(0.01)
            first()
        other.result()


def charged(agency):
    return sum(Charge.objects.filter(agency=agency).values_list("amount", flat=True))


def test_issuing_a_notice_against_the_reconciliation(world):
    draft = draft_notice(RECONCILIATION, world.utility, YEAR, world.alder)
    crossed(world.utility, lambda: reconcile(world.utility, YEAR), lambda: issue_draft(draft))
    assert Notice.objects.filter(kind="excess-use", agency=world.alder).count() == 1
    assert charged(world.alder) == 12 * 30 * 4  # 30 CCF over in each month, all in the first band, at $4


def test_correcting_a_notice_against_the_reconciliation(world):
    with on(TODAY):
        reconcile(world.utility, YEAR)
    notice = Notice.objects.get(kind="excess-use", agency=world.alder)
    world.deliver("2022-06", alder=540)
    crossed(world.utility, lambda: reconcile(world.utility, YEAR), lambda: correct_notice(notice))
    assert charged(world.alder) == (12 * 30 + 10) * 4


def test_running_a_step_against_skipping_it(world):
    with on("2022-06-15"):
        plan(world.utility)
    step = Step.objects.get(rule__kind="excess-use")
    crossed(world.utility, lambda: close_step(step, None, Step.Status.SKIPPED), lambda: run_step(step.pk))
    assert not Notice.objects.filter(kind="excess-use").exists()
