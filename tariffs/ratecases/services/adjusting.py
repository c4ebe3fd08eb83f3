"""An automatic adjustment, from its figures to the rates that it puts into effect."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from itertools import groupby

from django.db import transaction
from django.db.models import QuerySet

from agencies.core.errors import Refused
from agencies.core.quantities.periods import long_date
from agencies.core.quantities.style import aside
from agencies.core.quantities.working import Working
from tariffs.engine import write_schedule
from tariffs.ratecases.models import AdjustmentClause, LaterStep, RateCase
from tariffs.ratecases.rules.adjustments import adjusted
from tariffs.ratecases.rules.proposals import RateProposal
from tariffs.ratecases.services import loading
from tariffs.ratecases.services.standing import hold
from tariffs.schedules.models import RateSchedule, Version
from tariffs.schedules.services import versions
from tariffs.schedules.services.lookup import Timeline


def _adjustments_of(schedule: RateSchedule) -> QuerySet[LaterStep]:
    return LaterStep.objects.filter(figures__clause__schedule=schedule).order_by("effective")


def _against(clause: AdjustmentClause, day: date, earlier: Decimal) -> Iterator[str]:
    case, today = clause.case, clause.utility.today()
    stated = [each for each in loading.versions_of(case) if each.is_adopted]
    if not any(each.schedule_id == clause.schedule_id for each in stated):
        yield f"The case did not adopt {clause.schedule}."
        return
    times, last = loading.noticed(case).times, clause.figures.order_by("step__effective").last()
    yield from clause.escalator.against(day, times, last.step.effective if last else None)
    if (limit := times.law.step_notice).days > day - today:
        yield (
            f"It needs {limit.count} days' notice, so give {long_date(today + limit.days)} or "
            f"later{aside(limit.clause)}."
        )
    if last and not last.step.mailed_on:
        yield f"The adjustment of {long_date(last.step.effective)} has yet to be mailed. Mail it or drop it."
    elif last and (day <= last.step.effective or earlier != last.later):
        yield f"It must follow on from the adjustment of {long_date(last.step.effective)}, at {last.later:f}."
    if clause.schedule.versions.filter(status="adopted", effective=day).exists():
        yield f"{clause.schedule} already has adopted rates from {long_date(day)}. Choose another day."
    if later := _adjustments_of(clause.schedule).filter(effective__gt=day).exclude(mailed_on=None).last():
        yield f"The adjustment of {long_date(later.effective)} is adopted, and would undo it."
    if case.later_steps.filter(effective=day).exclude(notice=None).exists():
        yield f"The notice for {long_date(day)} is issued. Withdraw it first, or choose another day."
    newer = RateCase.objects.filter(
        status=RateCase.Status.ADOPTED,
        decided_on__gt=case.decided_on,
        proposals__version__in=clause.schedule.versions.filter(status="adopted", effective__lte=day),
    )
    if other := newer.first():
        yield f"“{other}” has since replaced these rates."


@transaction.atomic
def plan_adjustment(
    clause: AdjustmentClause, day: date, earlier: Decimal, later: Decimal, source: str
) -> LaterStep:
    """Puts it on the calendar as a later step, whose notice shows the working."""
    case = clause.case
    hold(case, RateCase.Status.ADOPTED)
    reasons = list(_against(clause, day, earlier))
    if min(earlier, later) <= 0 or earlier == later:
        reasons.append("Give two figures that differ, each above zero.")
    if reasons:
        raise Refused(*reasons)
    due = {"utility": case.utility, "notice_by": loading.timetable(case).step_notice_by(day)}
    step, _ = case.later_steps.get_or_create(effective=day, defaults=due)
    step.figures.create(utility=case.utility, clause=clause, earlier=earlier, later=later, source=source)
    return step


def worked_out(step: LaterStep) -> Iterator[tuple[Version, RateProposal, Working]]:
    """Returns each adjusted schedule's new version, unsaved, with what its notice shows."""
    figures = step.figures.select_related("clause__schedule").order_by("clause__schedule", "pk")
    for schedule, own in groupby(figures, key=lambda figure: figure.clause.schedule):
        version = Version(utility=step.utility, schedule=schedule, effective=step.effective, label="adjusted")
        if not (before := Timeline(schedule).before(version)):
            raise Refused(f"{schedule} has no rates to adjust.")
        tables, working = before.tables.with_settings(source=f"Adjusted under “{step.case}”"), ()
        for each in own:
            tables, steps = adjusted(tables, each.clause.escalator, each.earlier, each.later, each.source)
            working += steps  # type: ignore[assignment]
        version.content = write_schedule(tables.with_settings(effective=""))
        yield version, loading.proposals(step.case, [version])[0], working


def put_into_effect(step: LaterStep, mailed_on: date) -> None:
    """Adopts the adjusted rates, if they are those of the notice and that went out in time."""
    for version, proposal, _ in list(worked_out(step)):
        if version.schedule.versions.filter(
            status="adopted", effective=step.effective, content=version.content
        ):
            continue  # Its notice was withdrawn, and has been mailed anew.
        if mailed_on > step.notice_by:
            raise Refused(
                f"An adjustment on {long_date(step.effective)} had to be mailed by "
                f"{long_date(step.notice_by)}. "
                "Withdraw its notice, drop it, and work it out again for a later day."
            )
        unmailed = _adjustments_of(version.schedule).filter(effective__lt=step.effective, mailed_on=None)
        if first := unmailed.first():
            raise Refused(
                f"This would undo the adjustment of {long_date(first.effective)}. Mail or drop that first."
            )
        if not step.notice or proposal.steps not in [
            each.steps for each in step.notice.frozen_inputs.proposals
        ]:
            raise Refused(f"{version.schedule} has changed since the notice. Withdraw it, and issue another.")
        version.save()
        versions.adopt(versions.propose(version), mailed_on, step.case.authority, guarded=False)


@transaction.atomic
def drop_adjustment(step: LaterStep) -> None:
    step.lock()
    if step.notice:
        raise Refused("Its notice is issued. Withdraw that first.")
    if Version.objects.filter(
        schedule__in=step.figures.values("clause__schedule"), effective=step.effective, status="adopted"
    ):
        raise Refused("The adjusted rates are adopted, and adopted rates never change.")
    step.figures.all().delete()
    if not any(
        each.is_adopted and each.effective == step.effective for each in loading.versions_of(step.case)
    ):
        step.delete()
