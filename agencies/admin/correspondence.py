"""A utility's own words, notices, calendar items and holidays, and its documents on paper."""

from dataclasses import replace
from datetime import date
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.http import HttpResponse
from django.shortcuts import redirect

from agencies.core.admin.base import RecordAdmin, ScopedAdmin, ScopedInline
from agencies.core.admin.current import current_utility
from agencies.core.admin.verbs import verb
from agencies.core.calendar.planning import plan
from agencies.core.documents.blocks import Block, Grid, Heading, Note, Row, Text
from agencies.core.documents.letters import Letter
from agencies.core.fields import DayInput
from agencies.core.models.words import EVERY, PARTS
from agencies.core.notices import issuing, paper
from agencies.core.notices.mail import worded_body
from agencies.core.quantities.business_days import public_holidays
from agencies.core.quantities.periods import long_date
from agencies.core.web.pages import download
from agencies.models import (
    Agency,
    CalendarItem,
    Holiday,
    Notice,
    OwnAttachment,
    OwnNotice,
    OwnWording,
    PaperCopy,
    Utility,
)
from agencies.own_notices import OWN_NOTICE, compose, gather
from agencies.services.holidays import start_holidays

SECTION = "Notices and calendar"
SAMPLE = "(The document's own text and figures stand here.)"


def sample_notice(wording: OwnWording) -> Notice:
    agency, title = wording.utility.customers().first(), wording.get_kind_display()
    title = "A sample letter" if wording.kind == EVERY else title
    return Notice(utility=wording.utility, kind=wording.kind, agency=agency, reference="SAMPLE", title=title)


def sample_letter(notice: Notice) -> Letter:
    return issuing.in_own_words(notice, Letter(notice.title, SAMPLE, (Text(SAMPLE),)))


@admin.register(OwnWording)
class OwnWordingAdmin(RecordAdmin):
    section, order, seldom = SECTION, 60, True
    list_display = ["kind", "medium", "opening", "closing"]
    list_filter = ["medium"]
    search_fields = list(PARTS)

    def response_add(self, request: Any, obj: Any, post_url_continue: Any = None) -> HttpResponse:
        return self.response_change(request, obj)

    def response_change(self, request: Any, obj: Any) -> HttpResponse:
        messages.success(request, "Saved. Documents that have been issued keep the words that they had.")
        return redirect(self.url("change", obj.pk))

    def summary(self, request: Any, wording: OwnWording) -> list[Block]:
        notice = sample_notice(wording)
        if wording.medium == "mail":
            return [Heading("Preview"), Note(worded_body(wording.utility, [], notice.title, SAMPLE, notice))]
        letter = sample_letter(notice)
        closing = f"{letter.closing or 'Sincerely,'}\n{wording.utility.signatory}"
        parts = [*(block.text for block in letter.blocks if isinstance(block, Text)), closing, letter.legal]
        return [Heading("Preview"), Note("\n\n".join(filter(None, parts)))]

    @verb("Preview as a PDF", page=True, action="inspect", when=lambda wording: wording.medium == "letter")
    def preview(self, request: Any, wording: OwnWording) -> HttpResponse:
        letter = sample_letter(notice := sample_notice(wording))
        notice.kind, letter = OWN_NOTICE.name, replace(letter, addressee=str(notice.agency or ""))
        return download("sample.pdf", issuing.letter_pdf(notice, letter))

    @verb("Go back to the default", about="These words are removed. Their history is kept.")
    def reset(self, request: Any, wording: OwnWording) -> HttpResponse:
        wording.delete()
        messages.success(request, "The default words apply again.")
        return redirect(self.url("changelist"))


class RecipientsForm(forms.Form):
    to = forms.ModelMultipleChoiceField(Agency.objects.none(), widget=forms.CheckboxSelectMultiple)

    def __init__(self, record: OwnNotice, **options: Any) -> None:
        super().__init__(**options)
        unsent = record.utility.customers().exclude(pk__in=record.issued().values("agency"))
        to: Any = self.fields["to"]
        to.queryset, to.initial = unsent, [each.pk for each in unsent if not each.served_until]


class OwnAttachmentInline(ScopedInline):
    model = OwnAttachment


def as_it_reads(own: OwnNotice) -> list[Block]:
    sample = compose(gather(own.utility, str(own.pk), own.utility.customers().first()))
    return [Heading(sample.title), *sample.blocks]


