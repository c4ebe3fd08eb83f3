"""Running the calendar at someone's request, as a job."""

from django.contrib import messages

from agencies.core.calendar.running import run_calendar
from agencies.core.jobs.running import JobKind, Work
from agencies.core.models.jobs import JobResult


def _run(work: Work) -> JobResult:
    work.kept = "The steps that it had finished stay done, and the calendar does the rest by itself."
    done = run_calendar(work.job.utility, send=False, progress=work.progress)
    return JobResult(work.job.back, [(messages.SUCCESS, f"Steps finished: {len(done)}.")])


RUN_CALENDAR = JobKind("run-calendar", _run)
