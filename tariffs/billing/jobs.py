"""Drafting a month and issuing invoices, as jobs."""

from collections.abc import Sequence
from typing import Any

from django.contrib import messages
from django.urls import reverse

from agencies.core.jobs.running import JobKind, Work, start_job
from agencies.core.models.jobs import JobResult
from agencies.core.quantities.periods import Month
from agencies.models import Job, User, Utility
from tariffs.billing.models import Invoice
from tariffs.billing.services.drafting import draft_month, tally
from tariffs.billing.services.issuing import InvoiceIssuer, as_reviewed

MOST_NAMED = 5
OVERTAKEN = "Records were edited while this was being drafted. Choose “Draft again” to take those edits in."


def _draft(work: Work, year: int, month: int) -> JobResult:
    work.kept = "No invoice was changed."
    run = draft_month(work.job.utility, Month(year, month), work)
    said = [(messages.INFO, tally(run)), *[(messages.WARNING, OVERTAKEN)] * run.overtaken]
    return JobResult(reverse("admin:billing_run_change", args=[run.pk]), said)


def _issue(work: Work, reviewed: list[tuple[int, str]], closing: str) -> JobResult:
    """Each invoice is issued in its own transaction, so those issued before a Cancel stay issued."""
    issuer, issued, troubles = InvoiceIssuer(work.job.utility), [], []
    for done, (pk, seen) in enumerate(reviewed):
        work.progress(done, len(reviewed), f"Invoice {done + 1:,} of {len(reviewed):,}")
        work.stop_if_cancelled()
        issuer.issue(pk, seen, work.job.started_by)
        if not (invoice := Invoice.objects.filter(pk=pk).select_related("agency").first()):
            troubles.append((messages.WARNING, "One draft is gone, since there is nothing left to bill."))
        elif invoice.is_issued:
            issued.append((messages.SUCCESS, f"{invoice} is issued."))
        else:
            troubles.append((messages.WARNING, f"{invoice}: {invoice.remark}"))
        so_far = f"Issued before it stopped: {len(issued)} of {len(reviewed)}. The rest were not."
        work.kept = " ".join([so_far, *(text for _, text in troubles[:MOST_NAMED])])
    said = [*(issued if len(issued) <= MOST_NAMED else ()), *troubles[:MOST_NAMED]]
    left = f" Not issued: {len(troubles)}." if troubles else ""
    return JobResult(work.job.back, [*said, (messages.INFO, closing.format(len(issued)) + left)])


DRAFTING, ISSUING = JobKind("draft-month", _draft), JobKind("issue-invoices", _issue)
JOBS = [DRAFTING, ISSUING]


def start_drafting(utility: Utility, month: Month, by: User | None, small: bool = False) -> Job:
    title, back = f"Draft the invoices for {month.name}", reverse("admin:billing_run_changelist")
    which = {"year": month.year, "month": month.month}
    return start_job(DRAFTING, utility, by, title, which, back=back, small=small)


def start_issuing(utility: Utility, drafts: Sequence[Invoice], by: User, back: str, closing: str) -> Job:
    """Call it under the lock that the confirmation was checked under. `closing` has a {} for the count."""
    drafts = sorted(drafts, key=lambda each: (each.month, each.agency.name))
    months = ", ".join(dict.fromkeys(each.month.name for each in drafts))
    arguments: dict[str, Any] = {"reviewed": [(each.pk, as_reviewed(each)) for each in drafts]}
    title = f"Issue {len(drafts):,} invoice{'s' * (len(drafts) != 1)} for {months}"
    return start_job(ISSUING, utility, by, title, arguments | {"closing": closing}, back=back)
