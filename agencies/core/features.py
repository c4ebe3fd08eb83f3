"""What a feature says about itself, in its feature.py."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from agencies.core.documents.blocks import Block
from agencies.core.documents.reports import Report
from agencies.core.jobs.running import JobKind
from agencies.core.models import Agency, Utility
from agencies.core.models.calendar import StepKind
from agencies.core.models.notices import NoticeKind
from agencies.core.models.terms import TermKind
from agencies.core.outdated import Watch
from agencies.core.registry import Registry
from agencies.core.tables.definition import Table
from agencies.core.web.menu import AgencyPanel, FirstStep, MenuItem, ToDo


@dataclass(frozen=True)
class Feature:
    """Lists all that one feature adds. Its `models`, `admin`, `urls`, `api` and `tasks` are found by name.

    `needs` has the codes of the features that it cannot work without. A `basic` one is part of every utility.
    `does` is its tick box at set-up, in plain words, and `first_steps` its part of the checklist.
    `mail_topic` says which contacts get its documents and reminders.
    `choices` are its values in other features' lists, such as a kind of charge, which go when it is off.
    `defaults` give a new utility its first records, `audits` are the checks of `zanjero verify`, and
    `sweeps` run on every tick. `watches` find its assessed or posted results that are out of date.
    `hooks` adds to a registry that belongs to another feature.
    """

    code: str
    title: str
    needs: Sequence[str] = ()
    basic: bool = False
    does: str = ""
    first_steps: Sequence[FirstStep] = ()
    mail_topic: Literal["notices", "invoices", "drought"] = "notices"
    choices: Sequence[str] = ()
    terms: Sequence[TermKind] = ()
    steps: Sequence[StepKind] = ()
    notices: Sequence[NoticeKind[Any]] = ()
    reports: Sequence[Report] = ()
    imports: Sequence[Table] = ()
    jobs: Sequence[JobKind] = ()
    menu: Sequence[MenuItem] = ()
    agency_panels: Sequence[Callable[[Agency], AgencyPanel]] = ()
    staff_panels: Sequence[Callable[[Utility], Sequence[Block]]] = ()
    public_panels: Sequence[Callable[[Utility], Sequence[Block]]] = ()
    staff_tasks: Sequence[Callable[[Utility], Iterable[ToDo]]] = ()
    defaults: Sequence[Callable[[Utility], object]] = ()
    audits: Sequence[Callable[[Utility], Iterable[str]]] = ()
    sweeps: Sequence[Callable[[], None]] = ()
    watches: Sequence[Watch] = ()
    hooks: Mapping[Registry[Any], Sequence[Any]] = field(default_factory=dict)
