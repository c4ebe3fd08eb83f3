"""Starts, runs and cancels jobs."""

import hashlib
import json
import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from datetime import timedelta
from types import SimpleNamespace
from typing import Any

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.core.files import File
from django.core.files.storage import default_storage
from django.db import InterfaceError, OperationalError, transaction
from django.db.models import F
from django.utils import timezone
from simple_history.models import HistoricalRecords

from agencies.core.access import may
from agencies.core.database.waiting import is_busy, not_waiting
from agencies.core.errors import Refused
from agencies.core.jobs.channels import channel_of
from agencies.core.jobs.queueing import run_later
from agencies.core.models import Job, User, Utility
from agencies.core.models.jobs import JobResult
from agencies.core.quantities.style import written_in
from agencies.core.registry import Registry

MAX_ATTEMPTS = 3
REPORT_SECONDS = 0.5
FILES_KEPT, JOBS_KEPT = timedelta(days=1), timedelta(days=90)
INTERRUPTED = "It had been interrupted before. Any part that it had finished stays done, so check."
TOO_LATE = "It was too late to cancel: the job had finished."
logger = logging.getLogger(__name__)


class Cancelled(BaseException):
    """Unwinds a job's work and its transaction. No `except Exception` on the way can swallow it."""


def _as_done(result: JobResult) -> dict[str, Any]:
    return {"result": asdict(result), "percent": 100, "doing": result.remark}


class Work:
    """One attempt at a job, through which the job's code says how far it is."""

    def __init__(self, job: Job) -> None:
        self.job, self.channel = job, channel_of(job)
        self.reported = time.monotonic()
        # What is done already, and stays so if the job stops here. Set it if the job saves in several steps.
        self.kept = ""

    def progress(self, done: Any, of: Any = 1, doing: str = "") -> None:
        """Raises Cancelled if Cancel was pressed. It is cheap enough to call for every row."""
        if time.monotonic() - self.reported >= REPORT_SECONDS:
            self.channel.report(max(0, min(int(100 * done / of), 99)) if of else 0, doing)
            self.reported = time.monotonic()
            self.stop_if_cancelled()

    def stop_if_cancelled(self) -> None:
        if self.channel.cancelled_by():
            raise Cancelled

    def finish(self, result: JobResult) -> JobResult:
        """Call it last in the transaction that saves the work, so that both are committed or neither is."""
        self.stop_if_cancelled()
        self.end(Job.State.DONE, **_as_done(result))
        return result

    def end(self, state: Job.State, **values: Any) -> None:
        still_open = Job.objects.filter(pk=self.job.pk, state__in=Job.OPEN)
        if not still_open.update(state=state, ended_at=timezone.now(), **values) and state == Job.State.DONE:
            raise Cancelled


@dataclass(frozen=True)
class JobKind:
    """`run(work, **arguments)` does the work, or raises Refused. It is called anew if its worker is lost.

    Work that must not be applied twice calls `work.finish` in its transaction.
    """

    name: str
    run: Callable[..., JobResult]


JOB_KINDS: Registry[JobKind] = Registry("jobs", "kind of job")


def start_job(
    kind: JobKind,
    utility: Utility,
    by: User | None,
    title: str,
    arguments: dict[str, Any],
    *,
    file: "File[Any] | str" = "",
    back: str = "",
    small: bool = False,
) -> Job:
    """Queues the job once the transaction commits. If the same one is waiting or running, it returns that.

    `file` is an upload, or the name of another job's file. `back` is the page for a job that has no result.
    A `small` job is sent to no worker, since `follow` runs it in the request.
    """
    digest = hashlib.sha256(json.dumps([kind.name, arguments], sort_keys=True).encode())
    for piece in [file.encode()] if isinstance(file, str) else file.chunks():
        digest.update(piece)
    values = {"kind": kind.name, "title": title[:500], "arguments": arguments, "file": file, "back": back}
    job, is_new = Job.objects.filter(state__in=Job.OPEN).get_or_create(
        values | {"started_by": by}, utility=utility, key=digest.hexdigest()
    )
    vars(job)["is_small"] = small
    if is_new and not small:
        send_job(job.pk)
    return job


