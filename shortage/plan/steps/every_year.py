"""Steps 2 to 8: the supply outlook. Staff enter each estimate, and the calendar sends it."""

from collections.abc import Iterator
from datetime import date
from functools import partial

from agencies.core.errors import Missing
from agencies.core.models.calendar import Occasion, StepKind
from agencies.core.quantities.periods import long_date
from agencies.models import Step, StepRule
from shortage.plan.models import Estimate
from shortage.plan.services.sending import send_estimate
from shortage.plan.steps.windows import (
    before,
    coming_years,
    estimates,
    plan_step,
    planned,
    since_began,
    window,
    year_of,
)

Stage = Estimate.Stage


def yearly(rule: StepRule, first: date, last: date, *, meeting: bool = False) -> Iterator[Occasion]:
    url = "" if meeting else rule.utility.admin_url("shortage_estimate_changelist")
    for year in coming_years(rule, first, last):
        yield Occasion(
            str(year), f"{rule}, {year}", shared=meeting, url=url, **window(rule, before(rule, year))
        )


def to_send(stage: str, rule: StepRule, first: date, last: date) -> Iterator[Occasion]:
    """Without an estimate, the staff's own step does the asking. The final one goes once it is there."""
    utility, today = rule.utility, rule.utility.today()
    entered = {row.year: row for row in planned(utility, estimates) if row.stage == stage}
    for year in coming_years(rule, first, last):
        due, estimate = before(rule, year), entered.get(year)
        if (not estimate.issued_on and today < year.first) if estimate else today < due:
            opens = min(today, due) if estimate and stage == Stage.FINAL else due
            dates = since_began(rule, due), since_began(rule, opens)
            yield Occasion(str(year), f"{rule}, {year}", *dates, shared=True)


def find(stage: str, step: Step) -> Estimate:
    if estimate := Estimate.objects.filter(utility=step.utility, year=year_of(step), stage=stage).first():
        return estimate
    raise Missing(f"The {stage} estimate for {step.subject} has not been entered.")


def until_it_closes(step: Step) -> None:
    if step.utility.today() < step.due:
        raise Missing(f"Customers may ask to meet until {long_date(step.due)}.")


def estimate_steps(
    stage: str, numbers: tuple[int, int], sending: str, month: int, day: int
) -> list[StepKind]:
    """Makes one step in which staff enter the estimate, and one in which the calendar sends it."""
    entering, check = f"Enter the {stage} supply estimate", partial(find, stage)
    step = partial(plan_step, month=month, day=day)
    return [
        step(f"{stage}-estimate", entering, numbers[0], yearly, check, owner="staff", days=14),
        step(
            f"{stage}-estimate-notice",
            sending,
            numbers[1],
            partial(to_send, stage),
            lambda s: send_estimate(check(s)),
        ),
    ]


meetings = partial(yearly, meeting=True)


STEPS = (
    plan_step(
        "supply-meeting",
        "Meet the customers on the supply forecast",
        2,
        meetings,
        owner="staff",
        month=2,
        day=28,
        days=27,
    ),
    *estimate_steps(Stage.INITIAL, (3, 4), "Initial estimate, with word of any potential drought", 2, 1),
    plan_step(
        "supply-exchange",
        "Meet on request about supply and purchases",
        5,
        meetings,
        until_it_closes,
        owner="staff",
        month=5,
        day=31,
        days=119,
    ),
    *estimate_steps(Stage.REVISED, (6, 6), "Revised estimate, confirming any potential shortage", 3, 1),
    *estimate_steps(
        Stage.FINAL, (7, 8), "Final estimate, with the water available to wholesale customers", 4, 15
    ),
)
