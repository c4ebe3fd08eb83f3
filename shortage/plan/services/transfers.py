"""Transfers and the board. A party is a customer, or None for the supplier.

Every verb takes the utility's lock before it reads a balance, so two requests cannot spend the same water.
"""

from datetime import date
from decimal import Decimal
from fractions import Fraction

from django.db import transaction
from django.db.models import Q, QuerySet, Sum

from agencies.core.errors import Refused
from agencies.core.quantities.figures import ccf
from agencies.core.quantities.periods import Month, long_date
from agencies.core.quantities.style import aside
from agencies.models import Agency, Utility
from shortage.plan import clauses
from shortage.plan.models import Post, Transfer, WaterKind
from shortage.plan.models.allocations import store_months
from shortage.plan.rules.budgets import Monthly
from shortage.plan.rules.transfers import Holdings, check_cover, months_moved
from shortage.plan.services.bank import balance_of, final_years, post_bank
from shortage.plan.services.books import DroughtBooks, load_books
from shortage.plan.services.lapsing import expire, in_season, lapse, post_sides, tell
from shortage.plan.services.supply import open_year
from shortage.plan.terms import COSTS_DAYS, TRANSFER_DAYS

Status = Transfer.Status
Party = Agency | None


def effective_day(utility: Utility) -> date:
    """Says when a transfer that is accepted today takes effect."""
    today = utility.today()
    return utility.add_business_days(today, int(TRANSFER_DAYS.on(utility, today).figure))


def books_on(utility: Utility, day: date) -> DroughtBooks:
    """Returns the year that a transfer on that day falls in: the one under way, or one that is
    about to start.
    """
    for year in final_years(utility):
        if day <= year.last and day <= (books := load_books(utility, year)).rationed.months[-1].last:
            return books
    if (declared := open_year(utility)) and day <= declared.last:
        raise Refused(f"Water can be transferred once the allocations for {declared} are final.")
    raise Refused(
        "Water is transferred only during a shortage, and none covers "
        f"{long_date(day)}{aside(clauses.ALLOCATION_TRANSFER, clauses.ACCOUNTS)}."
    )


def holdings_of(
    books: DroughtBooks, party: Party, day: date, pending: QuerySet[Transfer] | None = None
) -> Holdings:
    """A request from the other side promises nothing until it is accepted."""
    if pending is None:
        pending = Transfer.objects.all()
    offered = Q(status=Status.PROPOSED, proposed_by_giver=True)
    promised = pending.filter(offered | Q(status=Status.ACCEPTED), utility=books.utility, giver=party)
    sums = promised.aggregate(
        banked=Sum("volume", filter=Q(water=WaterKind.BANKED)),
        allocation=Sum("volume", filter=Q(water=WaterKind.ALLOCATION, year=books.year)),
    )
    account = books.account_of(party)
    left = {m: v for m, v in account.before_banked.items() if m >= Month.of(day) and m not in account.use}
    banked, allocation = (Fraction(sums[name] or 0) for name in ("banked", "allocation"))
    return Holdings(balance_of(books, party), left, banked, allocation)


def open_books(utility: Utility, day: date, *parties: Party) -> DroughtBooks:
    books = books_on(utility, day)
    for party in parties:
        books.account_of(party)
    return books


def _up_to_date(utility: Utility, *parties: Party) -> tuple[DroughtBooks, date]:
    take_effect(utility)
    day = effective_day(utility)
    return open_books(utility, day, *parties), day


def _check_volume(volume: Decimal) -> None:
    if volume <= 0:
        raise Refused(f"The volume must be more than zero, not {ccf(volume, 2)}.")


def _check_cover(transfer: Transfer, books: DroughtBooks, day: date, asker: Party) -> None:
    """Only the giver is told its own figures."""
    holdings = holdings_of(books, transfer.giver, day, Transfer.objects.exclude(pk=transfer.pk))
    deal = transfer.deal
    try:
        check_cover(deal.giver, deal.volume, holdings, banked=deal.banked)
    except Refused:
        if asker == transfer.giver:
            raise
        raise Refused(
            f"{deal.giver} no longer has {ccf(deal.volume, 2)} to transfer{aside(deal.clause)}."
        ) from None


@transaction.atomic
def propose_transfer(
    utility: Utility,
    by: Party,
    other: Party,
    *,
    giving: bool,
    water: str,
    volume: Decimal,
    note: str = "",
    post: Post | None = None,
) -> Transfer:
    if by == other:
        raise Refused(f"{by or utility} cannot transfer water to itself.")
    _check_volume(volume)
    books, day = _up_to_date(utility, by, other)
    side = Post.Side.WANTED if giving else Post.Side.OFFERED
    transfer = Transfer(
        utility=utility,
        year=books.year,
        water=water,
        giver=by if giving else other,
        receiver=other if giving else by,
        volume=volume,
        proposed_by_giver=giving,
        note=note,
        post=post if post and (post.agency, post.side, post.water) == (other, side, water) else None,
        proposed_on=utility.today(),
    )
    if giving:
        _check_cover(transfer, books, day, by)
    transfer.save()
    tell(transfer, other, "proposed", f"{by or utility} proposes to transfer {transfer.deal}. {note}")
    return transfer


