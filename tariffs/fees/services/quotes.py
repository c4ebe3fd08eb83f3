"""From a builder's answers to an estimate, a request and a numbered quote. Nothing here sends mail."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import date, timedelta

from agencies.core.documents.drawing import atomic_with_pdfs
from agencies.core.documents.rule_calls import freeze_calls
from agencies.core.errors import Missing, Refused
from agencies.core.models.notices import NOTICE_KINDS
from agencies.core.notices.issuing import issue_notice
from agencies.core.quantities.periods import DAY, long_date
from agencies.core.quantities.recording import recording
from agencies.models import User, Utility
from tariffs.fees.models import EstimatePart, Quote
from tariffs.fees.rules import estimates
from tariffs.fees.rules.estimates import ProjectEstimate, ProjectPart
from tariffs.fees.services import book, mains
from tariffs.fees.terms import QUOTE_DAYS
from tariffs.fees.wording.quote import QuoteInputs
from tariffs.schedules.services.lookup import Timeline


def offered_needs(utility: Utility) -> dict[str, str]:
    """Returns each tick box's words, by its name."""
    needs: dict[str, str] = {}
    for part in EstimatePart.objects.filter(utility=utility):
        needs.setdefault(part.need, part.question)
    return needs


def estimated_schedules(utility: Utility, needs: Collection[str] = ()) -> set[str]:
    """Returns the codes of the schedules behind these needs, or behind all."""
    parts = EstimatePart.objects.filter(utility=utility).select_related("schedule")
    return {part.schedule.code for part in parts if not needs or part.need in needs}


def project_parts(
    utility: Utility, day: date, needs: Collection[str], answers: Mapping[str, str]
) -> list[ProjectPart]:
    rows = list(EstimatePart.objects.filter(utility=utility).select_related("schedule", "instead_of"))
    if not rows:
        raise Missing(f"{utility} has not set up connection estimates.")
    offered = list(dict.fromkeys(row.need for row in rows))
    unknown = [need for need in needs if need not in offered]
    if unknown or not needs:
        fault = f"“{unknown[0]}” is not a need." if unknown else "Say what the project needs."
        raise Refused(f"{fault} Choose from: {', '.join(offered)}.")
    chosen, parts = [row for row in rows if row.need in needs], []
    for row in chosen:
        schedule, usual = row.schedule, row.instead_of
        if usual and not any(other.schedule == usual for other in chosen):
            box = next((other.question for other in rows if other.schedule == usual), usual)
            raise Refused(f"{schedule} applies only together with “{box}”.")
        tables = Timeline(schedule).on(day).tables
        part = ProjectPart(
            schedule.code, schedule.name, tables, row.fixed_answers, (), usual.code if usual else ""
        )
        if schedule.code == mains.SCHEDULE:
            question, settled = mains.pick_main(utility, day, answers.get("extension", ""))
            part = replace(part, fixed={**part.fixed, **settled}, picks=(question,))
        parts.append(part)
    return estimates.linked(parts, answers)


def estimate_project(
    utility: Utility, day: date, needs: Collection[str], answers: Mapping[str, str]
) -> ProjectEstimate:
    """Estimates for commands and the API, where a misspelt input must not pass as one that does not apply."""
    answers = estimates.spelt_out(project_parts(utility, day, needs, {}), answers)
    return estimates.estimate(project_parts(utility, day, needs, answers), answers)


def describe_project(quote: Quote, needs: Collection[str], estimate: ProjectEstimate) -> Quote:
    """Saves a new or changed request."""
    quote.needs, quote.answers = list(needs), {answer.name: answer.value for answer in estimate.given}
    quote.requested_on = quote.requested_on or quote.utility.today()
    quote.save()
    return quote


def price_today(quote: Quote, staff: bool = True) -> ProjectEstimate:
    """An applicant sees staff's figures only once the quote is issued."""
    answers = {name: text for name, text in quote.answers.items() if staff or not estimates.for_staff(name)}
    parts = project_parts(quote.utility, quote.utility.today(), quote.needs, answers)
    return estimates.estimate(parts, answers)


def usual_expiry(quote: Quote) -> date:
    """Returns the utility's usual term, cut short where adopted charges take effect within it."""
    utility, today = quote.utility, quote.utility.today()
    usual = today + timedelta(int(QUOTE_DAYS.on(utility, today).figure))
    change = book.next_change(utility, estimated_schedules(utility, quote.needs))
    return min(usual, change - DAY) if change else usual


def gather(quote: Quote, expires: date | None = None) -> QuoteInputs:
    with recording() as calls:
        today, estimate = quote.utility.today(), price_today(quote)
    if estimate.pending:
        raise Missing("A quote needs every charge priced. Use “Describe and price”.", *estimate.pending)
    if expires and expires < today:
        raise Refused(f"The quote cannot expire on {long_date(expires)}, before it is issued.")
    expires = expires or usual_expiry(quote)
    return QuoteInputs(quote.applicant, quote.site, today, expires, estimate, freeze_calls(calls))


@atomic_with_pdfs
def issue_quote(request: Quote, expires: date | None = None, by: User | None = None) -> Quote:
    """Prices it today, gives it the year's next number and freezes it. Issuing it again changes nothing."""
    utility = request.utility
    utility.lock()
    quote = Quote.objects.get(pk=request.pk)
    if not quote.is_request:
        return quote
    quoted = gather(quote, expires)
    year = quoted.priced_on.year
    count = Quote.objects.filter(utility=utility, notice__subject__startswith=f"{year}-").count()
    subject = f"{year}-{count + 1:04}"
    quote.notice = issue_notice(
        NOTICE_KINDS["connection-quote"], utility, subject, None, by=by, inputs=quoted
    )
    quote.number, quote.total, quote.expires = quote.notice.reference, quoted.estimate.total, quoted.expires
    quote.save()
    return quote


def copy_quote(quote: Quote) -> Quote:
    """Makes a new request for the same project, to be priced afresh."""
    same = {
        name: getattr(quote, name) for name in ("applicant", "site", "contact", "remarks", "needs", "answers")
    }
    return Quote.objects.create(
        utility=quote.utility, requested_on=quote.utility.today(), replaces=quote, **same
    )
