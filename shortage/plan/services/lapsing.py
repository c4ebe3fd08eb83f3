"""The end of proposals, posts and transfers that can no longer stand, and what that takes back."""

from decimal import Decimal

from django.db.models import Q
from django.urls import reverse

from agencies.core.notices.mail import absolute, agency_addresses, queue_mail, staff_addresses
from agencies.core.quantities.periods import Month, Year
from agencies.models import Agency, Utility
from shortage.plan.models import Allocation, BankEntry, Ending, Post, Transfer
from shortage.plan.models.allocations import read_months
from shortage.plan.services.bank import final_years
from shortage.plan.services.supply import load_rationed
from tariffs.billing.services.charges import post_charge

Status = Transfer.Status


def tell(transfer: Transfer, party: Agency | None, event: str, text: str) -> None:
    utility = transfer.utility
    if party:
        addresses, link = agency_addresses(party, "drought"), party.url("shortage:transfer", transfer.pk)
    else:
        addresses, link = (
            staff_addresses(utility),
            reverse("admin:shortage_transfer_change", args=[transfer.pk]),
        )
    key = f"transfer:{transfer.pk}:{event}"
    queue_mail(utility, key, addresses, f"{transfer} {event}: {transfer.deal}", f"{text}\n\n{absolute(link)}")


def post_sides(transfer: Transfer, volume: Decimal) -> None:
    """Writes both sides of a transfer of banked water to the ledger. A negative volume reverses them."""
    deal, reversal = transfer.deal, volume < 0
    sides = (
        (transfer.giver, -volume, f"To {deal.receiver}"),
        (transfer.receiver, volume, f"From {deal.giver}"),
    )
    for agency, change, note in sides if deal.banked else ():
        BankEntry.objects.create(
            utility=transfer.utility,
            agency=agency,
            year=transfer.year,
            month=min(read_months(transfer.months)),
            kind=BankEntry.Kind.TRANSFER,
            is_correction=reversal,
            volume=change,
            note=f"{note}: reversed" if reversal else note,
            transfer=transfer,
            posted_on=transfer.utility.today(),
        )


def lapse(transfer: Transfer, cause: str) -> None:
    """Any water that was moved goes back, any costs are credited, and all who knew of it are told."""
    outcome = "Nothing has been moved."
    if transfer.status == Status.EFFECTIVE:
        post_sides(transfer, -transfer.volume)
        outcome = "The water has gone back to the giver."
    transfer.status, transfer.months = Status.LAPSED, {}
    transfer.save()
    if transfer.costs:
        outcome += " The extraordinary costs are credited."
        for party in transfer.customers:
            credit_costs(transfer, party)
    notified = {None, transfer.utility.association()} if transfer.accepted_on else set()
    for told in {transfer.giver, transfer.receiver, *notified}:
        tell(transfer, told, "lapsed", f"{cause} {outcome}")


def credit_costs(transfer: Transfer, party: Agency) -> None:
    post_charge(party, "transfer-costs", str(transfer.pk), f"Costs of transfer {transfer.pk}", 0)


def in_season(utility: Utility) -> Q:
    """Matches the proposals and posts of a year whose last month under allocation is not over."""
    final = Allocation.objects.filter(utility=utility, agency=None, final_on__isnull=False)
    ended = Ending.objects.filter(
        utility=utility, last_month__lt=Month.of(utility.today()), year__isnull=False
    )
    return Q(year__gte=utility.this_year(), year__in=final.values("year")) & ~Q(year__in=ended.values("year"))


def expire(utility: Utility) -> None:
    """Ends the unanswered proposals and the board posts whose year or shortage is over."""
    over = ~in_season(utility)
    for transfer in Transfer.objects.filter(over, utility=utility, status=Status.PROPOSED):
        lapse(transfer, f"It had no answer while the allocations for {transfer.year} applied.")
    for post in Post.objects.filter(over, utility=utility, is_open=True):
        post.is_open = False
        post.save()


def lapse_outside(utility: Utility, year: Year) -> None:
    """Undoes the year's transfers that no longer fall in any month under allocation."""
    months = load_rationed(utility, year).months if year in final_years(utility) else []
    agreed = Transfer.objects.filter(utility=utility, year=year)
    for transfer in agreed.filter(status__in=[Status.ACCEPTED, Status.EFFECTIVE]):
        if not months or (transfer.months and read_months(transfer.months).keys().isdisjoint(months)):
            lapse(transfer, "No allocation applies in the months that it was for.")
