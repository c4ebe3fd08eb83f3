import calendar
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.db.models import Q

from agencies.core.models.base import Record, Scoped
from agencies.core.models.notices import NoticeKind
from agencies.core.models.utilities import Agency
from agencies.core.quantities.periods import Month
from agencies.core.registry import Registry

Owner = Literal["calendar", "staff", "customer", "association"]


@dataclass(frozen=True)
class Occasion:
    """One time that a step happens: once for each `subject` and `agency`, wherever its date moves.

    It can run from `opens` (by default its due date). The agency's users see it on their calendar;
    with `shared`, every agency's do. `url` is where a person goes to do it.
    """

    subject: str
    title: str
    due: date
    opens: date | None = None
    agency: "Agency | None" = None
    shared: bool = False
    url: str = ""


@dataclass(frozen=True)
class StepKind:
    """`occasions(rule, first, last)` gives those due between two dates; any outside them are ignored.

    Where the owner is the calendar, `run` does the work, and raises Missing to wait for an input.
    Where it is a person, `run` only checks, and raises Missing until they have done it; without a `run`,
    staff tick the step off. The fields from `clause` to `needs_approval` are the defaults of each utility's
    StepRule. A step that issues one `notice`, with its own subject, names it so that its PDF is drawn ahead.
    A kind with many open steps gives `waiting`: what `run` would say for each subject, all found at once.
    Long work that is safe to repeat is done `ahead` of `run`, with no lock held.
    """

    name: str
    title: str
    occasions: Callable[["StepRule", date, date], Iterable[Occasion]]
    run: Callable[["Step"], object] | None = None
    owner: Owner = "calendar"
    days_meaning: str = ""
    clause: str = ""
    month: int | None = None
    day: int | None = None
    days: int | None = None
    remind_days: int = 7
    needs_approval: bool = False
    notice: NoticeKind[Any] | None = None
    waiting: Callable[[Any], Mapping[str, str]] | None = None
    ahead: Callable[["Step"], object] | None = None


STEP_KINDS: Registry[StepKind] = Registry("steps", "calendar step")


TWO_YEARS = [MaxValueValidator(730)]


def step_choices() -> list[tuple[str, str]]:
    return [(kind.name, kind.title) for kind in STEP_KINDS]


class StepRule(Record):
    """When, and whether, a kind of step happens at one utility."""

    kind = models.CharField("step", max_length=80, choices=step_choices)
    enabled = models.BooleanField(default=True)
    needs_approval = models.BooleanField(
        "wait for approval", default=False, help_text="Otherwise it goes out once its inputs are complete."
    )
    month = models.PositiveSmallIntegerField(
        null=True, blank=True, choices=list(enumerate(calendar.month_name))[1:]
    )
    day = models.PositiveSmallIntegerField(
        null=True, blank=True, validators=[MinValueValidator(1), MaxValueValidator(31)]
    )
    days = models.PositiveSmallIntegerField(null=True, blank=True, validators=TWO_YEARS)
    remind_days = models.PositiveSmallIntegerField(
        "reminder", default=7, validators=TWO_YEARS, help_text="Days before it is due."
    )
    clause = models.CharField(max_length=100, blank=True)

    class Meta:
        ordering = ["kind"]
        verbose_name = "calendar setting"
        constraints = [models.UniqueConstraint(fields=["utility", "kind"], name="one_rule_a_step")]

    def __str__(self) -> str:
        kind = STEP_KINDS.by_name().get(self.kind)
        return kind.title if kind else self.kind

    @property
    def definition(self) -> StepKind:
        return STEP_KINDS[self.kind]

    def date_in(self, year: int) -> date:
        """Returns the rule's month and day in that calendar year."""
        return Month(year, self.month or 1).day(self.day or 1)

    def yearly(self, first: date, last: date) -> list[date]:
        """Returns the rule's date in each year, with a year to spare for steps that are counted from it."""
        return [self.date_in(year) for year in range(first.year - 1, last.year + 2)]

    def prepare(self) -> None:
        for name in ("month", "day", "days"):
            if getattr(self, name) is None and getattr(self.definition, name) is not None:
                raise ValidationError({name: "this step needs it"})


class Step(Scoped):
    class Status(models.TextChoices):
        PLANNED = "planned"
        WAITING = "waiting", "Waiting"
        APPROVAL = "approval", "Waiting for approval"
        DONE = "done"
        SKIPPED = "skipped"

    OPEN = (Status.PLANNED, Status.WAITING, Status.APPROVAL)
    agency_paths = ("agency",)

    rule = models.ForeignKey(StepRule, models.PROTECT, verbose_name="kind")
    subject = models.CharField(max_length=100)
    agency = models.ForeignKey(Agency, models.CASCADE, null=True, blank=True)
    title = models.CharField(max_length=500)
    owner = models.CharField(max_length=16)
    opens = models.DateField()
    due = models.DateField()
    is_shared = models.BooleanField(default=False)
    url = models.CharField(max_length=300, blank=True)
    status = models.CharField(max_length=16, choices=Status, default=Status.PLANNED)
    waiting_for = models.TextField(blank=True)
    done_on = models.DateField(null=True, blank=True)
    decided_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, blank=True, related_name="+"
    )
    approved = models.BooleanField(default=False)

    class Meta:
        ordering = ["due", "pk"]
        verbose_name = "calendar step"
        indexes = [models.Index(fields=["utility", "status", "opens"])]
        constraints = [
            models.UniqueConstraint(fields=["rule", "subject", "agency"], name="step_once_an_agency"),
            models.UniqueConstraint(fields=["rule", "subject"], condition=Q(agency=None), name="step_once"),
        ]

    def __str__(self) -> str:
        return f"{self.title} ({self.agency})" if self.agency else self.title

    @classmethod
    def shared(cls) -> Q:
        return Q(is_shared=True)

    @property
    def is_open(self) -> bool:
        return self.status in self.OPEN

    @property
    def can_reopen(self) -> bool:
        ticked_off = self.status == self.Status.DONE and self.owner != "calendar" and self.decided_by_id
        return bool(self.status == self.Status.SKIPPED or ticked_off)

    def state(self, today: date) -> str:
        return "Late" if self.is_open and self.due < today else self.get_status_display()
