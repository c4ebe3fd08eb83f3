from collections.abc import Iterator
from dataclasses import replace
from datetime import date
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
from agencies.core.documents.blocks import Block, Heading, Link, Note, Text
from agencies.core.errors import Refused
from agencies.core.jobs.queueing import run_later
from agencies.core.models.notices import NOTICE_KINDS, NoticeKind
from agencies.core.notices import issuing
from agencies.core.notices.corrections import (
    FigureChange,
    changes_grid,
    figures_grid,
    outdated_notices,
    pending_changes,
)
from agencies.core.notices.rehearsing import rehearse
from agencies.core.notices.withdrawing import can_withdraw, withdraw_notice
from agencies.core.outdated import count_outdated, moved_results
from agencies.core.quantities.periods import Year
from agencies.core.web.pages import download
from agencies.models import Delivery, Job, Notice, Utility

MOST_WHILE_WAITING = 10  # A larger batch goes to the workers, where there are any.


def yearly_kinds(utility: Utility) -> list[tuple[str, str]]:
    return [(kind.name, kind.title) for kind in NOTICE_KINDS.used_by(utility) if kind.audience]


class DraftNoticesForm(YearForm):
    kind = forms.ChoiceField()
    field_order = ["kind", "year"]

    def __init__(self, record: Utility, **options: Any) -> None:
        """Offers no year later than that of the latest delivery."""
        super().__init__(record, **options)
        self.fields["kind"].choices = yearly_kinds(record)  # type: ignore[attr-defined]
        if latest := Delivery.objects.filter(utility=record).order_by("-period").first():
            self.initial["year"] = min(self.initial["year"], record.year_of(latest.period.first))


def has_changes(notice: Notice) -> bool:
    try:
        return bool(pending_changes(notice))
    except Refused:
        return False


def what_would_change(notice: Notice) -> list[Block]:
    try:
        found = pending_changes(notice)
    except Refused as refusal:
        advice = "Today's records could not issue this notice. Mend them or, if it was an error, withdraw it."
        return [Note(f"{advice} {refusal}", "warning")]
    return (
        [Note("Today's records would change this notice.", "warning"), changes_grid(found)] if found else []
    )


def before_issuing(notice: Notice) -> list[Block]:
    letter = notice.definition.compose(
        notice.definition.gather(notice.utility, notice.subject, notice.agency)
    )
    return [Note("It will be frozen, and mailed."), Text(letter.summary), *figures_grid(letter)]


def before_withdrawing(notice: Notice) -> list[Block]:
    about = Note("The document is kept, but no longer applies. This letter goes out, with your reason.")
    return [about, *rehearse(notice.utility, lambda: withdraw_notice(notice, "(your reason)"))]


def can_issue_again(notice: Notice) -> bool:
    """One whose withdrawal undid some other work, such as an invoice, is issued again by that work."""
    kind = notice.definition
    latest = notice.is_withdrawn and notice.correction.in_force
    return latest and (kind.correctable or kind.withdrawn is NoticeKind.withdrawn)


class WithdrawalForm(forms.Form):
    reason = forms.CharField(widget=forms.Textarea({"rows": 3}), max_length=1000, help_text="For the letter.")


