"""What every utility starts with. `zanjero migrate` repeats it, which adds what a new release brings."""

import re
from datetime import date

from django.db import transaction
from simple_history.utils import bulk_create_with_history

from agencies.core.models import StepRule, Term, Utility
from agencies.core.models.calendar import STEP_KINDS
from agencies.core.models.terms import TERMS
from agencies.core.models.utilities import DEFAULTS

ALWAYS = date(1900, 1, 1)
PUBLIC_LAW = re.compile(r"Government Code|Water Code|\bConst\.")


def set_up(utility: Utility) -> None:
    for add_defaults in DEFAULTS.used_by(utility):
        add_defaults(utility)


@transaction.atomic
def clear_clauses(utility: Utility) -> int:
    """Empties the references of its terms and calendar steps, but for public law, and counts them."""
    utility.lock()
    rows: list[Term | StepRule] = [*Term.objects.filter(utility=utility).exclude(clause="")]
    rows += StepRule.objects.filter(utility=utility).exclude(clause="")
    rows = [row for row in rows if not PUBLIC_LAW.search(row.clause)]
    for row in rows:
        row.clause = ""
        row.save()
    return len(rows)


def add_terms_and_steps(utility: Utility) -> None:
    known = set(Term.objects.filter(utility=utility).values_list("name", flat=True))
    terms = [
        Term(utility=utility, name=kind.name, effective=ALWAYS, value=kind.default, clause=kind.clause)
        for kind in TERMS.used_by(utility)
        if kind.name not in known
    ]
    bulk_create_with_history(terms, Term)
    known = set(StepRule.objects.filter(utility=utility).values_list("kind", flat=True))
    rules = [
        StepRule(
            utility=utility,
            kind=kind.name,
            clause=kind.clause,
            month=kind.month,
            day=kind.day,
            days=kind.days,
            remind_days=kind.remind_days,
            needs_approval=kind.needs_approval,
        )
        for kind in STEP_KINDS.used_by(utility)
        if kind.name not in known
    ]
    bulk_create_with_history(rules, StepRule)
