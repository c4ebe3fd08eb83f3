"""Turns each kind's occasions into rows."""

import logging
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, timedelta
from typing import Any

from django.db import transaction
from django.db.models import Q

from agencies.core.errors import Refused
from agencies.core.models import Step, StepRule, Utility
from agencies.core.models.calendar import STEP_KINDS, Occasion

HORIZON = timedelta(days=400)
PLANNED_FIELDS = ["title", "owner", "opens", "due", "is_shared", "url"]
Wanted = dict[tuple[str, int | None], Occasion]
logger = logging.getLogger(__name__)


@transaction.atomic
def plan(utility: Utility) -> None:
    """Adds, moves and removes open steps. The calendar begins at its first run, and looks no further back."""
    utility.lock()
    utility.refresh_from_db()
    today = utility.today()
    began = utility.calendar_began = utility.calendar_began or today
    last_run = utility.calendar_ran.date() if utility.calendar_ran else today
    first, last = max(began, min(last_run, today) - HORIZON), today + HORIZON
    utility.calendar_ran = utility.now()
    Utility.objects.filter(pk=utility.pk).update(calendar_began=began, calendar_ran=utility.calendar_ran)
    wanted: dict[StepRule, Wanted] = {}
    used = {kind.name for kind in STEP_KINDS.used_by(utility)}
    with utility.remembering():
        for rule in StepRule.objects.filter(utility=utility, kind__in=STEP_KINDS.by_name()):
            rule.utility, rule.enabled = utility, rule.enabled and rule.kind in used
            with _alone(rule):
                wanted[rule] = _wanted(rule, began, first, last)
    stored = _stored(utility, wanted)
    for rule, steps in wanted.items():
        _update(rule, steps, stored[rule.pk], first)


@contextmanager
def _alone(rule: StepRule) -> Iterator[None]:
    """Logs a failure and goes on, since one broken kind must not stop every other notice."""
    try:
        with transaction.atomic():
            yield
    except Refused as refusal:
        logger.warning("“%s” cannot be planned for %s: %s", rule, rule.utility.code, refusal)
    except Exception:
        logger.exception("“%s” cannot be planned for %s", rule, rule.utility.code)


def _wanted(rule: StepRule, began: date, first: date, last: date) -> Wanted:
    kind = rule.definition
    return {
        (occasion.subject, occasion.agency.pk if occasion.agency else None): occasion
        for occasion in (kind.occasions(rule, first, last) if rule.enabled else [])
        if first <= occasion.due <= last
        if (occasion.opens or occasion.due) >= began or kind.owner != "calendar"
    }


def _stored(utility: Utility, wanted: dict[StepRule, Wanted]) -> dict[int, list[Any]]:
    """Loads, by rule and in one query, the open steps and the closed ones that must not be added again."""
    subjects = {subject for occasions in wanted.values() for subject, _ in occasions}
    rows = Step.objects.filter(Q(status__in=Step.OPEN) | Q(subject__in=subjects), utility=utility)
    found = defaultdict(list)
    for row in rows.values_list("pk", "rule", "subject", "agency", "status", *PLANNED_FIELDS, named=True):
        found[row.rule].append(row)
    return found


def _update(rule: StepRule, wanted: Wanted, stored: list[Any], first: date) -> None:
    moved, dropped = [], []
    for row in stored:
        occasion = wanted.pop((row.subject, row.agency), None)
        if row.status not in Step.OPEN:
            continue
        if not occasion:
            dropped += [row.pk] if first <= row.due or not rule.enabled else []
            continue
        step = _step(rule, occasion)
        if any(getattr(row, name) != getattr(step, name) for name in PLANNED_FIELDS):
            step.pk = row.pk
            moved.append(step)
    if dropped or moved or wanted:
        with _alone(rule):
            Step.objects.filter(pk__in=dropped, status__in=Step.OPEN).delete()
            Step.objects.bulk_update(moved, PLANNED_FIELDS, batch_size=200)
            Step.objects.bulk_create(_step(rule, occasion) for occasion in wanted.values())


def _step(rule: StepRule, occasion: Occasion) -> Step:
    return Step(
        utility=rule.utility,
        rule=rule,
        subject=occasion.subject,
        agency=occasion.agency,
        title=occasion.title,
        owner=rule.definition.owner,
        opens=occasion.opens or occasion.due,
        due=occasion.due,
        is_shared=occasion.shared,
        url=occasion.url,
    )
