"""The percentages, day counts and clause references of an agreement, as dated records that staff edit."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from types import ModuleType

from django.core.exceptions import ValidationError
from django.db import models

from agencies.core.errors import Missing
from agencies.core.fields import FigureField
from agencies.core.models.base import SharedRecord
from agencies.core.models.utilities import Utility
from agencies.core.quantities.periods import long_date
from agencies.core.quantities.style import Clause
from agencies.core.registry import Registry


@dataclass(frozen=True)
class TermKind:
    """Each utility starts with `default` and `clause`. One with no default is a clause alone.

    It is left out of the list of a utility for which it is `idle`.
    """

    name: str
    label: str
    default: Decimal | int | None
    clause: str
    whole: bool = False
    least: Decimal | int = 0
    most: Decimal | int = 10**9
    idle: Callable[[Utility], bool] | None = None

    def on(self, utility: Utility, day: date) -> "Term":
        return Terms(utility).on(self, day)


def clause_terms(room: ModuleType) -> list[TermKind]:
    """Returns a term for each Clause in a feature's `clauses` module."""
    found = (each for each in vars(room).values() if isinstance(each, Clause))
    return [TermKind(each.name, each.label, None, each.usual) for each in found]


TERMS: Registry[TermKind] = Registry("terms", "term")


def term_choices() -> list[tuple[str, str]]:
    return [(kind.name, kind.label) for kind in TERMS]


class Term(SharedRecord):
    name = models.CharField("term", max_length=80, choices=term_choices)
    effective = models.DateField(help_text="It holds until the next value of this term takes effect.")
    value = FigureField(null=True, blank=True)
    clause = models.CharField(max_length=100, blank=True, help_text="As the working cites it.")

    class Meta:
        ordering = ["name", "-effective"]
        verbose_name = "agreement term"
        constraints = [models.UniqueConstraint(fields=["utility", "name", "effective"], name="term_a_day")]

    def __str__(self) -> str:
        return f"{self.get_name_display()}, from {self.effective}"

    @property
    def figure(self) -> Decimal:
        if self.value is None:
            raise Missing(f"The term “{self.get_name_display()}” has no value.")
        return self.value

    def prepare(self) -> None:
        kind = TERMS.by_name().get(self.name)
        if not kind or kind.default is None:
            return
        if self.value is None or not kind.least <= self.value <= kind.most or (kind.whole and self.value % 1):
            sort = "a whole number" if kind.whole else "a figure"
            raise ValidationError({"value": f"this term needs {sort} from {kind.least} to {kind.most:,}"})


class Terms:
    """All of a utility's terms, loaded in one query."""

    def __init__(self, utility: Utility) -> None:
        self.rows = list(Term.objects.filter(utility=utility))

    def on(self, kind: TermKind, day: date) -> Term:
        for term in self.rows:
            if term.name == kind.name and term.effective <= day:
                return term
        raise Missing(f"No value of the term “{kind.label}” is in force on {long_date(day)}.")
