"""Documents of replacement water: sent in by an agency, then verified or declined by staff."""

from decimal import Decimal

from django.core.exceptions import ValidationError
from django.db import transaction
from django.urls import reverse

from agencies.core.errors import Refused
from agencies.core.notices.mail import absolute, agency_addresses, queue_mail, staff_addresses
from agencies.core.quantities.figures import af
from agencies.core.quantities.periods import Year, long_date
from agencies.models import Agency
from tariffs.recycled.models import Replacement
from tariffs.recycled.rules.reconciliation import NONE
from tariffs.recycled.services.books import RecycledBooks


def undocumented(books: RecycledBooks, agency: Agency, year: Year) -> Decimal:
    """Returns the most for which the agency can still send documents.

    Raises Refused with why it can send none.
    """
    deadline, left = books.require_notice(agency, year).document_by, books.position(agency, year).unreplaced
    if not left:
        raise Refused(f"{agency} has nothing left to replace for {year}.")
    if books.today > deadline:
        raise Refused(
            f"Documents for {year} were due by {long_date(deadline)}. Please contact {books.utility}."
        )
    if (left := left - books.pending(agency, year) - books.bought(agency, year)) <= 0:
        raise Refused(f"All that is left for {year} is waiting to be verified, or has been bought.")
    return left


@transaction.atomic
def submit(row: Replacement) -> Replacement:
    utility = row.utility
    utility.lock()
    row.received = utility.today()
    row.full_clean()
    if row.af > (most := undocumented(RecycledBooks(utility), row.agency, row.year)):
        raise ValidationError({"af": f"only {af(most, 9)} is left to document"})
    row.save()
    link = absolute(reverse("admin:recycled_replacement_change", args=[row.pk]))
    subject = f"To verify: replacement water from {row.agency}"
    queue_mail(utility, f"replacement:{row.pk}", staff_addresses(utility), subject, f"{row}.\n{link}")
    return row


@transaction.atomic
def verify(row: Replacement, volume: Decimal | None = None, reason: str = "") -> None:
    """Verifies all of it, or `volume`. The calendar then corrects a surcharge that was posted already."""
    row.lock()
    books, volume = RecycledBooks(row.utility), row.af if volume is None else volume
    if row.status == Replacement.Status.VERIFIED:
        raise Refused("It is verified already.")
    if not 0 < volume <= row.af:
        raise ValidationError({"volume": f"it must be above zero, and at most the {af(row.af, 9)} claimed"})
    late = row.received > books.require_notice(row.agency, row.year).document_by
    if (late or volume < row.af) and not reason:
        why = "a late document is accepted" if late else "only a part is verified"
        raise ValidationError({"reason": f"say why {why}"})
    left = books.position(row.agency, row.year).unreplaced - books.bought(row.agency, row.year)
    if volume > left:
        raise ValidationError({"volume": f"{row.agency} has only {af(max(left, NONE), 9)} left to replace"})
    if row.seller and volume > (spare := books.position(row.seller, row.year).surplus):
        raise ValidationError({"volume": f"{row.seller} has only {af(spare, 9)} of surplus in {row.year}"})
    _decide(row, Replacement.Status.VERIFIED, volume, reason)


@transaction.atomic
def decline(row: Replacement, reason: str) -> None:
    """Declines the document, and takes back any verification of it."""
    row.lock()
    if row.status == Replacement.Status.DECLINED:
        raise Refused("It is declined already.")
    _decide(row, Replacement.Status.DECLINED, NONE, reason)


def _decide(row: Replacement, status: str, volume: Decimal, reason: str) -> None:
    seller = row.seller if volume != row.verified_af else None
    row.status, row.verified_af, row.reason, row.decided_on = status, volume, reason, row.utility.today()
    row.save()
    what = f"{row}{f', from {row.seller}' if row.seller else ''}.\n{row.decision}"
    for agency in filter(None, [row.agency, seller]):
        queue_mail(
            row.utility,
            f"replacement:{row.pk}:{row.history.count()}:{agency.pk}",
            agency_addresses(agency),
            f"Replacement water for {row.year}: {status}",
            f"{what}\n\n{absolute(agency.url('recycled:year', row.year))}",
        )
