"""Finds the posted months of the water bank that today's records would change."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from django.db.models import Sum

from agencies.core.errors import Refused
from agencies.core.notices.corrections import FigureChange
from agencies.core.outdated import Moved, Watch
from agencies.models import Utility
from shortage.plan.models import BankEntry
from shortage.plan.services.bank import final_years, unposted
from shortage.plan.services.books import load_books


def posted_months(utility: Utility, since: date) -> Iterator[Moved]:
    """The months in the bank that wait for a correcting entry."""
    url = utility.admin_url("shortage_bankentry_changelist")
    for year in (year for year in final_years(utility) if year.last >= since):
        try:
            books = load_books(utility, year)
        except Refused as refusal:
            yield Moved(f"Water bank, {year}", url, year.last, [], str(refusal))
            continue
        if not (due := [e for e in unposted(books) if e.is_correction and e.kind == BankEntry.Kind.MONTH]):
            continue
        names = {agency.pk: agency.name for agency in books.agencies.values()}
        entries = BankEntry.objects.filter(utility=utility, year=year, kind=BankEntry.Kind.MONTH).order_by()
        posted: dict[object, Decimal] = {
            (agency, month): volume
            for agency, month, volume in entries.values_list("agency", "month").annotate(Sum("volume"))
        }
        for entry in due:
            old = posted[entry.agency_id, entry.month]
            title = f"Water bank of {names.get(entry.agency_id or 0, utility.name)}, {entry.month.name}"
            yield Moved(
                title, url, entry.month.last, [FigureChange("Posted", "CCF", old, old + entry.volume)]
            )


BANK = Watch("water-bank", posted_months)
