"""Runs steps. Each runs in one transaction under the utility's lock, so it happens once or not at all."""

import logging
from collections.abc import Callable, Iterator
from contextlib import nullcontext, suppress
from datetime import timedelta
from functools import cache, partial

from django.db import InterfaceError, OperationalError, transaction
from django.db.models import Q, QuerySet

from agencies.core.calendar.planning import plan
from agencies.core.calendar.reminders import ask_for_approval, remind_owner, reminder_key, report_missing
from agencies.core.documents.drawing import atomic_with_pdfs
from agencies.core.documents.pdf import without_pdfs
from agencies.core.errors import Refused
from agencies.core.models import Mail, Notice, Step, User, Utility
from agencies.core.models.calendar import STEP_KINDS
from agencies.core.notices.issuing import drawn_ahead, latest_or_unsaved
from agencies.core.notices.mail import agency_addresses, send_due_mail
from agencies.core.quantities.style import written_in

# One step can make another due at once: a default budget, say, and then its notice.
MAX_ROUNDS = 10
logger = logging.getLogger(__name__)


def due_steps(utility: Utility) -> list[int]:
    """Plans, then lists the steps that have opened and those whose owner may need a reminder."""
    plan(utility)
    today = utility.today()
    steps = Step.objects.filter(Q(opens__lte=today) | ~Q(owner="calendar"), utility=utility)
    rows = steps.filter(status__in=Step.OPEN).values_list("pk", "opens", "due", "rule__remind_days")
    idle = set(_idle_steps(utility))
    ready = (pk for pk, opens, due, remind in rows if min(opens, due - timedelta(remind)) <= today)
    return [pk for pk in ready if pk not in idle]


def _idle_steps(utility: Utility) -> Iterator[int]:
    """Finds the customers' steps that still wait for the same thing, and have no reminder to send."""
    today = utility.today()
    for kind in STEP_KINDS.used_by(utility):
        rows = Step.objects.filter(
            utility=utility, rule__kind=kind.name, status__in=Step.OPEN, owner="customer"
        )
        if not (kind.waiting and (steps := list(rows.select_related("rule", "utility", "agency")))):
            continue
        waiting, keys = kind.waiting(utility), [reminder_key(step, today) for step in steps]
        sent = {"", *Mail.objects.filter(utility=utility, key__in=keys).values_list("key", flat=True)}
        addresses = cache(partial(agency_addresses, topic=STEP_KINDS.topic_of(kind)))
        for step, key in zip(steps, keys, strict=True):
            is_same = today < step.opens or step.waiting_for == waiting.get(step.subject)
            if is_same and (key in sent or not addresses(step.agency)):
                yield step.pk


def run_calendar(
    utility: Utility, *, send: bool = True, progress: Callable[[int, int], None] | None = None
) -> list[Step]:
    """Does all that is due, here and now, and returns the steps that it finished.

    A caller that is in a transaction turns `send` off, and the mail goes once that commits.
    """
    done: list[Step] = []
    for _ in range(MAX_ROUNDS):
        due, steps = due_steps(utility), []
        for number, pk in enumerate(due):
            if progress:
                progress(number, len(due))
            steps.append(run_step(pk))
        if not (finished := [step for step in steps if step and not step.is_open]):
            break
        done += finished
    if send:
        send_due_mail(wait=False)
    return done


def run_step(pk: int) -> Step | None:
    """Returns None if the step is closed already."""
    steps = Step.objects.filter(pk=pk, status__in=Step.OPEN).select_related("rule", "utility", "agency")
    if not (step := steps.first()):
        return None
    with written_in(step.utility.style), drawn_ahead(_notice_to_issue(step)):
        ahead = step.rule.definition.ahead
        if ahead and step.opens <= step.utility.today() and not _is_held(step):
            with suppress(Exception):  # Whatever stops it here is reported when the step runs.
                ahead(step)
        return _run_if_open(step.utility, steps)


@atomic_with_pdfs
def _run_if_open(utility: Utility, steps: QuerySet[Step]) -> Step | None:
    utility.lock()
    if step := steps.first():
        _run(step)
    return step


def _notice_to_issue(step: Step) -> Notice | None:
    kind = step.rule.definition.notice
    ready = step.status == Step.Status.PLANNED and step.opens <= step.utility.today()
    return latest_or_unsaved(kind, step.utility, step.subject, step.agency) if kind and ready else None


def _run(step: Step) -> None:
    today = step.utility.today()
    if today >= step.opens:
        _attempt(step)
        step.save()
    if step.status == Step.Status.APPROVAL:
        ask_for_approval(step)
    elif step.is_open and step.owner != "calendar":
        remind_owner(step, today)
    elif step.status == Step.Status.WAITING:
        report_missing(step)


def _is_held(step: Step) -> bool:
    return step.owner == "calendar" and step.rule.needs_approval and not step.approved


def _attempt(step: Step) -> None:
    run = step.rule.definition.run
    if not run:
        step.status = Step.Status.WAITING
        return
    held = _is_held(step)
    if held and step.status == Step.Status.APPROVAL:
        return
    try:
        with transaction.atomic(), without_pdfs() if held else nullcontext():
            run(step)
            # A held step is rehearsed, so that staff are asked to approve only what can go out.
            transaction.set_rollback(held)
    except Refused as refusal:
        step.status, step.waiting_for = Step.Status.WAITING, str(refusal)
    except (InterfaceError, OperationalError):
        raise
    except Exception as error:  # Staff must hear of it, and the other steps must go on.
        logger.exception("Step %s failed", step.pk)
        step.status = Step.Status.WAITING
        step.waiting_for = f"It failed ({type(error).__name__}), and will be tried again. The log says more."
    else:
        step.status, step.waiting_for = Step.Status.APPROVAL if held else Step.Status.DONE, ""
        step.done_on = None if held else step.utility.today()


@atomic_with_pdfs
def approve_step(step: Step, by: User) -> Step:
    _open(step).update(approved=True, decided_by=by)
    return run_step(step.pk) or step


@transaction.atomic
def close_step(step: Step, by: User, status: Step.Status) -> None:
    _open(step).update(status=status, decided_by=by, done_on=step.utility.today(), waiting_for="")


@transaction.atomic
def reopen_step(step: Step, by: User) -> None:
    """A step that was skipped or ticked off is open again, and runs on the next tick if it is due."""
    step.lock()
    if not step.can_reopen:
        raise Refused(f"“{step}” is open, or did its work and cannot run twice.")
    step.status, step.done_on, step.approved, step.decided_by = Step.Status.PLANNED, None, False, by
    step.save()


def _open(step: Step) -> QuerySet[Step]:
    step.utility.lock()
    rows = Step.objects.filter(pk=step.pk, status__in=Step.OPEN)
    if not rows.exists():
        raise Refused(f"“{step}” is already closed.")
    return rows
