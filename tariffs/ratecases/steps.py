"""A rate case's deadlines, on the calendar."""

from collections.abc import Iterator
from datetime import date, timedelta

from django.db.models import QuerySet
from django.urls import reverse

from agencies.core.errors import Missing
from agencies.core.models.calendar import Occasion, StepKind
from agencies.core.quantities.periods import DAY, long_date
from agencies.models import Step, StepRule
from tariffs.ratecases.models import LaterStep, RateCase
from tariffs.ratecases.rules.law import Law, Timetable
from tariffs.ratecases.services import loading
from tariffs.ratecases.services.adopting import issue_step_notice

LAW = Law()


def _cases(rule: StepRule, *statuses: str) -> Iterator[tuple[RateCase, Timetable]]:
    for case in RateCase.objects.filter(utility=rule.utility, status__in=statuses).select_related("utility"):
        versions = loading.versions_of(case)
        yield case, loading.timetable(case, [each for each in versions if case.is_open or each.is_adopted])


def _live(rule: StepRule) -> Iterator[tuple[RateCase, Timetable]]:
    return _cases(rule, *RateCase.OPEN, RateCase.Status.ADOPTED)


def _case(step: Step) -> RateCase:
    return loading.case_of(step.utility, step.subject)


def mailings(rule: StepRule, first: date, last: date) -> Iterator[Occasion]:
    for case, times in _live(rule):
        opens = min(times.mail_by - timedelta(rule.days or 0), case.mailed_on or date.max)
        yield Occasion(case.subject, f"Mail the notice: {case}", times.mail_by, opens, url=case.admin_url)


def mailed(step: Step) -> None:
    if not _case(step).mailed_on:
        raise Missing("Issue the notice, mail it, and record the mailing.")


def milestones(rule: StepRule, first: date, last: date) -> Iterator[Occasion]:
    for case, times in _cases(rule, *RateCase.Status.values):
        days: dict[str, date] = {}
        if case.is_open:
            days |= {"Objections close": case.objections_due, "Public hearing": case.hearing_on}
            days |= {"Continued hearing": case.continued_to} if case.continued_to else {}
        elif case.first_noticed_on:
            days["Protests need no longer be kept"] = times.keep_protests_until
        if case.decided_on and case.status == RateCase.Status.ADOPTED:
            days["Last day for a legal challenge"] = times.challenges_end(case.decided_on)
        for title, day in days.items():
            subject = f"{case.subject}/{title}"
            yield Occasion(subject, f"{title}: {case}", day, shared=case.published, url=case.admin_url)


def answers(rule: StepRule, first: date, last: date) -> Iterator[Occasion]:
    for case, times in _live(rule):
        opens = min(case.objections_due + DAY, times.closes)
        yield Occasion(
            case.subject, f"Answer the objections: {case}", times.closes, opens, url=case.admin_url
        )


def answered(step: Step) -> None:
    case = _case(step)
    if waiting := [objection.name for objection in loading.unanswered(case)]:
        raise Missing(f"No answer has gone to: {'; '.join(waiting)}.")
    if case.is_open and step.utility.today() <= case.objections_due:
        raise Missing("Objections may still arrive today.")


def decisions(rule: StepRule, first: date, last: date) -> Iterator[Occasion]:
    for case, times in _live(rule):
        if times.steps:
            due = max(times.steps[0] - DAY, times.closes)
            yield Occasion(
                case.subject, f"Record the decision: {case}", due, times.closes, url=case.admin_url
            )


def decided(step: Step) -> None:
    if _case(step).is_open:
        raise Missing("Adopt the rates, or close the case.")


def _later_steps(rule: StepRule) -> QuerySet[LaterStep]:
    return LaterStep.objects.filter(utility=rule.utility).select_related("case")


def _later_step(step: Step) -> LaterStep:
    return _case(step).later_steps.get(effective=step.subject[-10:])


def _occasion(later: LaterStep, verb: str, due: date, opens: date | None = None) -> Occasion:
    url = reverse("admin:ratecases_laterstep_change", args=[later.pk])
    title = f"{verb} the notice of the rates of {long_date(later.effective)}"
    return Occasion(later.subject, title, due, opens, url=url)


def step_notices(rule: StepRule, first: date, last: date) -> Iterator[Occasion]:
    for later in _later_steps(rule):
        yield _occasion(later, "Prepare", later.notice_by - timedelta(rule.days or 0))


def step_mailings(rule: StepRule, first: date, last: date) -> Iterator[Occasion]:
    for later in _later_steps(rule):
        opens = min(later.notice_by - timedelta(rule.days or 0), later.mailed_on or date.max)
        yield _occasion(later, "Mail", later.notice_by, opens)


def step_mailed(step: Step) -> None:
    if not _later_step(step).mailed_on:
        raise Missing("Mail the notice, or send it with the bills, and record the mailing.")


STEPS = (
    StepKind(
        "rate-case-mailing",
        "Rate case: mail the notice",
        mailings,
        mailed,
        "staff",
        days=30,
        days_meaning="before the last day to mail it, staff are first told",
        clause=LAW.hearing.clause,
    ),
    StepKind("rate-case-dates", "Rate case: hearing and other dates", milestones, lambda step: None),
    StepKind(
        "rate-case-answers",
        "Rate case: answer the objections",
        answers,
        answered,
        "staff",
        clause=LAW.objections.clause,
    ),
    StepKind("rate-case-decision", "Rate case: record the decision", decisions, decided, "staff"),
    StepKind(
        "rate-step-notice",
        "Rate case: prepare the notice of a later step",
        step_notices,
        lambda step: issue_step_notice(_later_step(step)),
        days=30,
        days_meaning="before the last day to mail it",
        clause=LAW.step_notice.clause,
    ),
    StepKind(
        "rate-step-mailing",
        "Rate case: mail the notice of a later step",
        step_mailings,
        step_mailed,
        "staff",
        days=30,
        days_meaning="before the last day to mail it, staff are first told",
        clause=LAW.step_notice.clause,
    ),
)
