"""Each task is safe to run twice, or late. Its name never changes, since queued messages carry it."""

import logging
from functools import partial

from celery import shared_task
from django.db import InterfaceError, OperationalError

from agencies.core.calendar import running
from agencies.core.errors import Refused
from agencies.core.jobs import running as jobs
from agencies.core.jobs.queueing import SWEEPS
from agencies.core.models import Notice, User, Utility
from agencies.core.notices import issuing
from agencies.core.notices.mail import queue_mail, send_due_mail

logger = logging.getLogger(__name__)


@shared_task(name="agencies.tasks.tick")
def tick() -> None:
    """Plans each utility's calendar, and hands what is due to the workers."""
    planning = [partial(_hand_out, utility) for utility in Utility.objects.all()]
    for job in [*planning, send_mail.delay, *SWEEPS]:
        try:
            job()
        except (InterfaceError, OperationalError):
            raise
        except Exception:  # One utility's trouble, or one sweep's, must not stop the others.
            logger.exception("A part of the tick failed, and will run again")


def _hand_out(utility: Utility) -> None:
    for step in running.due_steps(utility):
        run_step.delay(step)


@shared_task(name="agencies.tasks.run_step")
def run_step(pk: int) -> None:
    running.run_step(pk)


# It is acknowledged at once, since RabbitMQ drops a worker that holds a message for long.
@shared_task(name="agencies.tasks.run_job", acks_late=False)
def run_job(pk: int) -> None:
    jobs.run_job(pk)


@shared_task(name="agencies.tasks.issue_draft")
def issue_draft(pk: int, user: int) -> None:
    """Issues one of a batch of ticked drafts. If the message is lost it stays a draft, on the staff home."""
    by = User.objects.get(pk=user)
    for draft in Notice.objects.filter(pk=pk):
        try:
            with issuing.drawn_ahead(draft):
                issuing.issue_draft(draft, by=by)
        except Refused as refusal:
            key, body = f"not-issued:{pk}:{draft.utility.today()}", f"{draft} is still a draft:\n\n{refusal}"
            queue_mail(draft.utility, key, [by.email], f"Not issued: {draft}", body)


@shared_task(name="agencies.tasks.send_mail")
def send_mail() -> None:
    send_due_mail()
