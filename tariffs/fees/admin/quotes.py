from datetime import date
from typing import Any

from django import forms
from django.contrib import admin
from django.db import transaction
from django.http import HttpResponse, QueryDict
from django.shortcuts import redirect

from agencies.core.admin.base import RecordAdmin
from agencies.core.admin.verbs import verb
from agencies.core.documents.blocks import Block, Heading, Link, Note, Text
from agencies.core.fields import DayInput
from agencies.core.notices.mail import absolute
from agencies.core.notices.withdrawing import withdrawal_blocks
from agencies.core.web import as_seen
from agencies.models import Utility
from tariffs.fees.admin.common import SECTION
from tariffs.fees.forms import ProjectForm
from tariffs.fees.models import EstimatePart, Quote
from tariffs.fees.services import quotes
from tariffs.fees.wording.quote import compose, estimate_blocks, project_grid


class IssueQuoteForm(forms.Form):
    expires = DayInput(label="Valid until")

    def __init__(self, record: Quote, **options: Any) -> None:
        super().__init__(initial={"expires": quotes.usual_expiry(record)}, **options)


class StatusFilter(admin.SimpleListFilter):
    title = parameter_name = "status"

    def lookups(self, request: Any, model_admin: Any) -> list[tuple[str, str]]:
        return [("requested", "Requested"), ("issued", "Issued, or expired")]

    def queryset(self, request: Any, queryset: Any) -> Any:
        return queryset.filter(notice__isnull=self.value() == "requested") if self.value() else queryset


def is_request(quote: Quote) -> bool:
    return quote.is_request


def preview(quote: Quote) -> list[Block]:
    return [Note("It will be numbered and frozen."), *compose(quotes.gather(quote)).blocks[:3]]


@admin.register(Quote)
class QuoteAdmin(RecordAdmin):
    may_add = False
    section, order = SECTION, 10
    list_display = ["applicant", "site", "number", "status", "total", "requested_on", "expires"]
    list_filter = [StatusFilter]
    search_fields = ["number", "applicant", "site", "contact"]
    fields = ["applicant", "site", "contact", "remarks"]

    def get_queryset(self, request: Any) -> Any:
        return (
            super().get_queryset(request).select_related(None).select_related("utility", "notice__correction")
        )

    def has_change_permission(self, request: Any, obj: Any = None) -> bool:
        return (obj is None or obj.is_request) and super().has_change_permission(request, obj)

    def summary(self, request: Any, quote: Quote) -> list[Block]:
        link = Text(f"The applicant's private link is {absolute(quote.get_absolute_url())}")
        if quote.notice:
            document = quote.utility.admin_url("agencies_notice_change", quote.notice.pk)
            sending = Link("Send it again, or withdraw it", document)
            later = quote.successor
            onward = [Link(f"Superseded by {later}", self.url("change", later.pk))] if later else []
            return [link, *onward, sending, *withdrawal_blocks(quote.notice), *quote.notice.letter.blocks]
        estimate = quotes.price_today(quote)
        priced = estimate_blocks(estimate, quote.utility.today())
        return [link, *priced, Heading("The project"), project_grid(estimate)]

    @verb("New quote", on_list=True, page=True, when=quotes.offered_needs)
    def start(self, request: Any, utility: Utility) -> HttpResponse:
        return redirect("fees:estimate", utility.code)

    @verb("Describe and price", page=True, when=is_request)
    def describe(self, request: Any, quote: Quote) -> HttpResponse:
        stored, today = QueryDict(mutable=True), quote.utility.today()
        stored.update(quote.answers)
        stored.setlist("needs", quote.needs)
        questions = ProjectForm(quote.utility, today, request.POST or stored, staff=True)
        if not request.POST:
            questions.fresh = []
        if questions.complete and questions.estimate and "finish" in request.POST:
            with transaction.atomic():
                quote.lock()
                as_seen.require_as_seen(request.POST, [f"{quote.needs} {quote.answers}"])
                quotes.describe_project(quote, questions.ticked, questions.estimate)
            self.message_user(request, "The project is saved.")
            return redirect(self.url("change", quote.pk))
        return self.page(
            request,
            f"Describe and price: {quote}",
            [Link("Back to the request", self.url("change", quote.pk))],
            template="fees/admin.html",
            questions=questions,
            titled=True,
            result=estimate_blocks(questions.estimate, today) if questions.estimate else [],
            finish="Save",
            seen=request.POST.get(as_seen.FIELD) or as_seen.fingerprint([f"{quote.needs} {quote.answers}"]),
        )

    @verb("Issue the quote", when=is_request, form=IssueQuoteForm, about=preview)
    def issue(self, request: Any, quote: Quote, expires: date) -> str:
        return f"{quotes.issue_quote(quote, expires, request.user)} is issued."

    @verb("PDF", page=True, action="inspect", when=lambda quote: not quote.is_request)
    def open_pdf(self, request: Any, quote: Quote) -> HttpResponse:
        return redirect("fees:quote-pdf", quote.utility.code, quote.key)

    @verb("Copy as a new request", when=lambda quote: not quote.is_request, about="It is priced afresh.")
    def copy(self, request: Any, quote: Quote) -> HttpResponse:
        return redirect(self.url("change", quotes.copy_quote(quote).pk))


@admin.register(EstimatePart)
class EstimatePartAdmin(RecordAdmin):
    section, order, seldom = SECTION, 60, True
    list_display = ["question", "position", "need", "schedule", "fixed", "instead_of"]
    search_fields = ["question", "schedule"]
