"""Steps 11 to 15: from the shares to budgets in effect. After a late declaration each follows the last."""

from collections.abc import Iterator
from datetime import date

from agencies.core.errors import Missing
from agencies.core.models.calendar import Occasion
from agencies.core.quantities.periods import DAY, Year, long_date
from agencies.models import Step, StepRule
from shortage.plan.models import Allocation, Declaration
from shortage.plan.services.allocating import list_in_force
from shortage.plan.services.bank import final_years
from shortage.plan.services.sending import announce_budgets, send_allocations, send_final_allocations
from shortage.plan.steps.windows import before, declarations, plan_step, planned, since_began, window, year_of


def unallocated(rule: StepRule) -> dict[Year, Declaration]:
    """Returns the latest declaration of each year, not yet over, whose allocations are not final."""
    utility = rule.utility
    now = utility.this_year()
    rows = [row for row in reversed(planned(utility, declarations)) if row.year >= now]
    final = planned(utility, final_years) if rows else []
    return {row.year: row for row in rows if row.year not in final}


def dates(rule: StepRule, row: Declaration) -> dict[str, date]:
    return window(rule, before(rule, row.year), since_began(rule, row.recorded_on or date.min))


def shares(rule: StepRule, first: date, last: date) -> Iterator[Occasion]:
    for year, row in unallocated(rule).items():
        association, when = rule.utility.association(), dates(rule, row)
        url = association.url("shortage:shares") if association else ""
        yield Occasion(str(year), f"{rule}, {year}", when["due"], when["opens"], association, url=url)


def shares_given(step: Step) -> None:
    if not list_in_force(step.utility, year_of(step)):
        raise Missing("Enter or upload each customer's share, and attach the signed list.")


def proposals(rule: StepRule, first: date, last: date) -> Iterator[Occasion]:
    """A new list or declaration makes a new occasion, since it can change what was proposed."""
    for year, row in unallocated(rule).items():
        listed, when = list_in_force(rule.utility, year), dates(rule, row)
        subject = f"{year} {row.change}.{listed.pk if listed else 0}"
        yield Occasion(subject, f"{rule}, {year}", when["due"], when["opens"], shared=True)


def own_budgets(rule: StepRule, first: date, last: date) -> Iterator[Occasion]:
    rows = Allocation.objects.filter(utility=rule.utility, budget_due__gte=first, final_on=None)
    for row in rows.select_related("agency__utility").defer("default", "own"):
        if agency := row.agency:
            subject, url = f"{row.year} {row.proposed_on}", agency.url("shortage:budget")
            yield Occasion(subject, f"{rule}, {row.year}", row.budget_due, row.proposed_on, agency, url=url)


def budget_settled(step: Step) -> None:
    rows = Allocation.objects.filter(agency=step.agency, year=year_of(step), submitted_on=None)
    if step.utility.today() <= step.due and rows.exists():
        raise Missing(f"If you submit none by {long_date(step.due)}, the default schedule applies.")


def finals(rule: StepRule, first: date, last: date) -> Iterator[Occasion]:
    for year, row in unallocated(rule).items():
        closes = Allocation.objects.filter(utility=rule.utility, year=year).values_list(
            "budget_due", flat=True
        )
        due = max([dates(rule, row)["due"], *(day + DAY for day in set(closes))])
        yield Occasion(str(year), f"{rule}, {year}", due, shared=True)


def starts(rule: StepRule, first: date, last: date) -> Iterator[Occasion]:
    for year, row in {row.year: row for row in planned(rule.utility, declarations)}.items():
        yield Occasion(str(year), f"{rule}, {year}", row.starts.first, shared=True)


STEPS = (
    plan_step(
        "tier2-shares",
        "Submit the Tier 2 shares",
        11,
        shares,
        shares_given,
        owner="association",
        month=4,
        day=30,
        days=15,
    ),
    plan_step(
        "default-schedules",
        "Allocations and default schedules",
        12,
        proposals,
        lambda step: send_allocations(step.utility, year_of(step)),
        month=5,
        day=10,
        days=15,
    ),
    plan_step(
        "own-budget",
        "Submit your own monthly budgets, if you wish",
        13,
        own_budgets,
        budget_settled,
        owner="customer",
        remind_days=3,
    ),
    plan_step(
        "final-allocations",
        "Final allocations",
        14,
        finals,
        lambda step: send_final_allocations(step.utility, year_of(step)),
        month=6,
        day=1,
    ),
    plan_step(
        "budgets-start",
        "Monthly budgets take effect",
        15,
        starts,
        lambda step: announce_budgets(step.utility, year_of(step)),
    ),
)