def correctable(utility: Utility) -> dict[Notice, list[FigureChange]]:
    """Returns the outdated notices, except those that wait for a missing input."""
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
    list_display = ["reference", "title", "agency", "state", "issued_on"]
    list_filter = ["status", "kind", "agency"]
    searched = 3
    search_fields = ["reference", "title", "agency__name"]
    fields = [
        *("reference", "agency", "state", "corrects", "issued_on", "issued_by"),
        *("delivered_at", "acknowledged_at", "acknowledged_by", "checksum"),
    ]

    def get_queryset(self, request: Any) -> Any:
        return super().get_queryset(request).select_related("correction").defer(*Notice.LARGE)

    @admin.display(description="Status", ordering="status")
    def state(self, notice: Notice) -> str:
        return notice.state

    def events(self, notice: Notice) -> Iterator[tuple[date | None, object, str]]:
        yield notice.issued_on, notice.issued_by or "The calendar", "Issued"
        for mail in notice.mails.order_by("pk"):
            yield mail.sent_at, "", f"Mailed to {mail.to}"
        for copy in notice.paper_copies.all():
            yield copy.posted_on, copy.posted_by, f"Posted to {copy.agency}"
        yield notice.acknowledged_at, notice.acknowledged_by, "Acknowledged"
        if correction := getattr(notice, "correction", None):
            yield correction.issued_on, correction.issued_by or "", f"{notice.state} by {correction}"

    def has_delete_permission(self, request: Any, obj: Any = None) -> bool:
        return bool(obj and obj.is_draft and self._may(request, "change", obj))

    def summary(self, request: Any, notice: Notice) -> list[Block]:
        letter = issuing.preview(notice)
        blocks: list[Block] = []
        if notice.is_draft:
            blocks.append(Note("This is a draft, made from today's records. The agency cannot see it."))
        elif correction := getattr(notice, "correction", None):
            blocks.append(Link(f"{notice.state} by {correction}", self.url("change", correction.pk)))
        else:
            blocks += what_would_change(notice)
        return [*blocks, *mail_grid(notice), Heading(letter.title), *letter.blocks]

    @verb(
        "Draft notices",
        on_list=True,
        when=yearly_kinds,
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
        results = moved_results(utility, afresh=True)
        if count_outdated(utility) > 1 and may(request.user, "change", utility):
            blocks.append(Link("Issue all corrections", f"{self.url('correct_all')}?for={utility.code}"))
        for moved in results:
            blocks += [Heading(moved.title), *[Note(moved.reason, "warning")] * bool(moved.reason)]
            blocks += [*[changes_grid(moved.changes)] * bool(moved.changes), Link("Open it", moved.url)]
        agreed = [Note("All that has been issued, assessed or posted agrees with today's records.", "good")]
        return self.page(request, "Results that today's records would change", blocks or agreed)

    @verb("Issue all corrections", on_list=True, when=count_outdated, about=all_changes)
    def correct_all(self, request: Any, utility: Utility) -> str:
        notices = correctable(utility)
        for notice in notices:
            issuing.correct_notice(Notice.objects.get(pk=notice.pk), by=request.user)
        return f"Corrections issued: {len(notices)}."

    @verb("Issue", when=lambda notice: notice.is_draft, bulk=True, about=before_issuing)
    def issue(self, request: Any, notice: Notice) -> str:
        return f"{issuing.issue_draft(notice, by=request.user)} is issued."

    def _do_all(self, name: str, request: Any, records: list[Notice]) -> Job | None:
        drafts = [notice.pk for notice in records if notice.is_draft]
        if name != "issue" or settings.CELERY_TASK_ALWAYS_EAGER or len(drafts) <= MOST_WHILE_WAITING:
            return super()._do_all(name, request, records)
        for pk in drafts:
            run_later("agencies.core.jobs.tasks.issue_draft", pk, request.user.pk)
        self.message_user(request, f"Being issued: {len(drafts)}. Reload this page to follow them.")
        return None

    @verb(
        "Issue a correction", when=has_changes, bulk=True, about=lambda n: [changes_grid(pending_changes(n))]
    )
    def correct(self, request: Any, notice: Notice) -> HttpResponse:
        correction = issuing.correct_notice(notice, by=request.user)
        self.message_user(request, f"{correction} is issued.")
        return redirect(self.url("change", correction.pk))

    @verb("Withdraw", when=can_withdraw, form=WithdrawalForm, about=before_withdrawing)
    def withdraw(self, request: Any, notice: Notice, reason: str) -> str:
        return f"{notice} is withdrawn by {withdraw_notice(notice, reason, by=request.user)}."

    @verb("Issue again", when=can_issue_again, about=before_issuing)
    def issue_again(self, request: Any, old: Notice) -> HttpResponse:
        notice = issuing.issue_notice(
            old.definition, old.utility, old.subject, old.agency, by=request.user, again=True
        )
        self.message_user(request, f"{notice} is issued.")
        return redirect(self.url("change", notice.pk))

    @verb("PDF", page=True, action="inspect")
    def open_pdf(self, request: Any, notice: Notice) -> HttpResponse:
        return download(f"{notice.reference}.pdf", issuing.document(notice))
