from collections.abc import Iterator
from fractions import Fraction

from django.db.models import Sum

from agencies.core.errors import Refused
from agencies.core.quantities.figures import ccf, dollars
from agencies.models import Notice, Step, Utility
from shortage.plan.models import BankEntry, Transfer, WaterKind
from shortage.plan.models.allocations import read_months
from shortage.plan.rules.budgets import total, within
from shortage.plan.services.bank import final_years, latest_edits, unposted
from shortage.plan.services.books import DroughtBooks, load_books
from tariffs.billing.models import Charge


def transfers_balance(utility: Utility) -> Iterator[str]:
    """What one party gave is what the other received."""
    entries = BankEntry.objects.filter(utility=utility, kind=BankEntry.Kind.TRANSFER).order_by()
    posted = {
        (pk, agency): v for pk, agency, v in entries.values_list("transfer", "agency").annotate(Sum("volume"))
    }
    for row in Transfer.objects.filter(utility=utility):
        moved = row.volume if row.status == Transfer.Status.EFFECTIVE else 0
        banked = moved if row.water == WaterKind.BANKED else 0
        sides = [posted.get((row.pk, party), 0) for party in (row.giver_id, row.receiver_id)]
        if sides != [-banked, banked]:
            yield f"The bank entries of transfer {row.pk} do not move {ccf(banked, 2)}."
        if moved and total(read_months(row.months)) != moved:
            yield f"The months of transfer {row.pk} do not add up to its {ccf(moved, 2)}."


def books_agree(utility: Utility) -> Iterator[str]:
    """The bank is left out while an edited delivery waits for the calendar to post it."""
    postings = Step.objects.filter(utility=utility, rule__kind="bank-posting", status=Step.Status.DONE)
    is_posted = postings.filter(subject=latest_edits(utility)).exists()
    for year in final_years(utility):
        try:
            books = load_books(utility, year)
        except Refused as refusal:
            yield f"The allocations of {year} cannot be worked out: {refusal}"
            continue
        yield from _schedules(books)
        names = {agency.pk: agency.name for agency in books.agencies.values()}
        for entry in unposted(books) if is_posted else ():
            name = names.get(entry.agency_id or 0, utility.name)
            yield f"The bank account of {name} is {ccf(abs(entry.volume), 2)} out in {entry.month.name}."


def _schedules(books: DroughtBooks) -> Iterator[str]:
    for party, row in books.allocations.items():
        default, own = read_months(row.default), read_months(row.own)
        if total(own) != total(within(default, own)):
            yield f"The own budgets of {row} do not add up to its allocation."
        # A change that starts with the year replaces the declaration that the schedule was cut from.
        annual: list[Fraction | None] = [each.get(party) for each in books.annual.values()]
        if total(default) not in annual and not next(iter(books.annual)).change:
            yield f"The default schedule of {row} does not add up to its share of Tier 1."


def excess_use_is_charged(utility: Utility) -> Iterator[str]:
    notices = Notice.objects.filter(Notice.released(), utility=utility, kind="excess-use").defer("inputs")
    latest = {
        (notice.agency_id, notice.subject): notice
        for notice in notices.select_related("correction").order_by("revision")
    }
    charges = Charge.objects.filter(utility=utility, kind="excess-use").order_by()
    posted = {
        (agency, key): v for agency, key, v in charges.values_list("agency", "key").annotate(Sum("amount"))
    }
    for place, notice in latest.items():
        owed = 0 if notice.is_withdrawn else notice.figures["charge"]
        if owed != (charged := posted.get(place, 0)):
            yield f"Notice {notice.reference} charges {dollars(owed)}, but {dollars(charged)} is posted."
