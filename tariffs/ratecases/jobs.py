"""Issuing a rate notice, as a job."""

import hashlib
import json

from django.contrib import messages
from django.urls import reverse

from agencies.core.documents.drawing import atomic_with_pdfs
from agencies.core.documents.frozen import freeze
from agencies.core.errors import Refused
from agencies.core.jobs.running import JobKind, Work, start_job
from agencies.core.models.jobs import JobResult
from agencies.core.quantities.periods import long_date
from agencies.models import Job, User
from tariffs.ratecases.models import RateCase
from tariffs.ratecases.notices import gather_hearing
from tariffs.ratecases.services import loading, noticing
from tariffs.ratecases.wording.hearing import Hearing

CHANGED = "The notice was not issued, because it changed after you confirmed it. Read it, and issue it again."


def _as_confirmed(case: RateCase) -> str:
    """Returns a checksum of all that the notice would say."""
    frozen = freeze(Hearing, gather_hearing(case.utility, case.subject))
    return hashlib.sha256(json.dumps(frozen, sort_keys=True).encode()).hexdigest()


@atomic_with_pdfs
def _issue_notice(work: Work, pk: int, publish: bool, confirmed: str) -> JobResult:
    work.job.utility.lock()
    if not (case := RateCase.objects.filter(pk=pk).first()):
        raise Refused("The case has been deleted.")
    if case.is_draft and _as_confirmed(case) != confirmed:
        raise Refused(CHANGED)
    notice = noticing.issue_hearing_notice(case, work.job.started_by, publish)
    said = f"{notice} is issued. Mail it by {long_date(loading.timetable(case).mail_by)}, and record that."
    return work.finish(JobResult(work.job.back, [(messages.SUCCESS, said)]))


NOTICING = JobKind("issue-rate-notice", _issue_notice)
JOBS = [NOTICING]


def start_noticing(case: RateCase, by: User, publish: bool) -> Job:
    arguments = {"pk": case.pk, "publish": publish, "confirmed": _as_confirmed(case)}
    back = reverse("admin:ratecases_ratecase_change", args=[case.pk])
    return start_job(NOTICING, case.utility, by, f"Issue the notice of {case}", arguments, back=back)
