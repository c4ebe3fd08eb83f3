"""The public pages of the notices that staff have published."""

from typing import Any

from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse

from agencies.core.documents.blocks import Block, Grid, Link, Note, Row, Text
from agencies.core.notices.withdrawing import withdrawal_blocks
from agencies.core.quantities.periods import long_date
from agencies.core.web.pages import Request, download, page, public_page
from agencies.models import Notice, Utility
from tariffs.ratecases.models import RateCase
from tariffs.ratecases.services.loading import versions_of


def visible(request: Request, utility: Utility) -> Any:
    return RateCase.objects.restrict(request.user).filter(utility=utility).exclude(notice=None)


def standing(case: RateCase) -> str:
    if case.status == RateCase.Status.ADOPTED and case.decided_on:
        return f"Adopted on {long_date(case.decided_on)}"
    if not case.is_open:
        return case.get_status_display()
    closes = case.continued_to or case.hearing_on
    if case.utility.today() > closes:
        return "The hearing is over, and a decision is awaited"
    return (
        f"Open for protest until the {'continued ' * bool(case.continued_to)}hearing on {long_date(closes)}"
    )


@public_page
def cases(request: Request, utility: Utility) -> HttpResponse:
    rows = tuple(
        Row((case.title, long_date(case.hearing_on), standing(case)), url=case.get_absolute_url())
        for case in visible(request, utility).select_related("utility")
    )
    about = Text(
        "Before rates rise, owners and tenants are sent a notice, and may protest at a public hearing."
    )
    return page(request, "Rate notices", [about, Grid(("Notice", "Hearing", "Standing"), rows, align="l")])


def _notice_page(request: Request, notice: Notice, *opening: Block) -> HttpResponse:
    if request.GET.get("format") == "pdf":
        return download(f"{notice.reference.replace('/', '-')}.pdf", notice.pdf.read())
    pdf = Link("This notice as a PDF", "?format=pdf")
    blocks = [*withdrawal_blocks(notice), *opening, pdf, *notice.letter.blocks]
    return page(request, notice.title, blocks)


@public_page
def case(request: Request, utility: Utility, code: str) -> HttpResponse:
    found: Any = get_object_or_404(visible(request, utility), code=code)
    words = [f"{standing(found)}."]
    if found.status == RateCase.Status.ADOPTED:
        words.append("This is the notice as it was mailed: the board may have adopted less than it proposed.")
    if not found.published:
        words.append("Only staff see this page, since it is not published.")
    opening: list[Block] = [Note(" ".join(words), "warning" if found.is_open else "")]
    if found.is_open:
        for schedule in dict.fromkeys(
            version.schedule for version in versions_of(found) if version.published
        ):
            url = reverse("schedules:calculate", args=[utility.code, schedule.code])
            opening.append(Link(f"Work out your bill: {schedule.name}", url))
    elif found.status == RateCase.Status.ADOPTED:
        opening.append(Link("The adopted rates", reverse("schedules:rates", args=[utility.code])))
    for step in found.later_steps.exclude(notice=None):
        url = reverse("ratecases:step", args=[utility.code, code, step.pk])
        opening.append(Link(f"Notice of the step of {long_date(step.effective)}", url))
    return _notice_page(request, found.notice, *opening)


@public_page
def step(request: Request, utility: Utility, code: str, pk: int) -> HttpResponse:
    found: Any = get_object_or_404(visible(request, utility), code=code)
    if not (later := found.later_steps.exclude(notice=None).filter(pk=pk).first()):
        raise Http404
    return _notice_page(request, later.notice)
