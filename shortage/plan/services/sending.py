"""The verbs that end in a notice. Each is safe to repeat: it sends only what has not gone out."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from django.db import transaction

from agencies.core.errors import Missing, Refused
from agencies.core.jobs.queueing import run_later
from agencies.core.models.notices import NoticeKind
from agencies.core.notices.corrections import changes
from agencies.core.notices.issuing import correct_notice, issue_notice
from agencies.core.notices.mail import absolute, agency_addresses, queue_mail, staff_addresses
from agencies.core.quantities.figures import ccf, dollars
from agencies.core.quantities.periods import Month, Year
from agencies.core.quantities.style import aside, cite
from agencies.core.quantities.working import WorkingStep
from agencies.models import Agency, Utility
from shortage.plan import clauses
from shortage.plan.models import Declaration, Ending, Estimate, MovedMonth, Transfer
from shortage.plan.notices.accounting import RECONCILIATION, STATEMENT, final_books
from shortage.plan.notices.allocating import FINAL, PROPOSED
from shortage.plan.notices.declaring import DECLARATION, ENDING, ESTIMATE
from shortage.plan.notices.transferring import COSTS, TRANSFER
from shortage.plan.rules.accounts import SUPPLIER
from shortage.plan.rules.transfers import check_costs, split_costs
from shortage.plan.services.allocating import finalize_allocations, propose_allocations
from shortage.plan.services.bank import final_years, retail_gap
from shortage.plan.services.books import DroughtBooks, load_allocations, load_books
from shortage.plan.services.history import customers_in
from shortage.plan.services.revising import follow_move, revise_transfers, withdraw_lapsed, withdrawn_by_move
from shortage.plan.services.supply import load_rationed
from shortage.plan.services.transfers import take_effect
from shortage.plan.wording.accounting import advice, enough
from tariffs.billing.services.charges import post_charge


def wake_calendar() -> None:
    """Runs the calendar soon, so that what a person has just made due does not wait for the next sweep."""
    run_later("agencies.core.jobs.tasks.tick")


@transaction.atomic
def send(
    kind: NoticeKind[Any],
    utility: Utility,
    subject: object,
    agencies: Iterable[Agency],
    *,
    revise: bool = False,
    again: bool = False,
) -> None:
    """With `revise`, a notice that has gone out with other figures is corrected.

    With that or `again`, one that was withdrawn is issued anew.
    """
    with utility.remembering():
        for agency in agencies:
            inputs = kind.gather(utility, str(subject), agency)
            notice = issue_notice(kind, utility, subject, agency, inputs=inputs, or_paper=True)
            if notice.is_withdrawn:
                again_now = revise or again or withdrawn_by_move(notice)
                issue_notice(kind, utility, subject, agency, inputs=inputs, again=again_now)
            elif revise and changes(notice.letter, kind.compose(inputs)):
                correct_notice(notice, inputs=inputs)


def _everyone(utility: Utility, year: Year) -> list[Agency]:
    return [*customers_in(utility, year), *filter(None, [utility.association()])]


def _allocated(utility: Utility, year: Year) -> Iterable[Agency]:
    return load_allocations(utility, year).agencies.values()


@transaction.atomic
def send_estimate(estimate: Estimate) -> None:
    utility = estimate.utility
    send(ESTIMATE, utility, estimate.subject, _everyone(utility, estimate.year), revise=True)
    estimate.issued_on = estimate.issued_on or utility.today()
    estimate.save()


@transaction.atomic
def send_declaration(declaration: Declaration) -> None:
    """A change to final allocations also sends each customer its revised one, and corrects transfers."""
    utility, year = declaration.utility, declaration.year
    send(DECLARATION, utility, declaration.subject, _everyone(utility, year), revise=True)
    if declaration.change and year in final_years(utility):
        books = load_allocations(utility, year)
        if declaration in books.annual:
            send(FINAL, utility, declaration.subject, books.agencies.values())
            revise_transfers(utility, year)


def send_ending(ending: Ending) -> None:
    utility = ending.utility
    send(ENDING, utility, ending.ended_on, _everyone(utility, utility.year_of(ending.ended_on)), revise=True)


@transaction.atomic
def send_move(move: MovedMonth) -> None:
    if move.ending:
        send_ending(move.ending)
    elif move.declaration:
        send_declaration(move.declaration)
    follow_move(move)


@transaction.atomic
def send_allocations(utility: Utility, year: Year) -> None:
    propose_allocations(utility, year)
    if year not in final_years(utility):
        send(PROPOSED, utility, year, _allocated(utility, year), revise=True)


@transaction.atomic
def send_final_allocations(utility: Utility, year: Year) -> None:
    finalize_allocations(utility, year)
    send(FINAL, utility, year, _allocated(utility, year))


def announce_budgets(utility: Utility, year: Year) -> None:
    books = final_books(utility, year)
    month = books.rationed.months[0]
    for code, agency in books.agencies.items():
        budget = f"Your budget for {month.name} is {ccf(books.accounts[code].budgets[month])}."
        body = f"{budget}\n\n{absolute(agency.url('shortage:overview'))}"
        subject = f"Your monthly water budgets for {year} are in effect"
        queue_mail(utility, f"budgets:{year}:{agency.pk}", agency_addresses(agency, "drought"), subject, body)


def send_transfer(transfer: Transfer) -> None:
    """For one that has lapsed, it withdraws the notices that went out."""
    if transfer.has_lapsed:
        withdraw_lapsed(transfer)
        return
    told = [*transfer.customers, *filter(None, [transfer.utility.association()])]
    send(TRANSFER, transfer.utility, transfer.pk, told)


@transaction.atomic
def charge_costs(transfer: Transfer, amount: Decimal, reason: str) -> None:
    """The supplier's own half is charged to nobody."""
    utility = transfer.utility
    utility.lock()
    transfer.refresh_from_db()
    if not transfer.costs_due or transfer.has_lapsed or transfer.costs:
        raise Refused("Costs are charged once, and only for a transfer that has been accepted and stands.")
    check_costs(amount, utility.today(), transfer.costs_due)
    transfer.costs, transfer.costs_reason, transfer.costs_noticed_on = amount, reason, utility.today()
    transfer.save()
    for party, half in zip((transfer.giver, transfer.receiver), split_costs(amount), strict=True):
        if party:
            working = (
                WorkingStep(
                    "Half of the costs", f"{dollars(amount)} ÷ 2", dollars(half), cite(clauses.BANK_TRANSFER)
                ),
            )
            post_charge(
                party, "transfer-costs", str(transfer.pk), f"Costs of transfer {transfer.pk}", half, working
            )
    send(COSTS, utility, transfer.pk, transfer.customers, again=True)


