"""The letters that follow when a month is corrected, or a transfer is cut back or lapses."""

from collections.abc import Iterable

from django.db import transaction
from django.db.models import F, Q, QuerySet

from agencies.core.errors import Missing
from agencies.core.notices.corrections import changes
from agencies.core.notices.issuing import correct_notice, issue_notice
from agencies.core.notices.withdrawing import withdraw_notice
from agencies.core.quantities.parsing import parse_month
from agencies.core.quantities.periods import Year
from agencies.models import Notice, Utility
from shortage.plan.models import Declaration, MovedMonth, Transfer
from shortage.plan.notices.accounting import RECONCILIATION, STATEMENT
from shortage.plan.notices.allocating import FINAL, PROPOSED
from shortage.plan.notices.transferring import COSTS, TRANSFER
from shortage.plan.services.bank import final_years
from shortage.plan.services.books import load_books

MONTH_MOVED = "The months under allocation have been corrected."


def withdrawn_by_move(notice: Notice) -> bool:
    """Such a notice goes out again once it applies. One that staff withdrew does not."""
    return notice.is_withdrawn and notice.correction.frozen_inputs.reason.startswith(MONTH_MOVED)


def _latest(utility: Utility, which: Q) -> QuerySet[Notice]:
    """The matching notices that are in force, or were withdrawn and have not been issued anew."""
    unreplaced = Q(correction=None) | (Q(correction__correction=None) & ~Q(correction__kind=F("kind")))
    rows = Notice.objects.filter(Notice.released(), which, unreplaced, utility=utility)
    return rows.select_related("agency").order_by("pk")


def _about(transfers: Iterable[Transfer], *kinds: str) -> Q:
    return Q(kind__in=kinds, subject__in=[str(transfer.pk) for transfer in transfers])


def _revise(utility: Utility, notice: Notice) -> None:
    """A notice that lacks an input is left, and staff see that it is out of date."""
    if not (notice.in_force or withdrawn_by_move(notice)):
        return
    kind = notice.definition
    try:
        inputs = kind.gather(utility, notice.subject, notice.agency)
    except Missing:
        return
    if not notice.in_force:
        issue_notice(kind, utility, notice.subject, notice.agency, inputs=inputs, again=True)
    elif changes(notice.letter, kind.compose(inputs)):
        correct_notice(notice, inputs=inputs)


@transaction.atomic
def revise_transfers(utility: Utility, year: Year) -> None:
    """Corrects the notice of each transfer that the year's budgets now hold less, or more, of."""
    done = Transfer.objects.filter(utility=utility, year=year, status=Transfer.Status.EFFECTIVE)
    with utility.remembering():
        for notice in _latest(utility, _about(done, TRANSFER.name)):
            _revise(utility, notice)


@transaction.atomic
def withdraw_lapsed(transfer: Transfer) -> None:
    for notice in _latest(transfer.utility, _about([transfer], TRANSFER.name, COSTS.name)):
        if notice.in_force:
            withdraw_notice(notice, f"{transfer} has lapsed.")


def _is_void(utility: Utility, year: Year, notice: Notice, is_final: bool) -> bool:
    """A statement needs its month to be rationed, and a reconciliation every such month to be known."""
    if notice.kind == STATEMENT.name:
        return not is_final or parse_month(notice.subject) not in load_books(utility, year).regime
    return notice.kind == RECONCILIATION.name and (not is_final or bool(load_books(utility, year).gaps()))


@transaction.atomic
def follow_move(move: MovedMonth) -> None:
    """Corrects or withdraws the notices of the move's year and of the later ones, which carry its credits."""
    utility = move.utility
    final, first = final_years(utility), utility.year_of(min(move.old, move.new).first)
    declared = Declaration.objects.filter(Declaration.released(), utility=utility, year__gte=first)
    for year in sorted(set(declared.values_list("year", flat=True))):
        revise_transfers(utility, year)
        kinds = [FINAL.name, RECONCILIATION.name, *([] if year in final else [PROPOSED.name])]
        which = Q(kind__in=kinds, subject__startswith=str(year))
        which |= Q(kind=STATEMENT.name, subject__in=[str(month) for month in year.months])
        with utility.remembering():
            for notice in _latest(utility, which):
                if not _is_void(utility, year, notice, year in final):
                    _revise(utility, notice)
                elif notice.in_force:
                    withdraw_notice(notice, f"{MONTH_MOVED} {move}")
