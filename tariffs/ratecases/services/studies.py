"""Runs impact studies and the solver in the background."""

import logging
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Any

from django.apps import apps
from django.db.models import F, Q
from django.utils import timezone

from agencies.core.documents.frozen import freeze, thaw
from agencies.core.errors import Refused
from agencies.core.jobs.queueing import run_later
from agencies.models import User
from tariffs.engine import read_schedule
from tariffs.ratecases.models import HistoryStudy, ImpactStudy, SolverRun
from tariffs.ratecases.rules.findings import Impact, Solution
from tariffs.ratecases.rules.proposals import read_answers
from tariffs.schedules.models import Version
from tariffs.schedules.services.versions import make_draft

SILENCE = timedelta(minutes=15)
MAX_ATTEMPTS = 3
logger = logging.getLogger(__name__)


def start_job(job: HistoryStudy, by: User | None = None) -> None:
    """Saves it as queued, whether it is new or has run before."""
    job.status, job.progress, job.attempts, job.error, job.result = HistoryStudy.Status.QUEUED, 0, 0, "", None
    job.updated_at, job.requested_by = timezone.now(), by
    job.save()
    _send(job)


def _send(job: HistoryStudy) -> None:
    run_later("tariffs.ratecases.tasks.run_study", job._meta.model_name, job.pk)


def _waiting() -> Q:
    return Q(status=HistoryStudy.Status.QUEUED) | Q(
        status=HistoryStudy.Status.RUNNING, updated_at__lt=timezone.now() - SILENCE
    )


def restart_lost_jobs() -> None:
    for model in (ImpactStudy, SolverRun):
        for job in model.objects.filter(_waiting()).defer("result"):
            _send(job)


def _compute(job: HistoryStudy, progress: Any) -> Any:
    # NumPy and Polars load only in the process that does the work.
    from tariffs.ratecases.rules import history, impact, solver

    stored = job.bills
    with stored.file.open("rb") as file:
        name = stored.file.name.rpartition("/")[2]
        bills = history.BillingFile(
            file.file, name, stored.weight, stored.months, read_answers(stored.defaults)
        )
        if isinstance(job, ImpactStudy):
            asked = impact.Questions(
                job.income, job.limit, job.households, job.cut, job.stage, job.elasticity
            )
            return freeze(
                Impact, impact.study(job.current.tables, job.proposed.tables, bills, asked, progress)
            )
        assert isinstance(job, SolverRun)
        goal: dict[str, Any] = {
            "target": job.target,
            "increase": job.increase or Decimal(0),
            "sales_change": job.sales_change,
        }
        return freeze(
            Solution, solver.solve(job.version.tables, bills, job.charges, progress=progress, **goal)
        )


def run_job(model: str, pk: int) -> None:
    """Does nothing if the job is finished, or another worker has it."""
    row = apps.get_model("ratecases", model).objects.filter(pk=pk)
    claim = {
        "status": HistoryStudy.Status.RUNNING,
        "updated_at": timezone.now(),
        "attempts": F("attempts") + 1,
    }
    if not row.filter(_waiting()).update(**claim) or not (job := row.first()):
        return
    ours = row.filter(status=HistoryStudy.Status.RUNNING, attempts=job.attempts)

    def progress(done: Fraction) -> None:
        ours.update(progress=min(int(done * 100), 99), updated_at=timezone.now())

    try:
        if job.attempts > MAX_ATTEMPTS:
            raise Refused(
                f"The worker stopped {MAX_ATTEMPTS} times. The file may be too large for its memory."
            )
        outcome = {"status": HistoryStudy.Status.DONE, "result": _compute(job, progress), "progress": 100}
    except Refused as refusal:
        outcome = {"status": HistoryStudy.Status.FAILED, "error": str(refusal)}
    except Exception as error:  # Whoever waits for it must be told.
        logger.exception("%s %s failed", model, pk)
        outcome = {
            "status": HistoryStudy.Status.FAILED,
            "error": f"It failed ({type(error).__name__}). The log says more.",
        }
    ours.update(**outcome, ran_on=job.basis, updated_at=timezone.now())


def result_of(job: HistoryStudy, sort: Any) -> Any:
    if not job.is_done:
        raise Refused(f"There is no result: the job is {job.status}.")
    return thaw(sort, job.result)


def draft_from_solution(run: SolverRun, effective: date) -> Version:
    solution = result_of(run, Solution)
    rates = read_schedule(solution.rates.encode()).with_settings(source="")
    return make_draft(run.version.schedule, rates, effective, f"solved, {solution.percent:+f}%")
