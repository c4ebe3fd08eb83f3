"""A reset of the minimum quantities is proposed, reviewed, and then adopted or dropped (§3.07.D)."""

from collections.abc import Callable, Iterable
from fractions import Fraction

from django.db import transaction

from agencies.core.errors import Missing, Refused
from agencies.core.models.notices import NOTICE_KINDS
from agencies.core.models.terms import Terms
from agencies.core.notices.issuing import issue_notice
from agencies.core.notices.mail import agency_addresses, queue_mail
from agencies.core.quantities.figures import mgd
from agencies.core.quantities.periods import Year, long_date
from agencies.core.registry import Registry
from agencies.minimums import terms
from agencies.minimums.models import MinimumPurchase, Reset, Waiver
from agencies.minimums.rules.reset import ResetProposal, base_years
from agencies.minimums.services.minimums import average_mgd, quantities
from agencies.models import Agency, Notice, User, Utility
from agencies.services.purchases import load_purchases, missing_deliveries

# Years that a higher floor knows to be droughts.
DROUGHT_YEARS: Registry[Callable[[Utility], Iterable[Year]]] = Registry("drought_years")


def _originals(reset: Reset) -> dict[Agency, MinimumPurchase]:
    held = quantities(reset.utility, reset.year).items()
    return {agency: row for agency, rows in held for row in rows if row.kind == MinimumPurchase.ORIGINAL}


def _subject(reset: Reset) -> str:
    return f"{reset.year}.{reset.pk}"


def proposals(reset: Reset) -> dict[Agency, ResetProposal]:
    """Returns what was proposed or, before that, what today's records would propose."""
    utility, today = reset.utility, reset.utility.today()
    if reset.proposed_on:
        issued = Notice.objects.filter(utility=utility, kind="reset", subject=_subject(reset))
        return {notice.agency: notice.frozen_inputs for notice in issued.order_by("pk") if notice.agency}
    if not (originals := _originals(reset)):
        raise Refused(f"No customer has an original minimum quantity in {reset.year}.")
    stored = Terms(utility)
    share, count, days = (
        stored.on(kind, today) for kind in (terms.RESET, terms.RESET_YEARS, terms.RESET_REVIEW)
    )
    droughts = {
        *Waiver.objects.filter(utility=utility, drought=True).values_list("year", flat=True),
        *reset.entered_drought_years(),
        *(year for source in DROUGHT_YEARS for year in source(utility)),
    }
    years = base_years(min(reset.year, utility.year_of(today)), droughts, int(count.figure))
    purchases = load_purchases(utility, years, originals)
    if missing := [sentence for year in years for sentence in missing_deliveries(purchases[year])]:
        raise Missing(*missing)
    return {
        agency: ResetProposal(
            agency.name,
            reset.year,
            row.flow(reset.year, utility.units),
            tuple((year, average_mgd(utility, purchases[year][agency]) or Fraction()) for year in years),
            Fraction(share.figure) / 100,
            share.clause,
            utility.add_business_days(today, int(days.figure)),
        )
        for agency, row in originals.items()
    }


def _require_status(reset: Reset, *allowed: str) -> None:
    reset.lock()
    if reset.status not in allowed:
        raise Refused(f"The reset from {reset.year} is {reset.status}.")


@transaction.atomic
def propose_reset(reset: Reset, by: User | None = None) -> Reset:
    _require_status(reset, Reset.Status.PLANNED)
    for agency, proposal in proposals(reset).items():
        issue_notice(
            NOTICE_KINDS["reset"],
            reset.utility,
            _subject(reset),
            agency,
            by=by,
            inputs=proposal,
            or_paper=True,
        )
        reset.review_ends = proposal.review_ends
    reset.status, reset.proposed_on = Reset.Status.PROPOSED, reset.utility.today()
    reset.save()
    return reset


@transaction.atomic
def adopt_reset(reset: Reset, concurrence: str) -> Reset:
    """Ends each present quantity, and starts the one that was proposed."""
    _require_status(reset, Reset.Status.PROPOSED)
    today = reset.utility.today()
    if reset.review_ends and today <= reset.review_ends:
        raise Refused(f"The customers' review runs through {long_date(reset.review_ends)}.")
    originals = _originals(reset)
    for agency, proposal in proposals(reset).items():
        if not (row := originals.get(agency)):
            raise Refused(f"{agency} no longer has an original minimum quantity in {reset.year}.")
        if row.first_year < reset.year:
            last_year, row.last_year = row.last_year, reset.year - 1
            row.save()
            row = MinimumPurchase(
                utility=reset.utility,
                agency=agency,
                kind=row.kind,
                first_year=reset.year,
                last_year=last_year,
            )
        row.volume, row.unit = None, ""
        row.mgd, row.note = proposal.quantity, f"Reset: {concurrence}"[:300]
        row.save()
        _tell(
            reset, agency, "adopted", f"Your quantity is {mgd(proposal.quantity)}. Authority: {concurrence}"
        )
    reset.status, reset.adopted_on, reset.concurrence = Reset.Status.ADOPTED, today, concurrence
    reset.save()
    return reset


@transaction.atomic
def drop_reset(reset: Reset) -> None:
    _require_status(reset, Reset.Status.PLANNED, Reset.Status.PROPOSED)
    for agency in proposals(reset) if reset.proposed_on else ():
        _tell(reset, agency, "dropped", "Your quantity stays as it is.")
    reset.status = Reset.Status.DROPPED
    reset.save()


def _tell(reset: Reset, agency: Agency, outcome: str, detail: str) -> None:
    subject = f"The reset of minimum quantities from {reset.year} is {outcome}"
    body = f"To {agency}\n\n{subject}. {detail}"
    queue_mail(reset.utility, f"reset:{reset.pk}:{agency.pk}", agency_addresses(agency), subject, body)
