from typing import Any

from django.contrib import admin
from django.http import HttpResponse

from agencies.admin.mail import ReasonForm
from agencies.core.admin.base import RecordAdmin, ScopedAdmin
from agencies.core.admin.current import current_utility
from agencies.core.admin.verbs import verb
from agencies.core.calendar.jobs import RUN_CALENDAR
from agencies.core.calendar.running import approve_step, close_step, reopen_step
from agencies.core.documents.blocks import Block, Link, Note
from agencies.core.jobs.running import start_job
from agencies.core.models.calendar import STEP_KINDS
from agencies.core.notices.rehearsing import rehearse
from agencies.models import Job, Step, StepRule, Utility


def awaits_approval(step: Step) -> bool:
    return step.status == Step.Status.APPROVAL


def outgoing(step: Step, whole: bool = False) -> list[Block]:
    """Says what the step would issue and mail today."""
    run = step.rule.definition.run
    found = rehearse(step.utility, lambda: run(step), whole) if run else []
    return found or [Note("It issues no letter, and sends no mail.")]


def before_approving(step: Step) -> list[Block]:
    letters = Link("Read the letter", step.utility.admin_url("agencies_step_letter", step.pk))
    return [Note("This goes out as soon as you approve it."), *outgoing(step), letters]


@admin.register(Step)
class StepAdmin(ScopedAdmin):
    section, order, frozen = "Notices and calendar", 20, True
    list_display = ["title", "agency", "owner", "due", "state"]
    list_filter = ["status", "owner", "rule", "agency"]
    search_fields = ["title", "agency__name"]
    fields = ["title", "rule", "agency", "owner", "opens", "due", "state", "done_on", "decided_by"]

    def state(self, step: Step) -> str:
        return step.state(step.utility.today())

    def summary(self, request: Any, step: Step) -> list[Block]:
        waiting: list[Block] = [Note(step.waiting_for, "warning")] if step.waiting_for else []
        return waiting + ([Link("Go to it", step.url)] if step.url else [])

    @verb("Run the calendar now", on_list=True, about="It does what is due today, as it would by itself.")
    def run(self, request: Any, utility: Utility) -> Job:
        return start_job(
            RUN_CALENDAR, utility, request.user, "Run the calendar", {}, back=self.url("changelist")
        )

    @verb("Read the letter", when=awaits_approval, page=True, action="inspect")
    def letter(self, request: Any, step: Step) -> HttpResponse:
        back = Link("Back to the step", self.url("change", step.pk))
        return self.page(request, f"Draft: {step}", [back, *outgoing(step, whole=True)])

    @verb("Approve", when=awaits_approval, bulk=True, about=before_approving)
    def approve(self, request: Any, step: Step) -> str:
        step = approve_step(step, request.user)
        return f"“{step}” is approved. {step.waiting_for}"

    @verb("Mark as done", when=lambda step: step.is_open and step.owner != "calendar", bulk=True)
    def finish(self, request: Any, step: Step) -> str:
        close_step(step, request.user, Step.Status.DONE)
        return f"“{step}” is done."

    @verb("Skip", when=lambda step: step.is_open, bulk=True, about="It will neither run nor remind.")
    def skip(self, request: Any, step: Step) -> str:
        close_step(step, request.user, Step.Status.SKIPPED)
        return f"“{step}” is skipped."

    @verb(
        "Reopen", when=lambda step: step.can_reopen, form=ReasonForm, about="If it is due, it runs shortly."
    )
    def reopen(self, request: Any, step: Step, reason: str) -> str:
        reopen_step(step, request.user)
        return f"“{step}” is open again."


@admin.register(StepRule)
class StepRuleAdmin(RecordAdmin):
    may_add = may_delete = False
    section, order, seldom = "Settings", 40, True
    list_display = ["kind", "clause", "timing", "enabled", "needs_approval"]
    list_filter = ["enabled", "needs_approval"]
    search_fields = ["kind", "clause"]
    ordering = ["clause", "kind"]
    readonly_fields = ["kind", "timing"]

    def get_queryset(self, request: Any) -> Any:
        used = STEP_KINDS.used_by(utility) if (utility := current_utility(request)) else ()
        return super().get_queryset(request).filter(kind__in=[kind.name for kind in used])

    def timing(self, rule: StepRule) -> str:
        day = f"{rule.get_month_display() or 'Day'} {rule.day}" if rule.day else ""
        days = "" if rule.days is None else f"{rule.days} days {rule.definition.days_meaning}"
        return "; ".join(filter(None, [day, days])) or "Set by the records"

    def get_fields(self, request: Any, obj: Any = None) -> Any:
        kind = obj.definition
        timing = [name for name in ("month", "day", "days") if getattr(kind, name) is not None]
        by_owner = "needs_approval" if kind.owner == "calendar" else "remind_days"
        return ["kind", "timing", "enabled", *timing, by_owner, "clause"]
