"""From the list of shares to the final allocations (§2.2, §2.4)."""

from collections.abc import Mapping
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Any

from django.db import transaction
from django.db.models import Q
from simple_history.utils import bulk_create_with_history

from agencies.core.errors import Missing, Refused
from agencies.core.notices.mail import agency_addresses, queue_mail, staff_addresses
from agencies.core.quantities.figures import mgd
from agencies.core.quantities.periods import Year, long_date
from agencies.core.quantities.style import aside
from agencies.minimums.models import MinimumPurchase, Waiver
from agencies.models import User, Utility
from shortage.plan import clauses
from shortage.plan.models import Allocation, Share, ShareList
from shortage.plan.models.allocations import read_months, store_months
from shortage.plan.rules.budgets import Monthly, check_alternative, spread, total, within
from shortage.plan.rules.tier2 import check_shares, shares_by_purchases
from shortage.plan.services.bank import final_years, post_bank
from shortage.plan.services.books import DroughtBooks, default_schedules, load_allocations, load_books
from shortage.plan.services.history import customers_in, recent_purchases
from shortage.plan.services.supply import load_rationed
from shortage.plan.terms import BUDGET_DAYS, declared_years

WAIVER_REASON = "Shortage allocation of"


def starting_shares(utility: Utility, year: Year) -> tuple[dict[str, Decimal], str]:
    """Shares by average purchases, and the words that they must be labelled with."""
    recent = recent_purchases(utility, year)
    sums: dict[str, Fraction] = {}
    for purchases in recent.values():
        for agency, volume in purchases.items():
            sums[agency.code] = sums.get(agency.code, Fraction()) + volume
    years = ", ".join(map(str, sorted(recent)))
    label = f"shares by average purchases in {years}: a starting point, and not the association's Tier 2 plan"
    return shares_by_purchases(sums), label


def list_in_force(utility: Utility, year: Year) -> ShareList | None:
    return ShareList.objects.filter(utility=utility, year=year).first()


@transaction.atomic
def submit_shares(
    utility: Utility,
    year: Year,
    percents: Mapping[str, Decimal],
    source: str,
    authority: str = "",
    document: Any = None,
) -> ShareList:
    """Replaces the year's shares. Allocations that were proposed on the old ones are proposed again."""
    utility.lock()
    if year not in declared_years(utility):
        raise Refused(f"No shortage has been declared for {year}.")
    if year in final_years(utility):
        raise Refused(f"The allocations for {year} are final, so its shares cannot change.")
    earlier = list_in_force(utility, year)
    if source == ShareList.Source.ASSOCIATION and not document:
        raise Refused(f"Attach the signed list{aside(clauses.TIER2)}.")
    if source == ShareList.Source.SUPPLIER and earlier and earlier.source != source:
        raise Refused(
            f"The association has given its list, which the supplier must follow{aside(clauses.TIER2)}."
        )
    if source == ShareList.Source.SUPPLIER and not authority:
        raise Refused(
            "Name the decision, and the meeting with the customers that came before "
            f"it{aside(clauses.TIER2)}."
        )
    agencies = {agency.code: agency for agency in customers_in(utility, year)}
    faults = [f"{a} has no share: enter 0 if it gets none." for c, a in agencies.items() if c not in percents]
    if faults := faults + [
        f"“{code}” is no customer in {year}." for code in percents if code not in agencies
    ]:
        raise Refused(*faults)
    check_shares(percents)
    listed = ShareList.objects.create(
        utility=utility,
        year=year,
        source=source,
        association=utility.association(),
        authority=authority,
        document=document or "",
        percents={code: f"{share:f}" for code, share in percents.items()},
        submitted_on=utility.today(),
    )
    Share.objects.filter(utility=utility, year=year).delete()
    common = {"utility": utility, "year": year, "share_list": listed}
    bulk_create_with_history(
        [Share(agency=agencies[c], percent=p, **common) for c, p in percents.items()], Share
    )
    return listed


def outdated(books: DroughtBooks) -> set[str]:
    """Returns the parties with no proposal, or with one that a new list or declaration has overtaken."""
    proposed = {party: total(read_months(row.default)) for party, row in books.allocations.items()}
    annual = next(iter(books.annual.values()))
    return {party for party in annual.keys() | proposed.keys() if annual.get(party) != proposed.get(party)}


@transaction.atomic
def propose_allocations(utility: Utility, year: Year) -> None:
    """Freezes each default schedule, and starts the time for a customer's own.

    An own budget for an allocation that has changed no longer adds up, so it is dropped. The notice says so.
    """
    utility.lock()
    books, today = load_allocations(utility, year), utility.today()
    if books.is_final or not (stale := outdated(books)):
        return
    due = today + timedelta(int(BUDGET_DAYS.on(utility, today).figure))
    old = [row.pk for party, row in books.allocations.items() if party in stale]
    dropped = {party: row.own or row.dropped for party, row in books.allocations.items()}
    Allocation.objects.filter(pk__in=old).delete()
    Allocation.objects.bulk_create(
        Allocation(
            utility=utility,
            year=year,
            agency=books.agencies.get(party),
            base_year=base,
            default=store_months(default),
            dropped=dropped.get(party, {}),
            proposed_on=today,
            budget_due=due,
        )
        for party, (base, default) in default_schedules(books).items()
        if party in stale
    )