def _report_retail_gap(books: DroughtBooks) -> None:
    utility, year = books.utility, books.year
    if not books.gaps() and books.is_closed(SUPPLIER) and (gap := retail_gap(books)):
        body = (
            f"{gap} The account has been closed for {year} without it. Enter it, and corrections follow."
            f"\n\n{absolute(utility.admin_url('shortage_retailuse_changelist'))}"
        )
        subject = f"Retail use is missing for {year}"
        queue_mail(utility, f"retail-use:{year}", staff_addresses(utility), subject, body)


@transaction.atomic
def update_bank(utility: Utility) -> None:
    """Posts what is due, and mails each customer whose forecast goes over for the first time in the year."""
    take_effect(utility)
    year, final = utility.this_year(), final_years(utility)
    for recent in {year - 1, year}.intersection(final):
        _report_retail_gap(load_books(utility, recent))
    if year not in final:
        return
    books = load_books(utility, year)
    for code, agency in books.agencies.items():
        account, ahead = books.accounts[code], books.outlooks[code]
        if account.use and account.missing and ahead.line.excess:
            body = (
                f"At its present pace, {agency} would buy {ccf(ahead.line.purchased)} in {year}, which is "
                f"{enough(ahead.line.excess)} over its allocation. This is a forecast.\n\n"
                f"{advice(ahead, books.regime)}\n\n{absolute(agency.url('shortage:overview'))}"
            )
            subject = f"Your forecast for {year} is over your allocation"
            queue_mail(
                utility, f"forecast:{year}:{agency.pk}", agency_addresses(agency, "drought"), subject, body
            )


@transaction.atomic
def send_statements(utility: Utility, month: Month) -> None:
    """Sends the statements once every customer's month is in, since each shows the Family Plan's charge."""
    books = final_books(utility, utility.year_of(month.first))
    if gaps := books.gaps(month):
        raise Missing(*gaps)
    take_effect(utility)
    send(STATEMENT, utility, month, books.agencies.values())


@transaction.atomic
def reconcile(utility: Utility, year: Year, *, again: bool = False) -> None:
    """Each notice puts its charge on the next invoice. With `again`, withdrawn ones are issued anew."""
    if utility.today() <= (last := load_rationed(utility, year).months[-1]).last:
        raise Missing(
            f"{year} is reconciled after its last month under allocation, "
            f"{last.name}{aside(clauses.RECONCILIATION)}."
        )
    take_effect(utility)
    send(RECONCILIATION, utility, year, _allocated(utility, year), again=again)
