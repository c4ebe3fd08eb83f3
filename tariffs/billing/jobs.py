"""Drafting a month and issuing invoices, as jobs."""

from django.contrib import messages
from django.urls import reverse

from agencies.core.jobs.running import JobKind, Work, start_job
from agencies.core.models.jobs import JobResult
from agencies.core.quantities.periods import Month
from agencies.models import Job, User, Utility
from tariffs.billing.services.drafting import draft_month, tally


def _draft(work: Work, year: int, month: int) -> JobResult:
    run = draft_month(work.job.utility, Month(year, month))
    return JobResult(reverse("admin:billing_run_change", args=[run.pk]), [(messages.INFO, tally(run))])


DRAFTING = JobKind("draft-month", _draft)
JOBS = [DRAFTING]


def start_drafting(utility: Utility, month: Month, by: User | None, small: bool = False) -> Job:
    title, back = f"Draft the invoices for {month.name}", reverse("admin:billing_run_changelist")
    which = {"year": month.first.year, "month": month.first.month}
    return start_job(DRAFTING, utility, by, title, which, back=back, small=small)
