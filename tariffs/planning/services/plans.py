"""Loading, copying and adopting a plan, and turning it into a rate case."""

from collections.abc import Callable, Iterable
from copy import copy
from datetime import date
from decimal import Decimal
from typing import Any

from django.db import transaction

from agencies.core.errors import Missing, Refused
from agencies.core.quantities.figures import rounded
from agencies.core.quantities.periods import Year, long_date
from tariffs.planning.models import Plan
from tariffs.planning.rules import PlanAssumptions, Projection, project
from tariffs.ratecases.models import RateCase
from tariffs.schedules.services.lookup import Timeline
from tariffs.schedules.services.versions import copy_version

MOST_CASE_YEARS = 5  # Government Code §53756
REASON = (
    "Rates pay to run, repair and replace the system, and to repay its debt. Without these increases, "
    "revenue would fall short of those costs and of the reserves that the utility must keep."
)
BASIS = (
    "The revenue needed each year is the cost of operations, debt service and capital work, and any addition "
    "to reserves, less bond proceeds and other income. Every rate rises by the same percentage."
)


def missing_years(first: Year, years: Iterable[Year]) -> list[Year]:
    given = set(years)
    last = max(given, default=first)
    return [year for step in range(last.starts - first.starts + 1) if (year := first + step) not in given]


def load_projection(plan: Plan) -> Projection:
    years = tuple(row.assumptions for row in plan.years.all())
    if missing := missing_years(plan.first_year, (each.year for each in years)):
        raise Missing(f"“{plan}” has no figures for {', '.join(map(str, missing))}. Edit its years.")
    bonds = tuple(row.bond for row in plan.bonds.all())
    targets = plan.coverage_target, plan.reserve_days
    return project(PlanAssumptions(plan.rate_revenue, plan.reserves, years, *targets, plan.elasticity, bonds))


@transaction.atomic
def copy_plan(plan: Plan, code: str, name: str, change: Callable[[Any], object] = lambda year: None) -> Plan:
    """Makes a draft with the same figures. `change` is given each of its years before that is saved."""
    plan.lock()
    parts, scenario = [*plan.years.all(), *plan.bonds.all()], Plan.objects.get(pk=plan.pk)
    vars(scenario).update(id=None, code=code, name=name, adopted_on=None, authority="")
    scenario._state.adding = True
    scenario.full_clean()
    scenario.save()
    for part in map(copy, parts):
        part.pk, part.plan, part._state.adding = None, scenario, True
        if hasattr(part, "operations"):
            change(part)
        part.full_clean()
        part.save()
    return scenario


@transaction.atomic
def adopt_plan(plan: Plan, authority: str) -> None:
    plan.lock()
    plan.require_draft()
    load_projection(plan)
    plan.adopted_on, plan.authority = plan.utility.today(), authority
    plan.save()


@transaction.atomic
def reopen_plan(plan: Plan) -> None:
    plan.lock()
    plan.adopted_on, plan.authority = None, ""
    plan.save()


@transaction.atomic
def draft_rate_case(plan: Plan, count: int, hearing_on: date, **details: Any) -> RateCase:
    """Makes a draft version for each of the plan's first years, and a draft case that proposes them.

    What a year adds to reserves is counted with its capital, and what it takes from them with other sources.
    """
    plan.lock()
    utility, years = plan.utility, load_projection(plan).years[: min(count, MOST_CASE_YEARS)]
    if not plan.schedule:
        raise Refused("Choose the schedule that the plan raises.")
    if hearing_on >= plan.first_year.first:
        raise Refused(
            f"The hearing must come before the first increase, on {long_date(plan.first_year.first)}."
        )
    timeline = Timeline(plan.schedule)
    if later := [each for each in timeline.versions if each.effective >= plan.first_year.first]:
        raise Refused(f"{later[0]} is adopted already, within the plan's years. Start a plan after it.")
    span = " to ".join(dict.fromkeys(str(each.given.year) for each in (years[0], years[-1])))
    case = RateCase(
        utility=utility,
        title=f"{plan.schedule.name}, {span}"[:200],
        reason=REASON,
        basis=BASIS,
        hearing_on=hearing_on,
        objections_due=hearing_on,
        **details,
    )
    case.full_clean()
    case.save()
    base, factor = timeline.on((plan.first_year - 1).last), Decimal(1)
    for each in years:
        given, factor = each.given, factor * (1 + each.increase / 100)
        if each.increase:
            version = copy_version(base, given.year.first, (factor - 1) * 100, label=f"plan {plan.code}")
            case.proposals.create(utility=utility, version=version)
        saved = rounded(each.reserves - each.last_reserves + each.usual_revenue - each.rate_revenue)
        case.budgets.create(
            utility=utility,
            system=plan.schedule.name[:100],
            year=given.year,
            operations=given.operations,
            debt_service=rounded(each.debt_service),
            capital=given.capital + max(saved, Decimal()),
            other_sources=given.other_sources + max(-saved, Decimal()),
            bond_proceeds=rounded(each.bond_proceeds),
            sales_change=rounded(each.last_revenue * (each.sales_factor - 1)),
            at_prior_rates=rounded(each.last_revenue),
        )
    if not case.proposals.exists():
        raise Refused(f"The plan raises no rate in {span}.")
    if plan.typical:
        case.examples.create(
            utility=utility, schedule=plan.schedule, label="A typical bill", answers=plan.typical
        )
    return case