def _reopen(transfer: Transfer, by: Party, whose: Party, verb: str) -> None:
    transfer.lock()
    if by != whose:
        raise Refused(f"Only {whose or transfer.utility} can {verb} this transfer.")
    if transfer.status != Status.PROPOSED:
        raise Refused(f"{transfer} is no longer a proposal: it is {transfer.get_status_display().lower()}.")


@transaction.atomic
def accept_transfer(transfer: Transfer, by: Party) -> None:
    """Acceptance is the notice to the supplier, from which the business days are counted."""
    _reopen(transfer, by, transfer.answerer, "accept")
    utility, today = transfer.utility, transfer.utility.today()
    if not Transfer.objects.filter(in_season(utility), pk=transfer.pk).exists():
        raise Refused(f"{transfer} has lapsed: the allocations for {transfer.year} are over.")
    books, day = _up_to_date(utility, transfer.giver, transfer.receiver)
    if transfer.year not in [each.year for each in (books.period if transfer.banked else [books])]:
        raise Refused(
            f"It would take effect on {long_date(day)}, after the allocation for {transfer.year} ends."
        )
    _check_cover(transfer, books, day, by)
    transfer.year, transfer.status = books.year, Status.ACCEPTED
    transfer.accepted_on, transfer.effective_on = today, day
    transfer.costs_due = utility.add_business_days(today, int(COSTS_DAYS.on(utility, today).figure))
    transfer.save()
    if post := transfer.post:
        post.volume = max(Decimal(), post.volume - transfer.volume)
        post.is_open &= bool(post.volume)
        post.save()
    costs = f"Notice of any extraordinary costs is due by {long_date(transfer.costs_due)}."
    tell(transfer, None, "accepted", f"It takes effect on {long_date(day)}. {costs}")


@transaction.atomic
def drop_transfer(transfer: Transfer, by: Party) -> None:
    """The side that proposed it withdraws, and the other side declines."""
    own = by == transfer.proposer
    _reopen(transfer, by, transfer.proposer if own else transfer.answerer, "decline")
    transfer.status = Status.WITHDRAWN if own else Status.DECLINED
    transfer.save()
    other = transfer.answerer if own else transfer.proposer
    tell(transfer, other, transfer.status, f"{by or transfer.utility} has {transfer.status} the proposal.")


@transaction.atomic
def take_effect(utility: Utility) -> None:
    """Brings the bank up to date, then moves the water of each transfer whose day has come.

    One that its giver can no longer cover lapses, since an account may not be overdrawn (§3.4.1).
    """
    post_bank(utility)
    expire(utility)
    due = Transfer.objects.filter(utility=utility, status=Status.ACCEPTED, effective_on__lte=utility.today())
    for transfer in due.order_by("effective_on", "pk"):
        try:
            _move(transfer, transfer.effective_on or utility.today())
        except Refused:
            lapse(transfer, "The shortage has ended, or the giver no longer has the water.")
        post_bank(utility)


def _move(transfer: Transfer, day: date) -> None:
    books, deal = books_on(transfer.utility, day), transfer.deal
    if books.year != transfer.year:
        raise Refused(f"The allocations for {transfer.year} are over.")
    holdings = holdings_of(books, transfer.giver, day, Transfer.objects.none())
    check_cover(deal.giver, deal.volume, holdings, banked=deal.banked)
    month = max(Month.of(day), books.rationed.months[0])
    months = {month: deal.volume} if deal.banked else months_moved(deal.volume, holdings.budgets_left)
    transfer.status, transfer.months = Status.EFFECTIVE, store_months(months)
    transfer.save()
    post_sides(transfer, transfer.volume)


def months_in_effect(transfer: Transfer) -> Monthly:
    """What it moves today, which after a deeper cut can be less than was agreed."""
    if transfer.status != Status.EFFECTIVE:
        return {}
    return load_books(transfer.utility, transfer.year).transferred[transfer.pk]


@transaction.atomic
def post_water(utility: Utility, by: Party, side: str, water: str, volume: Decimal, note: str = "") -> Post:
    """An offer must be covered when it is posted, but reserves nothing."""
    _check_volume(volume)
    books, day = _up_to_date(utility, by)
    if side == Post.Side.OFFERED:
        holdings = holdings_of(books, by, day)
        check_cover(str(by or utility), Fraction(volume), holdings, banked=water == WaterKind.BANKED)
    fields = {"side": side, "water": water, "volume": volume, "note": note}
    return Post.objects.create(
        utility=utility, agency=by, year=books.year, posted_on=utility.today(), **fields
    )


def close_post(post: Post) -> None:
    post.is_open = False
    post.save()


def to_answer(utility: Utility, party: Party) -> QuerySet[Transfer]:
    asked = Q(proposed_by_giver=True, receiver=party) | Q(proposed_by_giver=False, giver=party)
    rows = Transfer.objects.filter(asked, utility=utility, status=Status.PROPOSED)
    return rows.filter(in_season(utility)).select_related("giver", "receiver", "utility")


def open_posts(utility: Utility) -> QuerySet[Post]:
    rows = Post.objects.filter(in_season(utility), utility=utility, is_open=True)
    return rows.select_related("agency", "utility")