def send_job(pk: int) -> None:
    run_later("agencies.core.jobs.tasks.run_job", pk)


def run_job(pk: int, *, patient: bool = True) -> None:
    """Does nothing if the job has ended, or another runner has it.

    If its wait for a lock runs out, a `patient` runner waits again, and any other hands it to the workers.
    """
    if not (job := Job.objects.filter(pk=pk, state__in=Job.OPEN).select_related("utility").first()):
        return
    work, row = Work(job), Job.objects.filter(pk=pk, state__in=Job.OPEN)
    with work.channel.alone() as is_ours:
        if not is_ours:
            return
        counted = False
        while True:
            try:
                counted = counted or bool(row.update(state=Job.State.RUNNING, attempts=F("attempts") + 1))
                job.refresh_from_db()
                if job.is_open:
                    _attempt(work)
                return work.channel.clear()
            except OperationalError as error:
                if not is_busy(error):
                    raise
                if not patient:
                    break
    send_job(pk)


def _attempt(work: Work) -> None:
    """Leaves the job open only if the database fails, and then the sweep starts it again."""
    job = work.job
    try:
        work.stop_if_cancelled()
        if job.attempts > MAX_ATTEMPTS:
            raise Refused(f"Its worker stopped {MAX_ATTEMPTS} times. It may need more memory.")
        if job.started_by and not may(job.started_by, "change", job.utility):
            raise Refused(f"{job.started_by} may no longer change the records of {job.utility}.")
        with written_in(job.utility.style), _acting_as(job.started_by):
            result = JOB_KINDS[job.kind].run(work, **job.arguments)
        if work.channel.cancelled_by():
            result = replace(result, messages=[(messages.WARNING, TOO_LATE), *result.messages])
        still_open = Job.objects.filter(pk=job.pk, state__in=Job.OPEN)
        still_open.update(state=Job.State.DONE, ended_at=timezone.now(), **_as_done(result))
    except Cancelled:
        kept = INTERRUPTED if job.attempts > 1 else work.kept
        work.end(Job.State.CANCELLED, cancelled_by=work.channel.cancelled_by(), refusal=kept)
    except (Refused, ValidationError) as refusal:
        reasons = refusal.reasons if isinstance(refusal, Refused) else refusal.messages
        work.end(Job.State.FAILED, refusal="\n".join([*reasons, work.kept]).strip())
    except (InterfaceError, OperationalError):
        raise
    except Exception as error:  # Whoever waits for it must be told.
        logger.exception("Job %s failed", job.pk)
        cause = f"It failed ({type(error).__name__}). The log says more. {work.kept}"
        work.end(Job.State.FAILED, refusal=cause.strip())


@contextmanager
def _acting_as(user: User | None) -> Iterator[None]:
    """Names the user in the history of each record that is saved, as a request would."""
    context = HistoricalRecords.context
    usual, context.request = getattr(context, "request", None), SimpleNamespace(user=user)
    try:
        yield
    finally:
        if usual:
            context.request = usual
        else:
            del context.request


def cancel_job(job: Job, by: User) -> None:
    """A running job stops at its next report of progress. One that nobody is running ends now."""
    work = Work(job)
    work.channel.cancel(str(by))
    with work.channel.alone() as is_ours, not_waiting():
        if is_ours:
            job.refresh_from_db()
            work.end(Job.State.CANCELLED, cancelled_by=str(by), refusal=INTERRUPTED if job.attempts else "")
            work.channel.clear()


def sweep_jobs() -> None:
    """Sends each open job again, in case its message or worker was lost, and deletes what is old."""
    for pk in Job.objects.filter(state__in=Job.OPEN).order_by("pk").values_list("pk", flat=True):
        send_job(pk)
    with_files, now = Job.objects.exclude(file=""), timezone.now()
    in_use = with_files.exclude(ended_at__lt=now - FILES_KEPT).values("file")
    for name in set(with_files.exclude(file__in=in_use).values_list("file", flat=True)):
        with transaction.atomic():
            Job.objects.filter(file=name).update(file="")
            default_storage.delete(name)
    if old := list(Job.objects.filter(ended_at__lt=now - JOBS_KEPT, file="").values_list("pk", flat=True)):
        Job.objects.filter(pk__in=old).delete()
