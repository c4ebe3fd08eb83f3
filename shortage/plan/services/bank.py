"""Keeps the ledger in step with the records, by adding the difference (§3)."""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction

from django.db import transaction
from django.db.models import Max, Sum

from agencies.core.quantities.figures import number, rounded
from agencies.core.quantities.periods import Month, Year
from agencies.models import Agency, Delivery, Utility
from agencies.models.deliveries import within
from shortage.plan.models import Allocation, BankEntry, RetailUse
from shortage.plan.services.books import DroughtBooks, load_books

Kind = BankEntry.Kind
Place = tuple[int | None, Month, str]


def final_years(utility: Utility) -> list[Year]:
    rows = Allocation.objects.filter(utility=utility, agency=None).exclude(final_on=None)
    return sorted(rows.values_list("year", flat=True))


def latest_edits(utility: Utility) -> str:
    """Each edit of a delivery leaves a row of history, so the latest one names the posting that is due."""
    if not (years := final_years(utility)):
        return ""
    months = years[0].months + years[-1].months
    edits = [
        Delivery.history.filter(within(months), utility=utility),
        RetailUse.history.filter(utility=utility, month__range=(months[0], months[-1])),
    ]
    latest = [rows.aggregate(latest=Max("history_id"))["latest"] for rows in edits]
    return ".".join(str(edit or 0) for edit in latest) if any(latest) else ""


def balance_of(books: DroughtBooks, agency: Agency | None) -> Fraction:
    """The sum of the shortage's entries, up to the end of that supply year."""
    years = [each.year for each in books.period]
    entries = BankEntry.objects.filter(utility=books.utility, agency=agency, year__in=years)
    return Fraction(entries.aggregate(balance=Sum("volume"))["balance"] or 0)


def _due(books: DroughtBooks) -> Iterator[tuple[Place, Fraction, str]]:
    last = books.rationed.months[-1]
    for party, bank in books.banks.items():
        agency = books.agencies[party].pk if party else None
        for month, posting in bank.postings.items():
            note = f"Budget {number(posting.budget)}, use {number(posting.use)}"
            note += f", {number(posting.withheld)} not credited" if posting.withheld else ""
            yield (agency, month, Kind.MONTH), posting.volume, note
        if any(each.accounts[party].missing for each in books.period if party in each.accounts):
            continue
        if bank.cleared:
            yield (agency, last, Kind.CLEARED), bank.cleared, ""
        if bank.carried and books.rationed.ending:
            yield (agency, last, Kind.ZEROED), -bank.carried, ""


def unposted(books: DroughtBooks) -> list[BankEntry]:
    """The entries that would bring the year's ledger to what today's records say."""
    posted: dict[Place, Fraction] = defaultdict(Fraction)
    rows = BankEntry.objects.filter(utility=books.utility, year=books.year).exclude(kind=Kind.TRANSFER)
    for agency, month, kind, volume in rows.values_list("agency", "month", "kind", "volume"):
        posted[agency, month, kind] += Fraction(volume)
    due = dict.fromkeys(posted, (Fraction(), "Reversed")) | {
        place: (v, note) for place, v, note in _due(books)
    }
    today = books.utility.today()
    return [
        BankEntry(
            utility=books.utility,
            agency_id=place[0],
            year=books.year,
            month=place[1],
            kind=place[2],
            is_correction=place in posted,
            volume=rounded(volume - posted.get(place, 0)),
            note=note,
            posted_on=today,
        )
        for place, (volume, note) in due.items()
        if volume != posted.get(place)
    ]


@transaction.atomic
def post_bank(utility: Utility) -> int:
    """Posts new months and corrections for every year, and says how many entries that took."""
    utility.lock()
    with utility.remembering():
        entries = [entry for year in final_years(utility) for entry in unposted(load_books(utility, year))]
    return len(BankEntry.objects.bulk_create(entries))