def default_budgets(allocation: Allocation) -> Monthly:
    """Returns the months that a customer may reschedule."""
    return within(read_months(allocation.default), load_rationed(allocation.utility, allocation.year).months)


def budgets_to_edit(allocation: Allocation, default: Monthly) -> Monthly:
    """The customer's own, or else one that was dropped, scaled to the new total, or else the default."""
    if not (earlier := read_months(allocation.own or allocation.dropped)):
        return default
    return spread(total(default), {**default, **within(earlier, default)})


@transaction.atomic
def submit_budget(allocation: Allocation, own: Monthly, by: User | None = None) -> None:
    utility = allocation.utility
    utility.lock()
    if not (current := Allocation.objects.filter(pk=allocation.pk).first()):
        raise Refused("A new allocation has replaced this one.")
    check_alternative(own, default_budgets(current), utility.today(), current.budget_due)
    if current.final_on:
        raise Refused(f"The allocation became final on {long_date(current.final_on)}.")
    current.own, current.submitted_on, current.submitted_by = store_months(own), utility.today(), by
    current.save()


@transaction.atomic
def finalize_allocations(utility: Utility, year: Year) -> None:
    utility.lock()
    books, today = load_allocations(utility, year), utility.today()
    if books.is_final:
        return
    if outdated(books):
        raise Missing(
            f"The allocations and default schedules for {year} have not gone out yet{aside(clauses.BUDGETS)}."
        )
    undecided = [row.budget_due for row in books.allocations.values() if row.agency and not row.own]
    if undecided and today <= max(undecided):
        raise Missing(
            "Customers may submit their own budgets until "
            f"{long_date(max(undecided))}{aside(clauses.BUDGETS)}."
        )
    Allocation.objects.filter(utility=utility, year=year).update(final_on=today)
    record_waivers(utility, year)
    post_bank(utility)


def short_of_minimum(books: DroughtBooks) -> dict[str, Fraction]:
    """Returns the minimum purchase quantity of each customer whose allocation is below it."""
    rows = MinimumPurchase.objects.filter(utility=books.utility, first_year__lte=books.year)
    rows = rows.filter(Q(last_year=None) | Q(last_year__gte=books.year))
    flows = (
        (row.agency.code, row.flow(books.year, books.utility.units)) for row in rows.select_related("agency")
    )
    largest = dict(sorted(flows))
    return {
        code: minimum
        for code, minimum in largest.items()
        if code in books.agencies and books.annual_mgd(code) < minimum
    }


def record_waivers(utility: Utility, year: Year) -> None:
    """A customer cannot be held to a minimum that it is not allowed to buy (§3.07.C.2).

    A waiver recorded here follows the allocation, and goes when that rises. Those of staff are left alone.
    """
    short = {}
    if year in final_years(utility):
        books = load_books(utility, year)
        for code, least in short_of_minimum(books).items():
            reason = f"{WAIVER_REASON} {mgd(books.annual_mgd(code))}, below the minimum of {mgd(least)}"
            short[books.agencies[code]] = reason
    waivers = list(Waiver.objects.filter(utility=utility, year=year).select_related("agency"))
    for waiver in waivers:
        if not waiver.agency or not waiver.reason.startswith(WAIVER_REASON):
            continue
        if waiver.agency not in short:
            _take_back(waiver, still_waived=any(not other.agency for other in waivers))
        elif waiver.reason != short[waiver.agency]:
            waiver.reason = short[waiver.agency]
            waiver.save()
    waived = {waiver.agency_id for waiver in waivers}
    rows = [
        Waiver(utility=utility, year=year, agency=agency, reason=reason)
        for agency, reason in short.items()
        if not waived & {None, agency.pk}
    ]
    bulk_create_with_history(rows, Waiver)


def _take_back(waiver: Waiver, still_waived: bool) -> None:
    utility, agency = waiver.utility, waiver.agency
    if agency and not still_waived:
        subject = f"The minimum purchase quantity of {agency} applies again in {waiver.year}"
        body = (
            f"No shortage allocation holds {agency} below its minimum purchase quantity in {waiver.year} any "
            f"longer, so the waiver for that year is taken back{aside(clauses.WAIVER)}."
        )
        told = [*agency_addresses(agency, "drought"), *staff_addresses(utility)]
        queue_mail(utility, f"waiver-taken-back:{waiver.pk}", told, subject, body)
    waiver.delete()
