"""What each feature adds to the portal's menu and to the home pages."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any, Literal, TypeVar

from django.db.models import Q
from django.urls import reverse

from agencies.core.access import may, roles_of
from agencies.core.documents.blocks import Block, Fact, Facts
from agencies.core.kept import kept
from agencies.core.models import Agency, Utility
from agencies.core.registry import Registry, features

Panel = TypeVar("Panel", bound=Callable[..., object])
Answer = TypeVar("Answer")


@dataclass(frozen=True)
class MenuItem:
    """An agency's route takes the utility's and the agency's codes, and `shown` takes the agency.
    The others take the utility. A public item needs no sign-in."""

    label: str
    route: str
    level: Literal["agency", "utility", "public"]
    shown: Callable[[Any], bool] = lambda owner: True
    order: int = 50
    # For a public item, a sentence on the utility's public home.
    about: str = ""


@dataclass(frozen=True)
class ToDo:
    text: str
    url: str
    due: date | None = None
    # How many things it stands for that are ready and wait for approval, such as drafts.
    to_approve: int = 0


@dataclass(frozen=True)
class AgencyPanel:
    """One feature's part of an agency's home: where do I stand, what will it cost, what must I do next.

    Where several answer, each part stands under its `topic`, which is by default the feature's title.
    `lead` has its figures for the top of the page: what the agency owes, or whether it is on course.
    """

    stand: Sequence[Block] = ()
    cost: Sequence[Block] = ()
    next: Sequence[ToDo] = ()
    topic: str = ""
    lead: Sequence[Fact] = ()


@dataclass(frozen=True)
class FirstStep:
    """One line of a new utility's checklist. It is done once the utility has a row of `model` that fits
    `having`, and it leads to that model's admin `page`.
    """

    text: str
    model: Any
    page: str = "changelist"
    having: Q | None = None

    def done(self, utility: Utility) -> bool:
        rows = self.model.objects.filter(self.having or Q(), **{self.model.utility_path: utility.pk})
        return bool(rows.exists())

    def url(self, utility: Utility) -> str:
        name = f"{self.model._meta.app_label}_{self.model._meta.model_name}_{self.page}"
        return utility.admin_url(name, *[utility.pk] * (self.model is Utility))


MENU: Registry[MenuItem] = Registry("menu")
# Called for customers and for the association.
AGENCY_PANELS: Registry[Callable[[Agency], AgencyPanel]] = Registry("agency_panels")
STAFF_PANELS: Registry[Callable[[Utility], Sequence[Block]]] = Registry("staff_panels")
PUBLIC_PANELS: Registry[Callable[[Utility], Sequence[Block]]] = Registry("public_panels")
# Each yields what staff should do today.
STAFF_TASKS: Registry[Callable[[Utility], Iterable[ToDo]]] = Registry("staff_tasks")


def leading(blocks: Iterable[Block]) -> list[Fact]:
    """Returns the figure that says most: the first that is marked good or bad, or else the first."""
    facts = [fact for block in blocks if isinstance(block, Facts) for fact in block.facts]
    return sorted(facts, key=lambda fact: not fact.tone)[:1]


def in_order(panels: Iterable[Panel]) -> list[tuple[str, Panel]]:
    """Pairs each panel with its feature's title, which is empty for a basic one."""
    titles: dict[object, str] = {
        panel: "" if feature.basic else feature.title
        for feature in features()
        for panel in (*feature.agency_panels, *feature.staff_panels)
    }
    return [(titles.get(panel, ""), panel) for panel in panels]


def panel_answers(
    panels: Registry[Callable[[Any], Answer]], utility: Utility, owner: Agency | Utility
) -> list[tuple[str, Answer]]:
    """Returns what each panel shows, after its feature's title. Each is kept until its own records change."""
    return [
        (title, kept(utility, (repr(panel), owner), partial(panel, owner)))
        for title, panel in in_order(panels.used_by(utility))
    ]


def menu_for(user: Any, utility: Utility, agency: Agency | None, path: str) -> list[tuple[str, str, bool]]:
    """Returns each menu item's label, its address, and whether it leads to this page."""
    links = kept(utility, ("menu", agency, roles_of(user)), partial(_links, user, utility, agency))
    matches = [url for _, url in links[1:] if path.startswith(url)]
    current = max(matches, key=len, default=path)
    return [(label, url, url == current) for label, url in links]


def _links(user: Any, utility: Utility, agency: Agency | None) -> list[tuple[str, str]]:
    inside = user.is_authenticated and may(user, "view", utility)
    if inside and not agency:
        own = Agency.objects.restrict(user, "act").filter(utility=utility).select_related("utility")[:2]
        agency = own[0] if len(own) == 1 else None
    links = [("Home", (agency or utility).get_absolute_url())]
    for item in sorted(MENU.used_by(utility), key=lambda item: item.order):
        if item.level == "agency":
            links += [(item.label, agency.url(item.route))] if agency and item.shown(agency) else []
        elif (inside or item.level == "public") and kept(utility, (item,), partial(item.shown, utility)):
            links.append((item.label, reverse(item.route, args=[utility.code])))
    return links
