from datetime import date, timedelta
from itertools import groupby

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse

from agencies.core.calendar.feed import write_feed
from agencies.core.calendar.grouping import together
from agencies.core.documents.blocks import Block, Grid, Note, Row, Text
from agencies.core.notices.mail import absolute
from agencies.core.quantities.periods import Month
from agencies.core.web.pages import Request, page, utility_page
from agencies.models import Step, User, Utility

RECENT = timedelta(days=45)
OWNERS = {"calendar": "Automatic", "staff": "Staff", "customer": "Customer", "association": "Association"}


def _row(step: Step, whom: str, today: date) -> Row:
    window = f"{step.opens:%b} {step.opens.day} to " if step.opens < step.due else ""
    when = f"{window}{step.due:%b} {step.due.day}"
    return Row((when, step.title, whom, OWNERS[step.owner], step.state(today), step.rule.clause))


@utility_page
def calendar(request: Request, utility: Utility) -> HttpResponse:
    today = utility.today()
    steps = Step.objects.restrict(request.user).filter(utility=utility).select_related("agency", "rule")
    shown = together(steps.filter(due__gte=today - RECENT) | steps.filter(status__in=Step.OPEN))
    blocks: list[Block] = [] if shown else [Note("Nothing is on the calendar.")]
    for month, group in groupby(shown, key=lambda entry: Month.of(entry[0].due)):
        rows = tuple(_row(step, whom, today) for step, whom, _ in group)
        blocks.append(Grid(("When", "Step", "For", "By", "State", "Clause"), rows, month.name, "l"))
    address = absolute(reverse("agencies:feed", args=[request.user.feed_key]))
    how = (
        "Subscribe to this address in your calendar program. Keep it private: anyone with it sees your steps."
    )
    return page(request, "Calendar", [Text(how), Note(address), *blocks])


def feed(request: HttpRequest, key: str) -> HttpResponse:
    user = get_object_or_404(User, feed_key=key, is_active=True)
    steps = Step.objects.restrict(user).select_related("agency", "rule", "utility")
    return HttpResponse(write_feed(steps), content_type="text/calendar; charset=utf-8")
