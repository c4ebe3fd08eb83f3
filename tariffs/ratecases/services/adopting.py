"""The decision, and the notices of the steps that follow it."""

from collections.abc import Collection, Iterator
from datetime import date

from django.db import transaction

from agencies.core.errors import Refused
from agencies.core.notices.issuing import issue_notice
from agencies.core.quantities.style import aside
from agencies.models import Notice, User
from tariffs.ratecases import notices as letters
from tariffs.ratecases.models import LaterStep, RateCase
from tariffs.ratecases.rules.law import Timetable
from tariffs.ratecases.rules.proposals import above_notice
from tariffs.ratecases.rules.protests import ProtestTally
from tariffs.ratecases.services import adjusting, counting, loading
from tariffs.ratecases.services.noticing import require_mailing_day
from tariffs.ratecases.services.standing import hold, show_publicly
from tariffs.schedules.models import Version
from tariffs.schedules.services import versions


def _chosen(case: RateCase, codes: Collection[str] | None) -> list[Version]:
    return [each for each in loading.versions_of(case) if codes is None or loading.code_of(each) in codes]


def _against_answers(case: RateCase, on: date, times: Timetable) -> Iterator[str]:
    clause = aside(times.law.objections.clause)
    for objection in loading.unanswered(case):
        yield f"The objection of {objection.name} has no written answer{clause}."
    by = min(on, times.closes) if loading.noticed(case).bars_suits else on
    for objection in case.objections.filter(received__lte=case.objections_due, answered_on__gt=by):
        what = "the vote" if objection.answered_on and objection.answered_on > on else "the hearing closed"
        yield (
            f"The objection of {objection.name} was answered after {what}{clause}. Continue the hearing, so "
            "that the board has the answer before it votes."
        )


def against_adoption(
    case: RateCase, on: date, codes: Collection[str] | None = None, tally: ProtestTally | None = None
) -> Iterator[str]:
    """Returns every reason why those schedules, or all, cannot be adopted on that day.

    Without a `tally`, the protests are counted afresh.
    """
    if not (chosen := _chosen(case, codes)):
        yield "Choose at least one schedule."
    times, tally = loading.timetable(case, chosen), tally or loading.count_protests(case)
    if case.mailed_on:
        yield from times.against_adoption(case.mailed_on, on, case.utility.now())
    else:
        yield f"The mailing is not recorded, so the {times.law.hearing.count} days have not begun."
    for proposal in loading.noticed(case).proposals:
        if not (steps := [version for version in chosen if loading.code_of(version) == proposal.code]):
            continue
        if (count := tally.counts[proposal.code]).majority:
            yield (
                f"There is a majority protest against {proposal.title}: {count.protests:,} of "
                f"{count.parcels:,} parcels{aside(times.law.protest_clause)}."
            )
        elif tally.in_doubt(proposal.code):
            yield (
                f"{proposal.title} has {count.protests:,} of the {count.needed:,} protests that would "
                f"block it, and "
                f"letters that match no parcel could add {tally.doubtful[proposal.code]:,}. The clerk "
                f"must match "
                "each to its parcel, or set it aside."
            )
        for noticed, version in zip(proposal.steps, steps, strict=True):
            for cause in above_notice(noticed, loading.rates_of(version), proposal.examples):
                yield f"{version}: {cause}."
    yield from _against_answers(case, on, times)


def _decide(case: RateCase, status: str, on: date) -> None:
    counts = counting.running_tally(case)[0].counts if case.notice else {}
    case.blocked = [code for code, count in counts.items() if count.majority]
    case.status = RateCase.Status.BLOCKED if case.blocked and status != RateCase.Status.ADOPTED else status
    case.decided_on = on
    case.save()
    for version in loading.versions_of(case):
        if version.is_proposed:
            versions.return_to_draft(version)


@transaction.atomic
def adopt_case(
    case: RateCase, on: date, authority: str, codes: Collection[str] | None = None, by: User | None = None
) -> None:
    """Adopts every step of those schedules, or of all. Any others go back to draft."""
    hold(case, RateCase.Status.NOTICED)
    if reasons := list(against_adoption(case, on, codes)):
        raise Refused(*reasons)
    chosen = _chosen(case, codes)
    for version in chosen:
        versions.adopt(versions.propose(version) if version.is_draft else version, on, authority, by, False)
    case.authority = authority
    _decide(case, RateCase.Status.ADOPTED, on)
    times = loading.timetable(case, chosen)
    for day in times.steps[1:]:
        case.later_steps.create(utility=case.utility, effective=day, notice_by=times.step_notice_by(day))


@transaction.atomic
def close_case(case: RateCase) -> None:
    """Ends it without new rates: as blocked if there is a majority protest, or else as withdrawn."""
    hold(case, *RateCase.OPEN)
    _decide(case, RateCase.Status.WITHDRAWN, case.utility.today())


@transaction.atomic
def publish_case(case: RateCase, shown: bool) -> None:
    hold(case, *RateCase.Status.values)
    loading.noticed(case)
    show_publicly(case, shown)


@transaction.atomic
def issue_step_notice(step: LaterStep, by: User | None = None) -> Notice:
    notice = issue_notice(letters.STEP, step.utility, step.subject, None, by=by, again=True)
    step.refresh_from_db()
    if not step.notice:
        step.notice = notice
        step.save()
    return notice


@transaction.atomic
def record_step_mailing(step: LaterStep, day: date) -> None:
    """A late mailing is recorded too, since it decides when the step may first be charged.

    An automatic adjustment takes effect by this, and so only if it was mailed in time.
    """
    step.lock()
    require_mailing_day(step.notice, day)
    adjusting.put_into_effect(step, day)
    step.mailed_on = day
    step.save()
