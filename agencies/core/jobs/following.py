"""What the person who started a job sees next."""

import time
from typing import Any

from django.conf import settings
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from agencies.core.jobs.running import run_job
from agencies.core.models import Job

MOMENT_SECONDS = 1.5


def follow(request: Any, job: Job) -> HttpResponse:
    """Leads to the job's result if it ends in a moment, and otherwise to its progress.

    Call it after the transaction that started the job.
    """
    wait_a_moment(job)
    return lead_on(request, job)


def wait_a_moment(job: Job) -> None:
    has_no_worker = settings.CELERY_TASK_ALWAYS_EAGER and not settings.JOBS_IN_THREADS
    if has_no_worker or getattr(job, "is_small", False):
        run_job(job.pk, patient=False)
    until, still_open = time.monotonic() + MOMENT_SECONDS, Job.objects.filter(pk=job.pk, state__in=Job.OPEN)
    while not has_no_worker and still_open.exists() and time.monotonic() < until:
        time.sleep(0.05)
    job.refresh_from_db()


def lead_on(request: Any, job: Job) -> HttpResponse:
    if job.is_open:
        return redirect("admin:agencies_job_progress", job.pk)
    for level, text in said_by(job):
        messages.add_message(request, level, text)
    return redirect(job.outcome.url or reverse("admin:agencies_job_change", args=[job.pk]))


def said_by(job: Job) -> list[tuple[int, str]]:
    """Returns the messages of a job that has ended."""
    if job.state == Job.State.CANCELLED:
        left = job.refusal or "Nothing was changed."
        return [(messages.WARNING, f"“{job}” was cancelled by {job.cancelled_by}. {left}")]
    return [(messages.ERROR, job.refusal)] if job.state == Job.State.FAILED else job.outcome.messages
