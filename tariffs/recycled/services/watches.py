"""Finds the posted surcharges and reported credits that today's records would change."""

from collections.abc import Iterator
from datetime import date

from agencies.core.errors import Refused
from agencies.core.notices.corrections import FigureChange
from agencies.core.outdated import Moved, Watch
from agencies.core.quantities.periods import Year
from agencies.models import Agency, Utility
from tariffs.recycled.services.books import RecycledBooks
from tariffs.recycled.services.credits import next_report, sent_reports, supplies


def surcharge_changes(books: RecycledBooks, agency: Agency, year: Year) -> list[FigureChange]:
    row, left = books.surcharges.get((agency.pk, year)), books.position(agency, year).unreplaced
    changes = [
        FigureChange("Not replaced", "AF", row.af if row else None, left),
        FigureChange("Surcharge", "$", row.amount if row else None, books.price(left, year).amount),
    ]
    return [change for change in changes if (change.old or 0) != change.new]


def _url(books: RecycledBooks, year: Year) -> str:
    if row := books.rates.get(year):
        return books.utility.admin_url("recycled_recycledyear_change", row.pk)
    return books.utility.admin_url("recycled_recycledyear_changelist")


def moved_surcharges(utility: Utility, since: date) -> Iterator[Moved]:
    """A rise is not due while the agency can still document replacement water."""
    books = RecycledBooks(utility)
    for (_, year), row in books.surcharges.items():
        if year.last >= since and (told := books.noticed(row.agency, year)):
            title = f"Recycled water surcharge for {year} ({row.agency})"
            try:
                waits = (
                    books.today <= told.document_by and books.position(row.agency, year).unreplaced > row.af
                )
                if not waits and (changes := surcharge_changes(books, row.agency, year)):
                    yield Moved(title, _url(books, year), year.last, changes)
            except Refused as refusal:
                yield Moved(title, _url(books, year), year.last, [], " ".join(refusal.reasons))


def moved_credits(utility: Utility, since: date) -> Iterator[Moved]:
    """Further water alone outdates no report: it waits for the next one."""
    books = RecycledBooks(utility)
    for year, sent in sent_reports(utility).items():
        if year.last < since:
            continue
        title, last = sent[-1].title, sent[-1].frozen_inputs
        try:
            report = next_report(books, year, sent)
        except Refused as refusal:
            yield Moved(title, _url(books, year), year.last, [], " ".join(refusal.reasons))
            continue
        same_shares = {h.id: h.surplus for h in report.holders} == {h.id: h.surplus for h in last.holders}
        if report.changes and not (same_shares and set(last.supplies) < set(supplies(books, year))):
            changes = [
                FigureChange(f"Credit to {holder.name}", "AF", holder.reported, report.credited[holder.code])
                for holder in report.holders
                if holder.code in report.changes
            ]
            yield Moved(title, _url(books, year), year.last, changes)


RECYCLED_WATCHES = (Watch("recycled-surcharges", moved_surcharges), Watch("recycled-credits", moved_credits))
