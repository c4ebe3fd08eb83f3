import hashlib
from collections.abc import Sequence
from datetime import date
from itertools import groupby
from operator import itemgetter
from typing import Any

from django import forms
from django.core.cache import cache
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.text import slugify

from agencies.core.access import may
from agencies.core.documents.blocks import Block, Grid, Heading, Link, Note, Row, Text
from agencies.core.documents.pdf import render_pdf
from agencies.core.errors import Missing, Refused
from agencies.core.quantities.parsing import parse_date
from agencies.core.quantities.periods import Year, long_date
from agencies.core.web.pages import Request, download, page, public_page
from agencies.models import Utility
from tariffs.fees.forms import QuestionForm
from tariffs.fees.rules.estimates import ProjectPart
from tariffs.fees.services import book, quotes
from tariffs.fees.services import changes as comparison
from tariffs.fees.wording import fee_book
from tariffs.fees.wording.changes import board_report
from tariffs.fees.wording.quote import estimate_blocks
from tariffs.schedules.models import RateSchedule
from tariffs.schedules.services.lookup import Timeline

MAX_FOUND = 200
CHOOSER: dict[str, Any] = {"method": "get", "form_class": "inline"}


class SearchForm(forms.Form):
    q = forms.CharField(label="Search for a fee", required=False, widget=forms.SearchInput)
    date = forms.CharField(label="In force on", required=False, widget=forms.TextInput({"type": "date"}))


class YearsForm(forms.Form):
    def __init__(self, years: Sequence[Year], **options: Any) -> None:
        super().__init__(**options)
        for name, label in (("earlier", "From"), ("later", "To")):
            self.fields[name] = forms.ChoiceField(label=label, choices=[(str(y), str(y)) for y in years])


def _day(request: Request) -> date:
    try:
        return parse_date(text) if (text := request.GET.get("date")) else request.utility.today()
    except ValueError as error:
        raise Refused(str(error)) from None


def _is_staff(request: Request) -> bool:
    return request.user.is_authenticated and may(request.user, "inspect", request.utility)


def _download(utility: Utility, name: str, title: str, blocks: Sequence[Block]) -> HttpResponse:
    """A long PDF takes seconds and anyone may ask for it, so the same text is drawn once a day."""
    letterhead = [getattr(utility, field) for field in ("name", "address", "phone", "email", "example_note")]
    key = hashlib.sha256(repr((letterhead, utility.today(), title, blocks)).encode()).hexdigest()
    document = cache.get_or_set(
        f"fees:{key}", lambda: render_pdf(utility, title, blocks, context={"anchored": True}), 86_400
    )
    return download(name, document or b"")


@public_page
def index(request: Request, utility: Utility) -> HttpResponse:
    day, query = _day(request), request.GET.get("q", "").strip()[:200]
    fees, on = book.published_on(utility, day), f"?date={day}"

    def link(schedule: RateSchedule) -> str:
        return reverse("fees:schedule", args=[utility.code, schedule.code]) + on

    after: list[Block]
    if not fees:
        after = [Note(f"No fees are in force on {long_date(day)}.")]
    elif query:
        found = book.search(fees, query)
        shown = f" The first {MAX_FOUND} are shown." if len(found) > MAX_FOUND else ""
        after = [Note(f"Fees found: {len(found)}.{shown}" if found else "No fee matches. Try fewer words.")]
        for listed, group in groupby(found[:MAX_FOUND], itemgetter(0)):
            rows = tuple(Row((fee_book.named(fee), fee.price), url=link(listed)) for _, fee in group)
            after.append(Grid(("Fee", "Price"), rows, listed.name))
    else:
        rows = tuple(Row((v.schedule.name, long_date(v.effective)), url=link(v.schedule)) for v in fees)
        after = [
            Link("The whole book as a PDF", reverse("fees:book-pdf", args=[utility.code]) + on),
            Link("What changed", reverse("fees:changes", args=[utility.code])),
            Grid(("Schedule", "In force since"), rows),
        ]
    form = SearchForm(initial={"q": query, "date": day.isoformat()})
    about = Text("Every charge other than the rates for water and wastewater service.")
    return page(request, "Fee book", [about], form=form, submit="Search", after=after, **CHOOSER)


@public_page
def schedule(request: Request, utility: Utility, code: str) -> HttpResponse:
    visible = RateSchedule.objects.restrict(request.user)
    day, found = _day(request), get_object_or_404(visible, utility=utility, kind=book.FEE, code=code)
    listed = Timeline(found).on(day)
    questions = QuestionForm(request.GET, _is_staff(request))
    questions.ask([ProjectPart(code, found.name, listed.tables)])
    priced = questions.is_valid() and "sent" in request.GET and questions.estimate
    blocks: list[Block] = [Text(f"In force since {long_date(listed.effective)}.")]
    if code in quotes.estimated_schedules(utility):
        blocks.append(Link("Estimate a whole project", reverse("fees:estimate", args=[utility.code])))
    return page(
        request,
        found.name,
        [*blocks, Heading("Work out a charge")],
        template="fees/page.html",
        questions=questions,
        method="get",
        date=day,
        result=estimate_blocks(priced, day) if priced else [],
        after=[Heading("Prices"), *fee_book.schedule_blocks(listed.tables)],
    )


@public_page
def pdf(request: Request, utility: Utility) -> HttpResponse:
    day = _day(request)
    fees = book.published_on(utility, day)
    if not fees:
        raise Missing(f"No fees are in force on {long_date(day)}.")
    contents = tuple(
        Row((listed.schedule.name, long_date(listed.effective)), url=f"#{slugify(listed.schedule.name)}")
        for listed in fees
    )
    blocks: list[Block] = [Grid(("Schedule", "In force since"), contents)]
    for listed in fees:
        blocks += [Heading(listed.schedule.name), *fee_book.schedule_blocks(listed.tables)]
    since = max(listed.effective for listed in fees)
    return _download(utility, f"fee-book-{since}.pdf", f"Fee book from {long_date(since)}", blocks)


@public_page
def changes(request: Request, utility: Utility) -> HttpResponse:
    """Staff see drafts and proposals too, since that is what a board is asked to adopt."""
    staff = _is_staff(request)
    years, latest = comparison.known_years(utility), comparison.latest_year(utility, drafts=staff)
    typed = {"earlier": str(latest - 1), "later": str(latest)}
    typed |= {name: text for name in typed if (text := request.GET.get(name))}
    after: list[Block]
    try:
        earlier, later = (utility.parse_year(text) for text in typed.values())
        typed = {"earlier": str(earlier), "later": str(later)}
        if earlier not in years or later not in years:
            raise Refused(f"Choose years from {years[0]} to {years[-1]}.")
        after = board_report(comparison.compare(utility, earlier, later, drafts=staff), earlier, later)
    except (ValueError, Refused) as error:
        after = [Note(str(error), "warning")]
    else:
        if request.GET.get("format") == "pdf":
            title = f"Changes to fees, {earlier} to {later}"
            return _download(utility, f"fee-changes-{earlier}-{later}.pdf", title, after)
        after = [Link("PDF for the board", f"?earlier={earlier}&later={later}&format=pdf"), *after]
    about = Text("The fees in force at the end of one year, against those at the end of another.")
    form = YearsForm(years, initial=typed)
    return page(request, "Changes to fees", [about], form=form, submit="Compare", after=after, **CHOOSER)
