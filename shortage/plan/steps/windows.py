"""The dates of a step, from its calendar setting."""

from collections.abc import Callable, Iterable
from datetime import date, timedelta
from typing import Any, TypeVar

from agencies.core.models.calendar import Occasion, StepKind
from agencies.core.quantities.periods import Year
from agencies.models import Step, StepRule, Utility
from shortage.plan.models import Declaration, Ending, Estimate
from shortage.plan.services.supply import declared

Loaded = TypeVar("Loaded")
Occasions = Callable[[StepRule, date, date], Iterable[Occasion]]


def plan_step(
    name: str, title: str, clause: int | str, occasions: Occasions, run: Any = None, **more: Any
) -> StepKind:
    """`clause` is the step's number in the calendar, or a section."""
    cited = f"Attachment H {clause if isinstance(clause, str) else f'§6.1.1, step {clause}'}"
    meaning = "before it is due, it opens" if "days" in more else ""
    return StepKind(name, title, occasions, run, clause=cited, **{"days_meaning": meaning, **more})


def before(rule: StepRule, year: Year) -> date:
    """Returns the rule's last date before the supply year starts."""
    day = rule.date_in(year.starts)
    return day if day <= year.first else rule.date_in(year.starts - 1)


def window(rule: StepRule, due: date, earliest: date | None = None) -> dict[str, Any]:
    """It opens no sooner than `earliest`, and one that would be over by then starts on that day instead."""
    length = timedelta(rule.days or 0)
    if earliest and earliest > due:
        return {"opens": earliest, "due": earliest + length}
    return {"opens": max(due - length, earliest or date.min), "due": due}


def since_began(rule: StepRule, day: date) -> date:
    """Moves the start of work that must be done even if its day came before the calendar's first run."""
    return max(day, rule.utility.calendar_began or day)


def planned(utility: Utility, load: Callable[[Utility], Loaded]) -> Loaded:
    """What many kinds of step ask for is loaded once in a run of the calendar."""
    return utility.recall(load, lambda: load(utility))


def declarations(utility: Utility) -> list[Declaration]:
    """Returns the declarations, the latest first."""
    return list(declared(utility))


def estimates(utility: Utility) -> list[Estimate]:
    return list(Estimate.objects.filter(utility=utility))


def endings(utility: Utility) -> list[Ending]:
    return list(Ending.objects.filter(utility=utility))


def _has_customers(utility: Utility) -> bool:
    return utility.customers().exists()


def coming_years(rule: StepRule, first: date, last: date) -> list[Year]:
    """Returns every supply year that is prepared between the dates, for a utility with
    wholesale customers.
    """
    utility = rule.utility
    years = range(utility.year_of(first).starts + 1, utility.year_of(last).starts + 2)
    return [Year(starts, utility.first_month) for starts in years] if planned(utility, _has_customers) else []


def year_of(step: Step) -> Year:
    """A subject is a year, and perhaps after a space what makes this occasion a new one."""
    return step.utility.parse_year(step.subject.split()[0])
