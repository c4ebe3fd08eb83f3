"""Keeps the ledger in step with the records, by adding the difference (§3)."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction

from django.db import transaction
from django.db.models import Max, Sum

from agencies.core.quantities.figures import number, rounded
from agencies.core.quantities.periods import Month, Year, name_months
from agencies.models import Agency, Connection, Delivery, Program, Utility
from agencies.models.deliveries import within
from shortage.plan.models import Allocation, BankEntry, RetailUse
from shortage.plan.rules.accounts import SUPPLIER
from shortage.plan.services.books import DroughtBooks, load_books

Kind = BankEntry.Kind
Place = tuple[int | None, Month, str]


def final_years(utility: Utility) -> list[Year]:
    rows = Allocation.objects.filter(utility=utility, agency=None).exclude(final_on=None)
    return sorted(rows.values_list("year", flat=True))


def latest_edits(utility: Utility) -> str:
    """Names the posting that is due: there is a new one with each edit of its inputs, and each month."""
    if not (years := final_years(utility)):
        return ""
    months = years[0].months + years[-1].months
    edits = [
        Delivery.history.filter(within(months), utility=utility),
        RetailUse.history.filter(utility=utility, month__range=(months[0], months[-1])),
        *(model.history.filter(utility=utility) for model in (Agency, Connection, Program)),
    ]
    latest = [rows.aggregate(latest=Max("history_id"))["latest"] for rows in edits]
    month = min(Month.of(utility.today()), months[-1] + 1)
    return ".".join(str(part or 0) for part in [*latest, month])


def last_posted(utility: Utility) -> Month | None:
    """The latest month in any account. One whose entries have been reversed does not count."""
    for year in reversed(final_years(utility)):
        if months := [m for account in load_books(utility, year).accounts.values() for m in account.use]:
            return max(months)
    return None


def retail_gap(books: DroughtBooks) -> str:
    """Names the months that every customer's account has and the supplier's lacks, if there are any."""
    known = set.intersection(*(set(account.use) for account in books.customers))
    if not (months := known.intersection(books.accounts[SUPPLIER].missing)):
        return ""
    return f"The bank account of {books.utility} lacks {name_months(months)}: no retail use has been entered."


def balance_of(books: DroughtBooks, agency: Agency | None) -> Fraction:
    """Returns the sum of the shortage's entries, up to the end of that supply year."""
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
        if not books.is_closed(party):
            continue
        if bank.cleared:
            yield (agency, last, Kind.CLEARED), bank.cleared, ""
        if bank.carried and books.rationed.ending:
            yield (agency, last, Kind.ZEROED), -bank.carried, ""


def unposted(books: DroughtBooks) -> list[BankEntry]:
    """Returns the entries that would bring the year's ledger to what today's records say."""
    return _differences(books.utility, books.year, _due(books))


def reverse_year(utility: Utility, year: Year) -> None:
    """Reverses the entries of a year that turns out to have had no allocations."""
    BankEntry.objects.bulk_create(_differences(utility, year, ()))


def _differences(
    utility: Utility, year: Year, wanted: Iterable[tuple[Place, Fraction, str]]
) -> list[BankEntry]:
    posted: dict[Place, Fraction] = defaultdict(Fraction)
    rows = BankEntry.objects.filter(utility=utility, year=year).exclude(kind=Kind.TRANSFER)
    for agency, month, kind, volume in rows.values_list("agency", "month", "kind", "volume"):
        posted[agency, month, kind] += Fraction(volume)
    due = dict.fromkeys(posted, (Fraction(), "Reversed")) | {place: (v, note) for place, v, note in wanted}
    today = utility.today()
    return [
        BankEntry(
            utility=utility,
            agency_id=place[0],
            year=year,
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


def all_unposted(utility: Utility) -> list[BankEntry]:
    with utility.remembering():
        return [entry for year in final_years(utility) for entry in unposted(load_books(utility, year))]


@transaction.atomic
def post_bank(utility: Utility) -> int:
    """Posts new months and corrections for every year, and says how many entries that took."""
    utility.lock()
    return len(BankEntry.objects.bulk_create(all_unposted(utility)))