@admin.register(OwnNotice)
class OwnNoticeAdmin(RecordAdmin):
    section, order = SECTION, 15
    list_display = ["title"]
    search_fields = ["title", "text"]
    inlines = [OwnAttachmentInline]

    def has_change_permission(self, request: Any, obj: Any = None) -> bool:
        return not (obj and obj.issued().exists()) and super().has_change_permission(request, obj)

    def response_add(self, request: Any, obj: Any, post_url_continue: Any = None) -> HttpResponse:
        messages.success(request, "Saved. It goes to nobody until you choose “Send”.")
        return redirect(self.url("change", obj.pk))

    def summary(self, request: Any, own: OwnNotice) -> list[Block]:
        rows = tuple(
            Row((str(each.agency), each.state), url=own.utility.admin_url("agencies_notice_change", each.pk))
            for each in own.issued().select_related("agency", "correction").defer(*Notice.LARGE)
        )
        return [*as_it_reads(own), *([Grid(("Sent to", "State"), rows, align="l")] if rows else [])]

    @verb("Send", form=RecipientsForm, about=as_it_reads)
    def send(self, request: Any, own: OwnNotice, to: Any) -> str:
        for agency in to:
            issuing.issue_notice(OWN_NOTICE, own.utility, own.pk, agency, by=request.user, or_paper=True)
        return f"Notices issued: {len(to)}."


@admin.register(CalendarItem)
class CalendarItemAdmin(RecordAdmin):
    section, order, seldom = SECTION, 25, True
    list_display = ["title", "due", "yearly", "is_shared"]
    list_filter = ["yearly"]
    search_fields = ["title"]

    def save_model(self, request: Any, obj: CalendarItem, form: Any, change: bool) -> None:
        super().save_model(request, obj, form, change)
        plan(obj.utility)


def holidays_in_force(utility: Utility) -> list[Block]:
    year, own = utility.today().year, list(Holiday.objects.filter(utility=utility))
    days = {day: each.name for each in own if (day := each.day_in(year))}
    whose = "Only the holidays in this list" if own else f"You have no list, so those of {utility.holidays}"
    found = sorted((days if own else public_holidays(utility.holidays, year)).items())
    rows = tuple(Row((name, f"{day:%A}, {long_date(day)}")) for day, name in found)
    return [Note(f"{whose} are left out of business days."), Grid(("Holiday", f"In {year}"), rows, align="l")]


@admin.register(Holiday)
class HolidayAdmin(RecordAdmin):
    section, order, seldom = "Settings", 50, True
    list_display = ["name", "when"]
    search_fields = ["name"]

    def changelist_view(self, request: Any, extra_context: Any = None) -> Any:
        utility = current_utility(request)
        return super().changelist_view(request, {"blocks": holidays_in_force(utility) if utility else []})

    @verb("Add the federal holidays", on_list=True, about="You can then change or delete any of them.")
    def start(self, request: Any, utility: Utility) -> str:
        return f"Holidays added: {start_holidays(utility)}."


class PostingForm(forms.Form):
    day = DayInput(label="Posted on")

    def __init__(self, record: Utility, **options: Any) -> None:
        super().__init__(initial={"day": record.today()}, **options)


def _copies(rows: Any, caption: str) -> list[Block]:
    listed = tuple(Row((str(copy.agency), copy.notice.title)) for copy in rows)
    return [Grid(("To", "Document"), listed, caption, "l")] if listed else []


def to_print(utility: Utility) -> list[Block]:
    lacking = paper.waiting(utility).filter(agency__address="")
    return [
        Note("Print it on both sides. Each agency's first sheet fits a No. 10 window envelope."),
        *_copies(paper.printable(utility), "In the PDF"),
        *_copies(lacking, "Left out until the agency has a postal address"),
    ]


def printed(utility: Utility) -> list[Block]:
    return _copies(paper.waiting(utility).exclude(printed_on=None), "Printed") or [Note("Print them first.")]


@admin.register(PaperCopy)
class PaperCopyAdmin(ScopedAdmin):
    section, order, frozen, seldom = SECTION, 35, True, True
    list_display = ["notice", "agency", "printed_on", "posted_on", "posted_by"]
    list_filter = ["agency", "posted_on"]
    search_fields = ["notice__reference", "agency__name"]

    @verb("Print what is waiting", on_list=True, about=to_print)
    def print_all(self, request: Any, utility: Utility) -> HttpResponse:
        return download(f"to-post-{utility.today()}.pdf", paper.print_waiting(utility))

    @verb("Record the posting", on_list=True, form=PostingForm, about=printed)
    def posted(self, request: Any, utility: Utility, day: date) -> str:
        return f"Documents recorded as posted: {paper.record_posting(utility, day, request.user)}."

    @verb("Post it again", when=lambda copy: copy.posted_on, about="It joins what is waiting to be printed.")
    def again(self, request: Any, copy: PaperCopy) -> str:
        PaperCopy.objects.create(utility=copy.utility, notice=copy.notice, agency=copy.agency)
        return "It is waiting to be printed."

    @verb("Drop it", when=lambda copy: not copy.posted_on, about="For one that has reached them another way.")
    def drop(self, request: Any, copy: PaperCopy) -> HttpResponse:
        self.log_change(request, copy.notice, f"The paper copy for {copy.agency} was dropped.")
        copy.delete()
        return redirect(self.url("changelist"))
