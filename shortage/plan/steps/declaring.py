"""Steps 9 and 10, and what follows a resolution. The calendar declares nothing: it asks staff to decide."""

from collections.abc import Iterator
from datetime import date
from functools import partial

from django.urls import reverse

from agencies.core.errors import Missing
from agencies.core.models.calendar import Occasion
from agencies.models import Step, StepRule
from shortage.plan.models import Declaration, Ending, Estimate, MovedMonth
from shortage.plan.notices.declaring import declaration_named
from shortage.plan.services.declaring import awaits_split
from shortage.plan.services.sending import send_declaration, send_ending, send_move
from shortage.plan.services.supply import ending_of, plan_for
from shortage.plan.steps.windows import (
    before,
    coming_years,
    declarations,
    endings,
    estimates,
    plan_step,
    planned,
    since_began,
    window,
    year_of,
)
from shortage.plan.terms import declared_years


def decisions(rule: StepRule, first: date, last: date) -> Iterator[Occasion]:
    """Plans a decision for a year whose estimate falls short, that is declared, or that
    follows a shortage.
    """
    utility, years = rule.utility, coming_years(rule, first, last)
    by_stage = sorted(planned(utility, estimates), key=lambda row: Estimate.Stage.values.index(row.stage))
    short = {row.year: bool(row.supply.reduction) for row in by_stage}
    entered = set(Declaration.objects.filter(utility=utility).values_list("year", flat=True))
    ended = {row.year: row.recorded_on for row in planned(utility, endings)}
    running = {row.year for row in planned(utility, declarations)}
    url = utility.admin_url("shortage_declaration_changelist")
    for year in years:
        dates = window(rule, before(rule, year))
        follows = year - 1 in running and ended.get(year - 1, date.max) >= dates["opens"]
        if short.get(year) or year in entered or follows:
            yield Occasion(str(year), f"{rule}, {year}", shared=True, url=url, **dates)


def decided(step: Step) -> None:
    year = year_of(step)
    ending = ending_of(step.utility, year - 1)
    if year not in declared_years(step.utility) and not (ending and ending.recorded_on >= step.opens):
        raise Missing(
            f"Decide about {year}: declare or reconfirm a shortage, voluntary or mandatory, or end the one "
            "under way. If there is to be none, skip this step."
        )


def deadlines(index: int, rule: StepRule, first: date, last: date) -> Iterator[Occasion]:
    utility = rule.utility
    for row in planned(utility, declarations):
        if row.year < utility.year_of(first):
            break
        plan = utility.recall(("plan", row.year), partial(plan_for, utility, row.year))
        if row.declared_on and row.supply.reduction > plan.limit:
            url, due = (
                reverse("admin:shortage_declaration_change", args=[row.pk]),
                plan.deadlines(row.declared_on)[index],
            )
            yield Occasion(row.subject, f"{rule}, {row.year}", due, row.declared_on, shared=True, url=url)


def split_entered(step: Step) -> None:
    if awaits_split(declaration_named(step.utility, step.subject)):
        raise Missing("No agreed split has been entered on the declaration.")


def resolutions(rule: StepRule, first: date, last: date) -> Iterator[Occasion]:
    """A split that is agreed later sends the declaration again, with its Tier 1 allocation."""
    for row in planned(rule.utility, declarations):
        subject = f"{row.subject} agreed" if row.agreed else row.subject
        yield Occasion(subject, f"{rule}, {row.year}", row.recorded_on or first)


def ends(rule: StepRule, first: date, last: date) -> Iterator[Occasion]:
    for row in planned(rule.utility, endings):
        yield Occasion(str(row.pk), str(rule), row.recorded_on)


def moves(rule: StepRule, first: date, last: date) -> Iterator[Occasion]:
    for move in MovedMonth.objects.filter(utility=rule.utility):
        yield Occasion(str(move.pk), f"{rule}, {move.new.name}", since_began(rule, move.moved_on))


april = {"owner": "staff", "month": 4, "day": 30, "days": 15}


STEPS = (
    plan_step(
        "shortage-decision",
        "Decide whether to declare, reconfirm or end a shortage",
        9,
        decisions,
        decided,
        **april,
    ),
    plan_step(
        "shortage-response", "Decide on a voluntary or mandatory response", 10, decisions, decided, **april
    ),
    plan_step(
        "split-meeting",
        "Meet about a shortage beyond the table",
        "§2.3",
        partial(deadlines, 0),
        split_entered,
        owner="staff",
        remind_days=3,
    ),
    plan_step(
        "split-agreement",
        "Agree on the Tier 1 split",
        "§2.3",
        partial(deadlines, 1),
        split_entered,
        owner="staff",
    ),
    plan_step(
        "declaration-notice",
        "Notice of the declaration",
        "§1.4",
        resolutions,
        lambda step: send_declaration(declaration_named(step.utility, step.subject.split()[0])),
    ),
    plan_step(
        "ending-notice",
        "Notice of the end of the shortage",
        "§1.4",
        ends,
        lambda step: send_ending(Ending.objects.get(pk=step.subject)),
    ),
    plan_step(
        "month-correction",
        "Letters after a corrected first or last month",
        "§1.4",
        moves,
        lambda step: send_move(MovedMonth.objects.get(pk=step.subject)),
    ),
)
