import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from urllib.parse import urlsplit

from agencies.core.documents.rule_calls import freeze_calls
from agencies.core.errors import Missing
from agencies.core.models.notices import NoticeKind, as_frozen
from agencies.core.notices.mail import absolute
from agencies.core.quantities.recording import recording
from agencies.models import Notice, Utility
from tariffs.ratecases.models import LaterStep, Objection, RateCase
from tariffs.ratecases.services import adjusting, counting, loading
from tariffs.ratecases.services.standing import take_back
from tariffs.ratecases.terms import law_on
from tariffs.ratecases.wording import notices
from tariffs.ratecases.wording.hearing import Hearing, hearing_notice


def _public_address(path: str) -> str:
    """Returns the notice's web address, or nothing on a laptop, whose address no reader could open."""
    url = absolute(path)
    return "" if urlsplit(url).hostname in ("127.0.0.1", "localhost", "::1") else url


def basis_is_posted(case: RateCase) -> bool:
    """Says whether the written basis has a web address, and not a place at which to ask for it."""
    return bool(re.fullmatch(r"(https?://)?[\w-]+(\.[\w-]+)+(:\d+)?([/?]\S*)?", case.basis_url.strip()))


def gather_hearing(utility: Utility, subject: str, agency: None = None) -> Hearing:
    case = loading.case_of(utility, subject)
    if not (versions := loading.versions_of(case)):
        raise Missing("The case proposes no rates yet. Add a draft version of a schedule to it.")
    proposals = loading.proposals(case, versions)
    parcels = counting.roll_size(case, [proposal.code for proposal in proposals]).parcels
    times = loading.timetable(case, versions)
    return Hearing(
        utility.name,
        case.title,
        case.reason,
        case.basis,
        case.basis_url,
        _public_address(case.get_absolute_url()),
        case.hearing_place,
        case.protest_address,
        times,
        tuple(replace(proposal, parcels=parcels[proposal.code]) for proposal in proposals),
        tuple(loading.budgets(case).items()),
        basis_is_posted(case) and not any(times.against_mailing(utility.today())),
        tuple(each.translation for each in case.languages.all()),
    )


def gather_step(utility: Utility, subject: str, agency: None = None) -> notices.Adjustment:
    case, day = loading.case_of(utility, subject), date.fromisoformat(subject[-10:])
    versions = [each for each in loading.versions_of(case) if each.is_adopted and each.effective == day]
    clause = law_on(utility, case.hearing_on).step_notice.clause
    with recording() as calls:
        worked = [
            each for step in case.later_steps.filter(effective=day) for each in adjusting.worked_out(step)
        ]
    proposals = (*loading.proposals(case, versions), *(proposal for _, proposal, _ in worked))
    workings = tuple((proposal.title, working) for _, proposal, working in worked)
    adopted_on = case.decided_on or case.hearing_on
    return notices.Adjustment(
        utility.name,
        case.title,
        day,
        adopted_on,
        case.authority,
        clause,
        proposals,
        workings,
        freeze_calls(calls),
        tuple(each.translation for each in case.languages.all()),
    )


def gather_answer(utility: Utility, subject: str, agency: None = None) -> notices.Reply:
    case = loading.case_of(utility, subject)
    objection = case.objections.get(pk=subject.rpartition("/")[2])
    clause = law_on(utility, case.hearing_on).objections.clause
    addressee = f"{objection.name}\n{objection.address}".strip()
    return notices.Reply(
        case.title, addressee, objection.received, objection.grounds, objection.answer, clause
    )


def reopen_case(notice: Notice) -> Iterator[str]:
    for case in RateCase.objects.filter(notice=notice):
        if case.is_noticed:
            take_back(case)
            yield "The rates will not be adopted without a new notice. Protests that we have received stand."
        else:
            yield "The case has been decided since, and this letter does not change the decision."


def reopen_step(notice: Notice) -> Iterator[str]:
    for step in LaterStep.objects.filter(notice=notice):
        step.notice = step.mailed_on = None
        step.save()
        yield "The step needs a new notice."


def reopen_objection(notice: Notice) -> Iterator[str]:
    for objection in Objection.objects.filter(notice=notice):
        objection.answer, objection.answered_on = "", None
        objection.save()
        yield "Your objection stands as unanswered."


HEARING = NoticeKind(
    "rate-hearing",
    "Proposition 218 notice",
    "218",
    Hearing,
    gather_hearing,
    hearing_notice,
    withdrawn=reopen_case,
    recompute=as_frozen,
)
STEP = NoticeKind(
    "rate-step",
    "Notice of a rate step",
    "STEP",
    notices.Adjustment,
    gather_step,
    notices.step_notice,
    withdrawn=reopen_step,
    recompute=as_frozen,
)
ANSWER = NoticeKind(
    "objection-answer",
    "Answer to an objection",
    "ANS",
    notices.Reply,
    gather_answer,
    notices.answer_letter,
    addresses=lambda notice: [each.email for each in Objection.objects.filter(notice=notice) if each.email],
    withdrawn=reopen_objection,
    recompute=as_frozen,
)
