from contextlib import suppress

from django import forms
from django.http import Http404, HttpResponse

from agencies.core.documents.blocks import Block, Heading, Link, Note, Steps, Text
from agencies.core.errors import Refused
from agencies.core.quantities.figures import af, dollars
from agencies.core.quantities.periods import Year
from agencies.core.web.pages import Request, action_page, agency_page, bound, page
from agencies.models import Agency
from tariffs.recycled.forms import ReplacementForm
from tariffs.recycled.services.books import RecycledBooks
from tariffs.recycled.services.replacements import submit, undocumented
from tariffs.recycled.services.surcharges import is_unbilled, request_purchase
from tariffs.recycled.terms import PURCHASE_MONTHS
from tariffs.recycled.wording import year as blocks
from tariffs.recycled.wording.notices import headlines


def _open(agency: Agency, text: str) -> tuple[RecycledBooks, Year]:
    try:
        return RecycledBooks(agency.utility), agency.utility.parse_year(text)
    except ValueError:
        raise Http404 from None


def _year(books: RecycledBooks, agency: Agency, year: Year) -> list[Block]:
    if causes := books.missing(agency, year):
        return [Note(cause) for cause in causes]
    position, links = books.position(agency, year), []
    with suppress(Refused):
        undocumented(books, agency, year)
        links.append(Link("Document replacement water", agency.url("recycled:replacement", year)))
        if is_unbilled(books, agency, year) and not books.pending(agency, year):
            links.append(Link("Ask us to buy the water", agency.url("recycled:purchase", year)))
    outcome = blocks.cost_facts(books, agency, year) + blocks.credit_facts(books, agency, year)
    return [
        blocks.standing(books, agency, year),
        *blocks.facts(*headlines(position.reconciled), *outcome),
        *links,
        Steps(position.working, "Working"),
        *blocks.records(books, agency, year),
    ]


@agency_page
def overview(request: Request, agency: Agency) -> HttpResponse:
    books = RecycledBooks(agency.utility)
    if not books.years(agency):
        return page(request, "Recycled water", [Note(f"No yearly figures are entered for {agency}.")])
    latest = blocks.latest_year(books, agency)
    shown = [Heading(str(latest)), *_year(books, agency, latest)] if latest else []
    return page(request, "Recycled water", [*shown, *blocks.history(books, agency)])


@agency_page
def year(request: Request, agency: Agency, year: str) -> HttpResponse:
    books, fiscal = _open(agency, year)
    shown = [*_year(books, agency, fiscal), Link("All years", agency.url("recycled:overview"))]
    return page(request, f"Recycled water, {fiscal}", shown)


@agency_page
def replacement(request: Request, agency: Agency, year: str) -> HttpResponse:
    books, fiscal = _open(agency, year)
    title, back = f"Replacement water for {fiscal}", agency.url("recycled:year", fiscal)
    try:
        left = undocumented(books, agency, fiscal)
    except Refused as refusal:
        closed = Note(str(refusal), "warning")
        if request.method != "POST":
            return page(request, title, [closed, Link(f"Back to {fiscal}", back)])
        shown: list[Block] = []
    else:
        about = (
            f"Send one document for each transfer, for up to {af(left, 9)} in all. We mail you our decision."
        )
        shown = [blocks.standing(books, agency, fiscal), Text(about)]
    form = ReplacementForm(agency, fiscal, **bound(request))
    return action_page(
        request,
        title,
        form,
        lambda: f"Sent to be verified: {submit(form.instance)}.",
        then=back,
        blocks=shown,
        submit="Send",
        cancel=back,
    )


@agency_page
def purchase(request: Request, agency: Agency, year: str) -> HttpResponse:
    books, fiscal = _open(agency, year)
    back = agency.url("recycled:year", fiscal)
    about = (
        "You need not wait for the deadline. The surcharge goes on your next invoice, and we buy the "
        f"replacement water within {books.count(PURCHASE_MONTHS, fiscal)} months of your payment."
    )
    return action_page(
        request,
        f"Ask us to buy the water for {fiscal}",
        forms.Form(**bound(request)),
        lambda: f"The surcharge of {dollars(request_purchase(agency, fiscal).amount)} is posted.",
        then=back,
        blocks=[Text(about), *blocks.facts(*blocks.cost_facts(books, agency, fiscal))],
        submit="Bill the surcharge now",
        cancel=back,
    )
