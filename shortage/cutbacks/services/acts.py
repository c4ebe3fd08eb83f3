"""Declaring and ending a cutback, and asking for and deciding an adjustment."""

from decimal import Decimal

from django.db import transaction

from agencies.core.documents.drawing import atomic_with_pdfs
from agencies.core.errors import Missing, Refused
from agencies.core.notices.corrections import pending_changes
from agencies.core.notices.issuing import correct_notice, issue_notice
from agencies.core.notices.mail import absolute, agency_addresses, queue_mail, staff_addresses
from agencies.core.quantities.figures import figure
from agencies.core.quantities.periods import Month, Year
from agencies.core.quantities.units import UNITS
from agencies.models import Agency, Notice, User, Utility
from shortage.cutbacks.models import BaseAdjustment, Cutback
from shortage.cutbacks.notices import ALLOCATION
from shortage.cutbacks.services.books import CutbackBooks


def due_notices(utility: Utility) -> list[tuple[Year, Agency]]:
    """Lists who has a cutback in a year that is not over, or has been told of one."""
    books, this_year = CutbackBooks(utility), utility.this_year()
    due = {(year, each) for year in books.years() if year >= this_year for each in books.customers(year)}
    told = Notice.objects.filter(Notice.released(), utility=utility, kind=ALLOCATION.name, correction=None)
    for notice in told.select_related("agency").only("subject", "agency"):
        if notice.agency and (year := utility.parse_year(notice.subject)) >= this_year:
            due.add((year, notice.agency))
    return sorted(due, key=lambda pair: (pair[0], pair[1].name))


def send_allocation(utility: Utility, year: object, agency: Agency | None, by: User | None = None) -> None:
    """Issues the year's notice, or corrects it if its figures have moved."""
    notice = issue_notice(ALLOCATION, utility, year, agency, by=by, or_paper=True)
    if pending_changes(notice):
        correct_notice(notice, by=by)


def _send_all(utility: Utility, by: User | None, only: Agency | None = None) -> list[str]:
    """Returns why any could not go. The calendar sends those once they can."""
    waiting: list[str] = []
    for year, agency in due_notices(utility):
        try:
            if only in (None, agency):
                send_allocation(utility, year, agency, by)
        except Missing as lack:
            waiting += lack.reasons
    return waiting


@atomic_with_pdfs
def declare_cutback(draft: Cutback, resolution: str, by: User | None = None) -> list[str]:
    draft.lock()
    if draft.authority:
        raise Refused(f"{draft} is declared already.")
    if draft.first_month < (now := Month.of(draft.utility.today())):
        raise Refused(
            f"A cutback cannot be declared for months that are over. Start it in {now.name} or later."
        )
    draft.authority = resolution
    draft.save()
    return _send_all(draft.utility, by)


@atomic_with_pdfs
def end_cutbacks(utility: Utility, last_month: Month, resolution: str, by: User | None = None) -> list[str]:
    """Ends every declared cutback with that month. One that would have started later becomes a draft."""
    utility.lock()
    rows = Cutback.objects.filter(Cutback.released(), utility=utility)
    running = [row for row in rows if not row.last_month or row.last_month > last_month]
    if not running:
        raise Refused(f"No declared cutback runs beyond {last_month.name}.")
    if last_month < (earliest := Month.of(utility.today()) - 1):
        raise Refused(f"Past months stay as they were: the last month is {earliest.name} at the earliest.")
    for row in running:
        if row.first_month > last_month:
            row.authority = ""
        else:
            row.last_month = last_month
        vars(row)["_change_reason"] = f"Ended by {resolution}"[:100]
        row.save()
    return _send_all(utility, by)


@transaction.atomic
def ask_for_adjustment(request: BaseAdjustment) -> BaseAdjustment:
    utility, agency = request.utility, request.agency
    utility.lock()
    request.full_clean()
    if request.volume < 0:
        raise Refused("Ask for more than zero.")
    books = CutbackBooks(utility)
    if free := [
        month for month in (request.first_month, request.last_month) if not books.in_force(agency, month)
    ]:
        raise Refused(f"No cutback applies to {agency} in {free[0].name}.")
    request.save()
    link = absolute(utility.admin_url("cutbacks_baseadjustment_change", request.pk))
    subject, body = f"{agency} asks for an adjustment", f"{request}\n\n{request.reason}\n\n{link}"
    queue_mail(utility, f"adjustment:{request.pk}", staff_addresses(utility), subject, body)
    return request


@atomic_with_pdfs
def decide_adjustment(request: BaseAdjustment, granted: Decimal | None, answer: str, by: User) -> list[str]:
    """Grants that much a month, or with None refuses. A decision can be changed by another."""
    request.lock()
    request.granted, request.answer = granted or None, answer
    request.status = BaseAdjustment.Status.GRANTED if granted else BaseAdjustment.Status.REFUSED
    request.save()
    agency = request.agency
    outcome = f"We grant {figure(granted)} {UNITS[request.unit]} a month." if granted else "We refuse it."
    body = f"{request}\n\n{outcome} {answer}\n\n{absolute(agency.url('cutbacks:overview'))}"
    key, to = f"adjustment:{request.pk}:{request.history.count()}", agency_addresses(agency, "drought")
    queue_mail(request.utility, key, to, "Your adjustment is decided", body)
    return _send_all(request.utility, by, agency)
