from contextlib import suppress

from allauth.core import ratelimit
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.views.decorators.cache import never_cache

from agencies.core.access import may
from agencies.core.documents.blocks import Block, Heading, Link, Note, Text
from agencies.core.errors import Refused
from agencies.core.notices.withdrawing import withdrawal_blocks
from agencies.core.quantities.periods import long_date
from agencies.core.web.pages import Request, download, page, public_page
from agencies.models import Utility
from tariffs.fees.forms import ProjectForm, RequestForm
from tariffs.fees.models import Quote
from tariffs.fees.services import quotes
from tariffs.fees.wording.quote import estimate_blocks, project_grid


def _limited(request: Request, action: str) -> bool:
    """Says whether a visitor has used up one of ACCOUNT_RATE_LIMITS. Staff have no limit."""
    staff = request.user.is_authenticated and may(request.user, "change", request.utility)
    return not staff and not ratelimit.consume(request, action=action, key=request.utility.code)


@public_page
def estimate(request: Request, utility: Utility) -> HttpResponse:
    if not quotes.offered_needs(utility):
        raise Http404
    if _limited(request, "estimate"):
        return ratelimit.respond_429(request)
    today = utility.today()
    questions = ProjectForm(utility, today, request.POST)
    asking = "finish" in request.POST or ("entered" in request.POST and request.POST.get("applicant"))
    details = RequestForm(request.POST if asking else None, instance=Quote(utility=utility))
    details.initial.update(request.POST.dict())
    if questions.complete and questions.estimate and details.is_valid():
        if _limited(request, "quote_request"):
            return ratelimit.respond_429(request)
        return redirect(quotes.describe_project(details.instance, questions.ticked, questions.estimate))
    opening = "Describe your project to see its connection charges. An estimate binds nobody."
    if questions.errors and questions.parts:
        opening = "An answer needs putting right."
    elif questions.fresh:
        opening = (
            "These answers may change the estimate below." if questions.estimate else "Tell us a little more."
        )
    elif questions.estimate:
        opening = "This is an estimate from your answers. Only a written quote from staff holds the price."
    return page(
        request,
        "Connection estimate",
        [Text(opening)],
        template="fees/page.html",
        questions=questions,
        titled=True,
        result=estimate_blocks(questions.estimate, today) if questions.estimate else [],
        request_form=details if questions.complete else None,
    )


@never_cache
@public_page
def quote(request: Request, utility: Utility, key: str) -> HttpResponse:
    found = get_object_or_404(Quote, utility=utility, key=key)
    blocks: list[Block]
    if not (found.notice and found.expires):
        blocks = [
            Note(
                f"Staff have had your request for {found.site} since {long_date(found.requested_on)}.", "good"
            ),
            Text("Bookmark this page: your quote will appear here. Anyone with the link can read it."),
        ]
        with suppress(Refused):  # the schedules may since have come to need other answers
            estimate = quotes.price_today(found, staff=False)
            blocks += [Heading("Your estimate"), *estimate_blocks(estimate, utility.today())]
            blocks += [Heading("The project"), project_grid(estimate)]
        return page(request, "Your request for a quote", blocks)
    blocks = [Note(f"This quote expired on {long_date(found.expires)}.", "warning")] * (
        found.status == "expired"
    )
    if later := found.successor:
        blocks.append(Note(f"Quote {later.number} has taken the place of this one.", "warning"))
        blocks.append(Link(f"Open quote {later.number}", later.get_absolute_url()))
    blocks += withdrawal_blocks(found.notice)
    blocks.append(Link("Download the PDF", reverse("fees:quote-pdf", args=[utility.code, key])))
    return page(request, f"Quote {found.number}", [*blocks, *found.notice.letter.blocks])


@never_cache
@public_page
def quote_pdf(request: Request, utility: Utility, key: str) -> HttpResponse:
    found = get_object_or_404(Quote, utility=utility, key=key)
    if not found.notice:
        raise Http404
    return download(f"{found.number}.pdf", found.notice.pdf.read())
