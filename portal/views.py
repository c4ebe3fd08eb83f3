"""Home pages."""

from collections.abc import Sequence
from typing import Any

from django.http import HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from agencies.core.documents.blocks import Block, Facts, Grid, Heading, Link, Note, Row, Text
from agencies.core.quantities.periods import long_date
from agencies.core.web.menu import AGENCY_PANELS, MENU, PUBLIC_PANELS, MenuItem, ToDo, panel_answers
from agencies.core.web.pages import Request, agency_page, kept_page, page, public_page
from agencies.models import Agency, Notice, Step, Utility
from agencies.views.notices import notices_grid, notices_of


def home(request: Any) -> HttpResponse:
    if request.user.is_staff:
        return redirect("admin:index")
    own = list(Agency.objects.restrict(request.user, "act")[:2])
    only: list[Any] = [] if request.user.is_authenticated else list(Utility.objects.all()[:2])
    return redirect([*own, *only][0]) if len(own) + len(only) == 1 else directory(request)


def _links(title: str, rows: Any) -> Grid:
    return Grid((title,), tuple(Row((str(row),), url=row.get_absolute_url()) for row in rows))


def _public_pages(utility: Utility) -> list[MenuItem]:
    items = sorted(MENU.used_by(utility), key=lambda item: item.order)
    return [item for item in items if item.level == "public" and item.shown(utility)]


def directory(request: Any) -> HttpResponse:
    """Returns the user's own agencies, and the utilities that they belong to or that publish something."""
    own = Agency.objects.restrict(request.user, "act").select_related("utility")
    mine = set(Utility.objects.restrict(request.user))
    utilities = [each for each in Utility.objects.all() if each in mine or _public_pages(each)]
    blocks: list[Block] = [
        Text("Contracts, rates, allocations, bills and notices, each figure with its working.")
    ]
    if not request.user.is_authenticated:
        blocks.append(Text("Staff and customer agencies sign in with the address that was invited."))
        blocks.append(Link("Sign in", reverse("account_login")))
        blocks += [Heading("Rates and fees, open to everyone")] if utilities else []
    if own:
        rows = tuple(Row((agency.name, agency.utility.name), url=agency.get_absolute_url()) for agency in own)
        blocks.append(Grid(("Your agencies", "Supplier"), rows, align="l"))
    return page(request, "Welcome", blocks + ([_links("Utilities", utilities)] if utilities else []))


@public_page
def utility(request: Request, utility: Utility) -> HttpResponse:
    tiles = [
        (item.label, reverse(item.route, args=[utility.code]), item.about) for item in _public_pages(utility)
    ]
    news = [block for panel in PUBLIC_PANELS.used_by(utility) for block in panel(utility)]
    agencies = Agency.objects.restrict(request.user).filter(utility=utility).select_related("utility")
    if not request.user.is_authenticated and utility.customers().exists():
        about = "For the agencies that we supply: your bills, deliveries and notices."
        tiles.append(("Customer sign-in", reverse("account_login"), about))
    blocks = [Text(f"What {utility} charges, with the working of every figure.")]
    after = [*news, *([_links("Agencies", agencies)] if agencies else [])]
    return page(request, utility.name, blocks, template="portal/utility.html", tiles=tiles, after=after)


def _to_do(agency: Agency) -> list[ToDo]:
    unread = Notice.objects.filter(Notice.released(), agency=agency, acknowledged_at=None, correction=None)
    unread = unread.only("kind", "title")
    latest: dict[str, Notice] = {}  # of each kind, so that monthly notices do not hide a yearly one
    for notice in unread:
        latest.setdefault(notice.kind, notice)
    tasks = [ToDo(f"Read and acknowledge: {each.title}", each.get_absolute_url()) for each in latest.values()]
    tasks = tasks[:2]
    if (more := len(unread) - len(tasks)) > 0:
        tasks.append(ToDo(f"Earlier notices to acknowledge: {more}", agency.url("agencies:notices")))
    owed = Step.objects.filter(utility=agency.utility, owner=agency.role, status=Step.Status.WAITING)
    owed = owed.filter(agency=agency) if agency.is_customer else owed
    calendar = reverse("agencies:calendar", args=[agency.utility.code])
    return [ToDo(step.title, step.url or calendar, step.due) for step in owed] + tasks


def _by_topic(parts: list[tuple[str, Sequence[Block]]]) -> list[Block]:
    given = [(topic, blocks) for topic, blocks in parts if blocks]
    if len(given) == 1:
        return list(given[0][1])
    return [block for topic, blocks in given for block in (Heading(topic, minor=True), *blocks)]


@agency_page
@kept_page
def agency(request: Request, agency: Agency) -> HttpResponse:
    answers = panel_answers(AGENCY_PANELS, agency.utility, agency)
    stand = _by_topic([(a.topic or name, a.stand) for name, a in answers])
    cost = _by_topic([(a.topic or name, a.cost) for name, a in answers])
    tasks = {task.url: task for task in [task for _, a in answers for task in a.next] + _to_do(agency)}
    rows = tuple(Row((t.text, long_date(t.due) if t.due else ""), url=t.url) for t in tasks.values())
    lead = tuple(fact for _, answer in reversed(answers) for fact in answer.lead)
    blocks: list[Block] = [
        *([Facts(lead)] if lead else []),
        Heading("What must we do next?"),
        Grid(("To do", "By"), rows, align="l") if rows else Note("Nothing is waiting for you.", "good"),
    ]
    notices = [notices_grid(agency, notices_of(request, agency)[:5])]
    folds = {
        "Where do we stand?": stand,
        "What will it cost?": cost,
        "Latest notices": [*notices, Link("All notices", agency.url("agencies:notices"))],
    }
    shown = [(name, parts) for name, parts in folds.items() if parts]
    return page(request, agency.name, blocks, template="portal/agency.html", folds=shown, unfolded=not lead)
