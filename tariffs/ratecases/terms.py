"""Proposition 218's periods, with which each utility starts. It may lengthen a wait, but not shorten it."""

from datetime import date

from agencies.core.models.terms import TermKind, Terms
from agencies.models import Utility
from tariffs.ratecases.rules.law import Law, Limit


def _term(name: str, label: str, least: int, most: int) -> TermKind:
    limit: Limit = getattr(Law(), name)
    code = f"rate-case-{name.replace('_', '-')}"
    return TermKind(code, f"Rate case: {label}", limit.count, limit.clause, True, least, most)


LIMITS = {
    "hearing": _term("hearing", "days from the mailing to the hearing", 45, 365),
    "objections": _term("objections", "days allowed for written objections", 45, 365),
    "step_notice": _term("step_notice", "days of notice before a later step", 30, 365),
    "schedule": _term("schedule", "years that a schedule of steps may last", 1, 5),
    "challenge": _term("challenge", "days in which to start a legal challenge", 1, 3650),
    "retention": _term("retention", "years for which protests are kept", 2, 100),
}
PROTESTS = TermKind("rate-case-protests", "Rate case: protest clause", None, Law().protest_clause)


def law_on(utility: Utility, day: date) -> Law:
    terms = Terms(utility)
    found = {name: terms.on(kind, day) for name, kind in LIMITS.items()}
    limits = {name: Limit(int(term.figure), term.clause) for name, term in found.items()}
    return Law(**limits, protest_clause=terms.on(PROTESTS, day).clause)
