"""From a draft to the hearing: the notice, its mailing, and the answers to objections."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from django.db import transaction

from agencies.core.documents.drawing import atomic_with_pdfs
from agencies.core.errors import Refused
from agencies.core.notices.issuing import issue_notice, letter_pdf
from agencies.core.notices.mail import queue_mail
from agencies.core.quantities.periods import long_date
from agencies.models import Notice, User
from tariffs.engine import scalable
from tariffs.ratecases import notices as letters
from tariffs.ratecases.models import Objection, RateCase
from tariffs.ratecases.rules.adjustments import unadjustable
from tariffs.ratecases.rules.proposals import RateProposal, unprintable
from tariffs.ratecases.services import counting, loading
from tariffs.ratecases.services.standing import hold, show_publicly
from tariffs.ratecases.wording.hearing import Hearing, hearing_notice
from tariffs.ratecases.wording.phrases import Voice
from tariffs.schedules.services import versions


def against_notice(case: RateCase, hearing: Hearing) -> Iterator[str]:
    """Says why the notice could not go out today."""
    yield from hearing.times.against_mailing(case.utility.today())
    yield from hearing.times.against_steps(case.hearing_on)
    for version in loading.versions_of(case):
        if version.schedule.versions.filter(status="adopted", effective=version.effective).exists():
            yield f"{version.schedule} already has adopted rates from {long_date(version.effective)}."
    for proposal in hearing.proposals:
        for day, count in Counter(step.effective for step in proposal.steps).items():
            if count > 1:
                yield f"{proposal.title} has {count} versions from {long_date(day)}. Keep one."
        if not proposal.parcels:
            yield f"The mailing list has no parcel under {proposal.title}. Import the owners and tenants."
        if not proposal.examples:
            yield f"{proposal.title} needs an example bill, so that readers can see what they would pay."
        yield from _against_tables(proposal, hearing)
    codes = [proposal.code for proposal in hearing.proposals]
    for number in counting.roll_size(case, codes).unclear[:20]:
        yield f"“{number}” on the mailing list could be either of two parcels. Write it with its dashes."
    for clause in case.clauses.select_related("schedule"):
        if clause.schedule.code.casefold() not in codes:
            yield f"{clause.schedule} has an automatic adjustment, but no proposed version."
    for translation in hearing.translations:
        if missing := Voice(translation).missing:
            yield f"The notice in “{translation.language}” lacks {len(missing)} phrases. Its page lists them."


def _against_tables(proposal: RateProposal, hearing: Hearing) -> Iterator[str]:
    for step in proposal.steps:
        name, rated = f"{proposal.title}, from {long_date(step.effective)}", scalable(step.schedule)
        yield from (f"{name}: {cause}." for cause in dict.fromkeys(unprintable(step)))
        for charge in (
            each for clause in proposal.escalators for each in clause.charges if each not in rated
        ):
            yield f"{name}: it has no dollar rate for “{charge}”, which an automatic adjustment names."
        yield from (
            f"{name}: {c}." for each in proposal.escalators for c in unadjustable(step.schedule, each)
        )
    for clause in proposal.escalators:
        yield from clause.against(clause.starts, hearing.times)


def draft_pdf(case: RateCase) -> bytes:
    letter = hearing_notice(letters.gather_hearing(case.utility, case.subject))
    return letter_pdf(Notice(utility=case.utility, reference="DRAFT"), letter)


@atomic_with_pdfs
def issue_hearing_notice(case: RateCase, by: User | None = None, publish: bool = True) -> Notice:
    """Fixes the notice, the most that can be adopted, and the parcels against which protests are counted."""
    hold(case, RateCase.Status.DRAFT)
    hearing = letters.gather_hearing(case.utility, case.subject)
    if reasons := list(against_notice(case, hearing)):
        raise Refused(*reasons)
    hearing = hearing if publish else replace(hearing, url="")
    for version in loading.versions_of(case):
        if version.is_draft:
            versions.propose(version)
    case.notice = notice = issue_notice(
        letters.HEARING, case.utility, case.subject, None, by=by, inputs=hearing
    )
    case.status, case.first_noticed_on = RateCase.Status.NOTICED, case.first_noticed_on or notice.issued_on
    show_publicly(case, publish)
    return notice


def require_mailing_day(notice: Notice | None, day: date) -> None:
    if not notice or not notice.issued_on:
        raise Refused("Issue the notice first.")
    if not notice.issued_on <= day <= notice.utility.today():
        raise Refused(f"Give a day from the notice's date, {long_date(notice.issued_on)}, to today.")


@transaction.atomic
def record_mailing(case: RateCase, day: date) -> None:
    hold(case, RateCase.Status.NOTICED)
    require_mailing_day(case.notice, day)
    if reasons := list(loading.timetable(case).against_mailing(day)):
        raise Refused(*reasons, "Take the notice back, set later dates, and mail a new one.")
    case.mailed_on = day
    case.save()


@transaction.atomic
def continue_hearing(case: RateCase, day: date) -> None:
    hold(case, RateCase.Status.NOTICED)
    times = loading.timetable(case)
    if day <= times.closes:
        raise Refused(f"Give a day after {long_date(times.closes)}.")
    if reasons := list(times.against_steps(day)):
        raise Refused(*reasons)
    case.continued_to = day
    case.save()


@atomic_with_pdfs
def answer_objection(objection: Objection, answer: str, by: User | None = None) -> Notice:
    utility = objection.utility
    objection.lock()
    if objection.answered_on:
        raise Refused(f"It was answered on {long_date(objection.answered_on)}.")
    objection.answer, objection.answered_on = answer, utility.today()
    objection.save()
    subject = f"{objection.case.code}/{objection.pk}"
    objection.notice = notice = issue_notice(letters.ANSWER, utility, subject, None, by=by, again=True)
    objection.save()
    if objection.email:
        body = f"{notice.letter.summary}\n\n{answer}\n\nThe letter is attached."
        queue_mail(utility, f"notice:{notice.pk}", [objection.email], notice.title, body, notice=notice)
    return notice
