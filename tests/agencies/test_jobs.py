"""The job mechanism, on a job that adds an agency in one transaction."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import timedelta
from threading import Event

import pytest
import time_machine
from django.contrib import messages
from django.core.files.base import ContentFile
from django.db import OperationalError, connections, transaction
from django.utils import timezone

from agencies.core.errors import Refused
from agencies.core.jobs import running
from agencies.core.jobs.running import JOB_KINDS, JobKind, run_job, start_job, sweep_jobs
from agencies.core.models.jobs import JobResult
from agencies.models import Agency, Job, Membership, StoredFile
from tests.helpers import person, signed_in

commits = pytest.mark.django_db(transaction=True)


class Adding:
    """Its transaction calls `midway` after the first write."""

    def __init__(self, utility):
        self.utility, self.staff, self.runs = utility, person(utility, "staff"), 0
        self.kind, self.midway = JobKind("add", self.run), lambda: None

    def run(self, work, name):
        self.runs += 1
        with transaction.atomic():
            self.utility.lock()
            Agency.objects.create(utility=self.utility, code=f"{name}{self.runs}", name=f"{name}{self.runs}")
            work.progress(2, 5, "Saving")
            self.midway()
            work.progress(4, 5, "Saving")
            return work.finish(JobResult("/admin/agencies/agency/", [(messages.SUCCESS, "It is added.")]))

    def start(self, name="oak", **options):
        return start_job(self.kind, self.utility, self.staff, "Add", {"name": name}, small=True, **options)

    @contextmanager
    def held_midway(self, job):
        reached, go_on = Event(), Event()
        self.midway = lambda: (reached.set(), go_on.wait(20))

        def elsewhere():
            try:
                run_job(job.pk)
            finally:
                connections.close_all()

        with ThreadPoolExecutor() as pool:
            runner = pool.submit(elsewhere)
            try:
                assert reached.wait(20)
                yield
            finally:
                go_on.set()
            runner.result()
        job.refresh_from_db()


@pytest.fixture
def adding(utility, monkeypatch):
    adding = Adding(utility)
    monkeypatch.setattr(JOB_KINDS, "_added", [adding.kind])
    monkeypatch.setattr(running, "REPORT_SECONDS", 0)
    return adding


def page(job, name="progress"):
    return f"/admin/agencies/job/{job.pk}/{name}/"


def fail_with(error):
    def fail():
        raise error

    return fail


def test_a_job_is_started_once_and_done_once_in_its_starters_name(adding):
    job = adding.start()
    assert adding.start() == job != adding.start("elm")
    run_job(job.pk)
    run_job(job.pk)
    assert Agency.objects.get().history.get().history_user == adding.staff
    answer = signed_in(adding.staff).get(page(job), follow=True)
    assert answer.redirect_chain == [("/admin/agencies/agency/", 302)] and "It is added." in answer.text
    assert adding.start() != job


@commits
def test_progress_shows_and_cancel_works_during_the_jobs_transaction(adding):
    job, client = adding.start(), signed_in(adding.staff)
    client.get("/admin/agencies/job/")
    with adding.held_midway(job):
        shown = client.get(page(job))
        assert "Saving: 40%" in shown.text and shown["Refresh"] == "2"
        assert "Saving: 40%" in client.get("/admin/agencies/job/").text
        run_job(job.pk)
        assert (
            "Stopping"
            in client.post(page(job, "cancel"), {"csrfmiddlewaretoken": "k" * 64}, follow=True).text
        )
    assert (job.state, adding.runs, Agency.objects.count()) == ("cancelled", 1, 0)
    assert f"cancelled by {adding.staff}. Nothing was changed." in client.get(page(job), follow=True).text


def test_a_waiting_job_is_cancelled_at_once_and_only_by_staff(adding):
    job = adding.start()
    assert signed_in(person(adding.utility, "auditor")).post(page(job, "cancel")).status_code == 403
    signed_in(adding.staff).post(page(job, "cancel"))
    assert Job.objects.get().state == "cancelled"
    run_job(job.pk)
    assert adding.runs == 0


@pytest.mark.parametrize(
    ("error", "said"),
    [(Refused("No.", "Never."), "No.\nNever."), (KeyError(), "It failed (KeyError). The log says more.")],
)
def test_a_failure_is_told_and_saves_nothing(adding, error, said):
    adding.midway = fail_with(error)
    run_job(adding.start().pk)
    assert list(Job.objects.values_list("state", "refusal")) == [("failed", said)]
    assert not Agency.objects.exists()


def test_someone_who_has_lost_their_role_changes_nothing(adding):
    job = adding.start()
    Membership.objects.all().delete()
    run_job(job.pk)
    assert "may no longer change" in Job.objects.get().refusal and adding.runs == 0


@commits
@pytest.mark.parametrize(("losses", "state", "added"), [(2, "done", 1), (3, "failed", 0)])
def test_the_sweep_restarts_a_lost_job_but_not_for_ever(adding, losses, state, added):
    job, adding.midway = adding.start(), fail_with(OperationalError("The connection is lost."))
    for _ in range(losses):
        with pytest.raises(OperationalError):
            run_job(job.pk)
    adding.midway = lambda: None
    sweep_jobs()
    assert (Job.objects.get().state, Agency.objects.count()) == (state, added)


def test_cancelling_a_job_whose_worker_was_lost_does_not_claim_that_nothing_changed(adding):
    job = adding.start()
    Job.objects.update(state="running", attempts=1)
    said = signed_in(adding.staff).post(page(job, "cancel"), follow=True).text
    assert "Any part that it had finished stays done" in said and "Nothing was changed" not in said


def test_a_file_is_deleted_a_day_after_its_last_job(adding):
    first = adding.start(file=ContentFile(b"a,b\n", "rows.csv"))
    run_job(first.pk)
    with time_machine.travel(timezone.now() + timedelta(hours=20)):
        second = adding.start(file=first.file.name)
        run_job(second.pk)
    for hours, files, jobs in [(25, 1, 2), (45, 0, 2), (24 * 92, 0, 0)]:
        with time_machine.travel(timezone.now() + timedelta(hours=hours)):
            sweep_jobs()
        assert (StoredFile.objects.count(), Job.objects.count()) == (files, jobs)


def test_a_job_says_that_cancel_came_too_late_and_what_it_left_undone(adding):
    def run(work, name):
        work.channel.cancel("Someone")
        return JobResult("/admin/", remark="nothing was added")

    vars(adding.kind)["run"] = run
    run_job((job := adding.start()).pk)
    client = signed_in(adding.staff)
    assert "too late to cancel" in client.get(page(job), follow=True).text
    assert "Done: nothing was added" in client.get("/admin/agencies/job/").text
