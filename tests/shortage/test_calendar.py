import re
from collections import Counter
from datetime import date, timedelta

from django.core import mail
from django.db import connection
from django.test.utils import CaptureQueriesContext

from agencies.core import clock
from agencies.core.calendar.planning import plan
from agencies.core.quantities.periods import Month
from agencies.models import Mail, Notice, Step, StepRule
from shortage.plan.models import Declaration, Estimate
from shortage.plan.services import declaring, transfers
from tariffs.billing.models import Charge
from tests.helpers import calendar_on, person
from tests.shortage.world import SUPPLY, YEAR, on


def estimate(world, year, stage):
    Estimate.objects.create(utility=world.utility, year=year, stage=stage, **SUPPLY)


def sent(agency):
    rows = Notice.objects.filter(agency=agency).order_by("issued_on", "pk")
    return [(str(notice.issued_on), notice.kind, notice.subject) for notice in rows]


def test_every_step_of_the_allocation_calendar_has_a_setting(utility):
    clauses = StepRule.objects.filter(utility=utility, clause__contains="§6.1.1").values_list(
        "clause", flat=True
    )
    assert {int(clause.split()[-1]) for clause in clauses} == set(range(1, 18))


def test_two_drought_years(world):
    """Staff, the association and the customers act on the days below. The calendar does all the rest."""
    utility = world.utility
    person(utility, "staff")
    world.deliver((YEAR - 1).months[:6], alder=700, birch=400, cedar=250)
    acts = {
        "2021-09-01": lambda: transfers.accept_transfer(
            world.offer(world.cedar, world.alder, 30), world.alder
        ),
        "2023-04-20": lambda: declaring.end_shortage(
            utility, "Resolution 3", date(2023, 4, 20), Month(2023, 6)
        ),
    }
    for year in (YEAR, YEAR + 1):
        for day, stage in (("01-25", "initial"), ("02-20", "revised"), ("04-10", "final")):
            acts[f"{year.starts}-{day}"] = lambda year=year, stage=stage: estimate(world, year, stage)
        acts[f"{year.starts}-04-20"] = lambda year=year: world.declare(year)
        acts[f"{year.starts}-04-27"] = lambda year=year: world.share(year)
    day = date(2021, 1, 20)
    while day <= date(2023, 8, 5):
        with clock.pretend(day):
            acts.get(str(day), lambda: None)()
            if day.day == 3:
                world.deliver([Month.of(day) - 1], alder=540, birch=300, cedar=170)
        # Through both springs it runs daily, and otherwise on each month's first and third day.
        if day.day in (1, 3) or day.month in (4, 5):
            calendar_on(utility, day)
        day += timedelta(1)

    expected = [
        ("2021-09-01", "transfer", str(transfers.Transfer.objects.get().pk)),
        ("2023-04-20", "shortage-end", "2023-04-20"),
    ]
    for year in (YEAR, YEAR + 1):
        estimates = {"02-01": "initial", "03-01": "revised", "04-10": "final"}
        expected += [
            (f"{year.starts}-{day}", "supply-estimate", f"{year}-{stage}") for day, stage in estimates.items()
        ]
        others = {"04-20": "shortage", "04-27": "allocation", "06-01": "final-allocation"}
        expected += [(f"{year.starts}-{day}", kind, str(year)) for day, kind in others.items()]
        expected += [(f"{month + 1}-03", "bank-statement", str(month)) for month in year.months]
        expected.append((f"{year.starts + 1}-08-01", "excess-use", str(year)))
    assert sorted(sent(world.alder)) == sorted(expected)
    assert Counter(kind for _, kind, _ in sent(world.league)) == {
        "supply-estimate": 6,
        "shortage": 2,
        "shortage-end": 1,
        "transfer": 1,
        "purchase-list": 2,
    }
    to_alder = [message for message in mail.outbox if message.to == ["alder@example.org"]]
    assert sum(bool(message.attachments) for message in to_alder) == len(expected)
    assert max(Counter((m.subject, m.body) for m in to_alder).values()) == 1
    assert sum("forecast" in message.subject for message in to_alder) == 2
    assert sum("budgets for" in message.subject for message in to_alder) == 2
    assert ("transfer", "2021-09", 30) in world.ledger(world.alder)
    assert [world.balance(agency) for agency in (world.alder, world.birch, world.cedar)] == [0, 0, 0]
    # Each year the group is 10 CCF a month over, all of it Alder's, at once the rate of $4.
    assert [(str(c.posted_on), c.amount) for c in Charge.objects.order_by("pk")] == [
        ("2022-08-01", 480),
        ("2023-08-01", 480),
    ]
    done = Step.objects.filter(status="done", rule__clause__contains="§6.1.1").values_list(
        "rule__clause", flat=True
    )
    assert {int(clause.split()[-1]) for clause in done} == set(range(1, 18)) - {
        2
    }  # staff tick off the meeting


def test_the_calendar_asks_staff_to_decide_and_declares_nothing(world):
    staff = person(world.utility, "staff")
    calendar_on(world.utility, "2021-04-10")
    estimate(world, YEAR, "final")
    world.draft()
    for day in ("2021-04-15", "2021-04-23", "2021-05-01"):
        calendar_on(world.utility, day)
    asked = Mail.objects.filter(to=staff.email, subject__contains="Decide whether").order_by("pk")
    assert [each.subject.split(":")[0] for each in asked] == ["To do", "Reminder", "Late"]
    assert Declaration.objects.get().is_draft


def test_beyond_the_table_the_two_deadlines_are_steps(world):
    with on("2021-04-20"):
        world.declare(available_mgd="0.018")
    calendar_on(world.utility, "2021-04-20")
    steps = Step.objects.filter(rule__kind__startswith="split-")
    assert [(str(step.due), step.status) for step in steps] == [
        ("2021-04-30", "waiting"),
        ("2021-05-20", "waiting"),
    ]


def test_after_a_late_declaration_each_step_follows_the_last(world):
    with on("2021-11-23"):
        world.declare(from_month="2022-01")
        world.share()
    for day in ("2021-11-23", "2021-12-07", "2021-12-08"):
        calendar_on(world.utility, day)
    assert [(day, kind) for day, kind, _ in sent(world.alder)] == [
        ("2021-11-23", "shortage"),
        ("2021-11-23", "allocation"),
        ("2021-12-08", "final-allocation"),
    ]


def test_a_run_with_nothing_to_do_reads_the_steps_and_the_drought_once(drought):
    calendar_on(drought.utility, "2021-07-02")
    with on("2021-07-02"), CaptureQueriesContext(connection) as queries:
        plan(drought.utility)
    touched = Counter(
        re.findall(r'(?:FROM|INTO|UPDATE) "(\w+)"', " ".join(query["sql"] for query in queries))
    )
    assert touched["agencies_step"] == touched["shortage_estimate"] == touched["shortage_ending"] == 1
