"""The admin's frame: its home, its sidebar and the choice of utility."""

from typing import Any

from django.templatetags.static import static
from django.urls import reverse

from agencies.core.admin.current import current_utility, staffed_utilities
from agencies.core.admin.listing import menu_pages
from agencies.core.documents.blocks import Block, Heading, Link, Note
from agencies.core.web.menu import STAFF_PANELS, panel_answers
from portal.health import troubles

OPEN_SECTIONS = ["Notices and calendar", "Deliveries", "Customers"]
MOST_UNFOLDED = 20
FIRST_SECTIONS = [*OPEN_SECTIONS, "Contracts"]


def header(request: Any) -> str:
    utility = current_utility(request)
    return utility.code.upper() if utility else "Zanjero"


def subheader(request: Any) -> str:
    return "Switch utility" if len(staffed_utilities(request)) > 1 else "Zanjero"


def icon(request: Any) -> str:
    utility = current_utility(request)
    return utility.logo_url if utility and utility.logo else static("zanjero/icon.svg")


def colours(request: Any) -> str:
    utility = current_utility(request)
    return utility.colours_url if utility and utility.colour else static("zanjero/blocks.css")


def portal_url(request: Any) -> str:
    utility = current_utility(request)
    return utility.get_absolute_url() if utility else reverse("directory")


def other_utilities(request: Any) -> list[dict[str, str]]:
    utilities = staffed_utilities(request)
    links = [{"title": each.name, "link": each.admin_url()} for each in utilities]
    return links if len(links) > 1 else []


def sidebar(request: Any) -> list[dict[str, Any]]:
    if not request.user.is_authenticated:
        return []
    top = [{"title": "Home", "icon": "home", "link": reverse("admin:index")}]
    if utility := current_utility(request):
        top += [
            {"title": "Search", "icon": "search", "link": reverse("admin:agencies_agency_search")},
            {
                "title": "Reports",
                "icon": "table_chart",
                "link": reverse("agencies:reports", args=[utility.code]),
            },
            {
                "title": "Audit archive",
                "icon": "inventory_2",
                "link": f"{reverse('admin:agencies_notice_archive')}?for={utility.code}",
            },
            {"title": "Portal", "icon": "public", "link": utility.get_absolute_url()},
        ]
    sections: dict[str, list[dict[str, str]]] = {name: [] for name in FIRST_SECTIONS}
    for page, (title, link) in menu_pages(request):
        if not page.seldom:
            sections.setdefault(page.section, []).append({"title": title, "link": link})
    crowded = sum(map(len, sections.values())) > MOST_UNFOLDED
    names = [*FIRST_SECTIONS, *sorted(sections.keys() - {*FIRST_SECTIONS, "Settings"}), "Settings"]
    return [{"items": top}] + [
        {"title": name, "items": sections[name], "collapsible": crowded and name not in OPEN_SECTIONS}
        for name in names
        if sections.get(name)
    ]


def home(request: Any, context: dict[str, Any]) -> dict[str, Any]:
    if not (utility := current_utility(request)):
        first: list[Block] = [
            Note("Start by adding your utility."),
            Link("Add it", reverse("admin:agencies_utility_add")),
        ]
        return context | {"title": "Welcome to Zanjero", "blocks": first}
    example: list[Block] = [Note(utility.example_note, "warning")] if utility.example_note else []
    alarms = [Note(f"{each.title}. {each.text}", "bad") for each in troubles(utility)]
    blocks: list[Block] = [*alarms, *example]
    for topic, found in panel_answers(STAFF_PANELS, utility, utility):
        if topic and found and not isinstance(found[0], Heading):
            blocks.append(Heading(topic))
        blocks += found
    return context | {"title": utility.name, "heading": "What needs doing", "blocks": blocks}
