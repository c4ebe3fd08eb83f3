from dataclasses import replace
from typing import Any

from django import forms
from django.conf import settings
from django.contrib import admin
from django.http import HttpResponse
from django.shortcuts import redirect

from agencies.admin.auditing import AuditingMixin, YearForm
from agencies.admin.mail import SendingAgainMixin, mail_grid
from agencies.core.access import may
from agencies.core.admin.base import ScopedAdmin
from agencies.core.admin.verbs import verb
from agencies.core.documents.blocks import Block, Heading, Link, Note
from agencies.core.errors import Refused
from agencies.core.jobs.queueing import run_later
from agencies.core.models.notices import NOTICE_KINDS
from agencies.core.notices import issuing
from agencies.core.notices.corrections import (
    FigureChange,
    changes_grid,
    count_outdated,
    outdated_notices,
    pending_changes,
)
from agencies.core.quantities.periods import Year
from agencies.core.web.pages import download
from agencies.models import Delivery, Notice, Utility

MOST_WHILE_WAITING = 10  # A larger batch goes to the workers, where there are any.


class DraftNoticesForm(YearForm):
    kind = forms.ChoiceField(choices=lambda: [(k.name, k.title) for k in NOTICE_KINDS if k.audience])
    field_order = ["kind", "year"]

    def __init__(self, record: Utility, **options: Any) -> None:
        """It offers no year later than the latest delivery's."""
        super().__init__(record, **options)
        if latest := Delivery.objects.filter(utility=record).order_by("-period").first():
            self.initial["year"] = min(self.initial["year"], record.year_of(latest.period.first))


def has_changes(notice: Notice) -> bool:
    try:
        return bool(pending_changes(notice))
    except Refused:
        return False


def correctable(utility: Utility) -> dict[Notice, list[FigureChange]]:
    """Without those that wait for an input."""
    outdated = outdated_notices(utility).items()
    return {notice: found for notice, found in outdated if not isinstance(found, Refused)}


def all_changes(utility: Utility) -> list[Block]:
    grids = [
        replace(changes_grid(found), caption=f"{notice.title}: {notice.agency}")
        for notice, found in correctable(utility).items()
    ]
    if not grids:
        raise Refused("No notice can be corrected until its missing inputs arrive.")
    return [Note("Each of these notices will be replaced by a correction, which is mailed."), *grids]


@admin.register(Notice)
class NoticeAdmin(ScopedAdmin, AuditingMixin, SendingAgainMixin):
    section, order, frozen = "Notices and calendar", 10, True
    list_display = ["reference", "title", "agency", "status", "issued_on"]
    list_filter = ["status", "kind", "agency"]
    search_fields = ["reference", "title", "agency__name"]
    fields = [
        *("reference", "agency", "status", "corrects", "issued_on", "issued_by"),
        *("delivered_at", "acknowledged_at", "acknowledged_by", "checksum"),
    ]

    def get_queryset(self, request: Any) -> Any:
        return super().get_queryset(request).defer("inputs", "content")

    def has_delete_permission(self, request: Any, obj: Any = None) -> bool:
        return bool(obj and obj.is_draft and self._may(request, "change", obj))

    def summary(self, request: Any, notice: Notice) -> list[Block]:
        letter = issuing.preview(notice)
        blocks: list[Block] = []
        if notice.is_draft:
            blocks.append(Note("This is a draft, made from today's records. The agency cannot see it."))
        elif correction := getattr(notice, "correction", None):
            blocks.append(Link(f"Replaced by {correction}", self.url("change", correction.pk)))
        elif has_changes(notice):
            warning = Note("Today's records would change this notice.", "warning")
            blocks += [warning, changes_grid(pending_changes(notice))]
        return [*blocks, *mail_grid(notice), Heading(letter.title), *letter.blocks]

    @verb(
        "Draft notices",
        on_list=True,
        form=DraftNoticesForm,
        about="Drafts go to nobody until you issue them.",
    )
    def draft(self, request: Any, utility: Utility, kind: str, year: Year) -> str:
        notices = issuing.draft_year(NOTICE_KINDS[kind], utility, year)
        drafts = sum(notice.is_draft for notice in notices)
        return f"Drafts to review and issue: {drafts}. Issued already: {len(notices) - drafts}."

    @verb("Check for corrections", on_list=True, page=True, action="inspect")
    def outdated(self, request: Any, utility: Utility) -> HttpResponse:
        blocks: list[Block] = []
        outdated = outdated_notices(utility)
        if len(outdated) > 1 and may(request.user, "change", utility):
            blocks.append(Link("Issue all corrections", f"{self.url('correct_all')}?for={utility.code}"))
        for notice, found in outdated.items():
            blocks.append(Heading(f"{notice.title}: {notice.agency}", notice.reference))
            blocks.append(Note(str(found), "warning") if isinstance(found, Refused) else changes_grid(found))
            blocks.append(Link("Open the notice", self.url("change", notice.pk)))
        agreed = [Note("Every issued notice agrees with today's records.", "good")]
        return self.page(request, "Notices that today's records would change", blocks or agreed)

    @verb("Issue all corrections", on_list=True, when=count_outdated, about=all_changes)
    def correct_all(self, request: Any, utility: Utility) -> str:
        notices = correctable(utility)
        for notice in notices:
            issuing.correct_notice(Notice.objects.get(pk=notice.pk), by=request.user)
        return f"Corrections issued: {len(notices)}."

    @verb("Issue", when=lambda notice: notice.is_draft, bulk=True, about="It will be frozen, and mailed.")
    def issue(self, request: Any, notice: Notice) -> str:
        return f"{issuing.issue_draft(notice, by=request.user)} is issued."

    def _bulk(self, name: str, _: Any, request: Any, rows: Any) -> None:
        ticked = rows.restrict(request.user, "change").filter(status=Notice.Status.DRAFT)
        drafts = list(ticked.values_list("pk", flat=True))
        if name != "issue" or settings.CELERY_TASK_ALWAYS_EAGER or len(drafts) <= MOST_WHILE_WAITING:
            return super()._bulk(name, _, request, rows)
        for pk in drafts:
            run_later("agencies.core.jobs.tasks.issue_draft", pk, request.user.pk)
        self.message_user(request, f"Being issued: {len(drafts)}. Reload this page to follow them.")

    @verb(
        "Issue a correction", when=has_changes, bulk=True, about=lambda n: [changes_grid(pending_changes(n))]
    )
    def correct(self, request: Any, notice: Notice) -> HttpResponse:
        correction = issuing.correct_notice(notice, by=request.user)
        self.message_user(request, f"{correction} is issued.")
        return redirect(self.url("change", correction.pk))

    @verb("PDF", page=True, action="inspect")
    def open_pdf(self, request: Any, notice: Notice) -> HttpResponse:
        return download(f"{notice.reference}.pdf", issuing.document(notice))
