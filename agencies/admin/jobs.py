from typing import Any

from django.contrib import admin, messages
from django.http import HttpResponse, HttpResponseRedirect

from agencies.core.access import may
from agencies.core.admin.base import ScopedAdmin
from agencies.core.admin.outdated import warn_of_outdated_notices
from agencies.core.admin.verbs import verb
from agencies.core.documents.blocks import Block, Link, Note, Tone
from agencies.core.jobs.channels import channel_of
from agencies.core.jobs.following import lead_on, said_by
from agencies.core.jobs.running import TOO_LATE, cancel_job
from agencies.models import Job

TONES: dict[int, Tone] = {messages.SUCCESS: "good", messages.WARNING: "warning", messages.ERROR: "bad"}
WAITING = "Waiting for a worker. If none takes it, ask whoever runs this installation to check them."


def how_far(job: Job) -> tuple[int, str]:
    channel = channel_of(job)
    percent, doing = channel.progress()
    if channel.cancelled_by():
        return percent, "Stopping"
    return percent, f"{doing or 'Running'}: {percent}%" if job.state == Job.State.RUNNING else "Waiting"


@admin.register(Job)
class JobAdmin(ScopedAdmin):
    section, order, frozen = "Notices and calendar", 40, True
    list_display = ["title", "standing", "started_by", "started_at"]
    list_filter = ["state"]
    search_fields = ["title", "started_by__email"]
    fields = ["title", "standing", "started_by", "started_at", "ended_at", "attempts"]

    def get_queryset(self, request: Any) -> Any:
        return super().get_queryset(request).defer("arguments", "result")

    @admin.display(description="state", ordering="state")
    def standing(self, job: Job) -> str:
        if job.is_open:
            return how_far(job)[1]
        return job.get_state_display() + f": {job.doing}" * (job.state == Job.State.DONE and bool(job.doing))

    def summary(self, request: Any, job: Job) -> list[Block]:
        if job.is_open:
            return []
        blocks: list[Block] = [Note(text, TONES.get(level, "")) for level, text in said_by(job)]
        label = "See the result" if job.state == Job.State.DONE else "Go back to where it began"
        return blocks + ([Link(label, job.outcome.url)] if job.outcome.url else [])

    def buttons(self, request: Any, record: Any = None) -> list[tuple[str, str]]:
        return [("Follow or cancel it", self.url("progress", record.pk))] if record and record.is_open else []

    @verb("Progress", page=True, action="inspect")
    def progress(self, request: Any, job: Job) -> HttpResponse:
        """Reloads by itself, and leads on to the result when the job ends."""
        if not job.is_open:
            response = lead_on(request, job)
            if job.started_by_id == request.user.pk:
                warn_of_outdated_notices(request)
            return response
        percent, text = how_far(job)
        response = self.page(
            request,
            job.title,
            [Note(WAITING)] if job.state == Job.State.QUEUED else [],
            template="admin/job.html",
            percent=percent,
            text=text,
            cancel_url=self.url("cancel", job.pk) if may(request.user, "change", job) else "",
            job_url=self.url("change", job.pk),
        )
        response["Refresh"] = "2"
        return response

    @verb("Cancel", page=True, repeatable=True)
    def cancel(self, request: Any, job: Job) -> HttpResponse:
        if request.method == "POST" and job.is_open:
            cancel_job(job, request.user)
        elif request.method == "POST" and job.state == Job.State.DONE:
            messages.warning(request, TOO_LATE)
        return HttpResponseRedirect(self.url("progress", job.pk), status=303)
