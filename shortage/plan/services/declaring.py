"""Declaring, changing and ending a shortage. The calendar sends the notices."""

from datetime import date
from decimal import Decimal
from typing import Any

from django.db import transaction

from agencies.core.errors import Refused
from agencies.core.quantities.figures import mgd, percent
from agencies.core.quantities.periods import Month, long_date
from agencies.minimums.models import Waiver
from agencies.models import Utility
from shortage.plan.imports import SUPPLY
from shortage.plan.models import Allocation, BankEntry, Declaration, Ending, Estimate, Post, Transfer
from shortage.plan.services.allocating import WAIVER_REASON, record_waivers
from shortage.plan.services.bank import final_years, post_bank
from shortage.plan.services.supply import declared, ending_of, open_year, plan_for, tier1_of
from shortage.plan.terms import declared_years


def _last_posted(utility: Utility) -> Month | None:
    entries = BankEntry.objects.filter(utility=utility, kind=BankEntry.Kind.MONTH)
    return entries.order_by("month").values_list("month", flat=True).last()


def figures_to_declare(utility: Utility) -> dict[str, Any]:
    """Those of the latest estimate, if it is for a year that is not over and has no declaration."""
    entered = Declaration.objects.filter(utility=utility).values("year")
    rows = Estimate.objects.filter(utility=utility, year__gte=utility.this_year())
    latest = max(
        rows.exclude(year__in=entered),
        key=lambda row: (row.year, Estimate.Stage.values.index(row.stage)),
        default=None,
    )
    return {name: getattr(latest, name) for name in ("year", *SUPPLY)} if latest else {}


def _check_adopted(utility: Utility, day: date) -> None:
    if day > utility.today():
        raise Refused(f"{long_date(day)} is still to come: record a resolution once it has been adopted.")


def _check_sequence(draft: Declaration, declared_on: date) -> None:
    utility, year = draft.utility, draft.year
    if ending := ending_of(utility, year):
        raise Refused(f"The shortage of {year} ended with {ending.last_month.name}.")
    if earlier := declared(utility).filter(year=year).first():
        posted = _last_posted(utility)
        first_open = max(filter(None, [Month.of(declared_on), earlier.starts, posted and posted + 1]))
        if draft.change < earlier.change:
            raise Refused(f"“{earlier}” has been declared, so this needs a higher change number.")
        if draft.starts < first_open:
            raise Refused(
                f"A change leaves past months alone: it can apply from {first_open.name}, "
                f"not from {draft.starts.name}."
            )
    elif (latest := max(declared_years(utility), default=year)) > year:
        raise Refused(f"Shortages are declared in order, and one has been declared for {latest}.")
    elif (running := open_year(utility)) and running + 1 < year:
        raise Refused(f"The shortage of {running} is still open: end it, or reconfirm it for {running + 1}.")


def _follow_up(declaration: Declaration) -> None:
    if declaration.year in final_years(declaration.utility):
        record_waivers(declaration.utility, declaration.year)
        post_bank(declaration.utility)


@transaction.atomic
def declare_shortage(draft: Declaration, resolution: str, declared_on: date, document: Any = None) -> None:
    draft.lock()
    if not draft.is_draft:
        raise Refused(f"“{draft}” has already been declared.")
    _check_adopted(draft.utility, declared_on)
    _check_sequence(draft, declared_on)
    if draft.mandatory and not draft.multipliers:
        raise Refused("Mandatory rationing needs its excess use multipliers; “0%: 0” charges nothing (§4.1).")
    if draft.agreed:
        _check_beyond_table(draft)
        _check_agreed(draft)
    draft.status, draft.resolution, draft.document = Declaration.Status.DECLARED, resolution, document or ""
    draft.declared_on, draft.recorded_on = declared_on, draft.utility.today()
    draft.save()
    _follow_up(draft)


def _check_beyond_table(declaration: Declaration) -> None:
    if declaration.supply.reduction <= plan_for(declaration.utility, declaration.year).limit:
        reduction = percent(declaration.supply.reduction, 2)
        raise Refused(f"A reduction of {reduction} is within the Tier 1 table, so it takes no agreed split.")


def _check_agreed(declaration: Declaration) -> None:
    """A split is fixed once it is entered, so one that can only be a slip is refused."""
    assert declaration.agreed
    supply, share = declaration.supply, declaration.agreed.wholesale
    if not 0 < supply.available * share <= supply.wholesale_base:
        raise Refused(
            f"A share of {percent(share)} gives wholesale customers {mgd(supply.available * share)}. It must "
            f"be more than nothing, and within their projected purchases of {mgd(supply.wholesale_base)}."
        )


def awaits_split(declaration: Declaration) -> bool:
    plan = plan_for(declaration.utility, declaration.year)
    return declaration.status == Declaration.Status.DECLARED and not tier1_of(declaration, plan)


@transaction.atomic
def agree_split(declaration: Declaration, percent: Decimal, authority: str) -> None:
    declaration.lock()
    if not awaits_split(declaration):
        raise Refused(f"“{declaration}” is not waiting for an agreed split.")
    declaration.agreed_percent, declaration.agreed_authority = percent, authority
    _check_agreed(declaration)
    declaration.recorded_on = declaration.utility.today()
    declaration.save()
    _follow_up(declaration)


@transaction.atomic
def end_shortage(
    utility: Utility, resolution: str, ended_on: date, last_month: Month | None = None
) -> Ending:
    """Allocations run to the end of `last_month`, by default the resolution's own."""
    utility.lock()
    if not (latest := open_year(utility)):
        raise Refused("There is no shortage to end.")
    _check_adopted(utility, ended_on)
    last_month = min(last_month or Month.of(ended_on), latest.months[-1])
    moved = Transfer.objects.filter(utility=utility, status=Transfer.Status.EFFECTIVE)
    fixed = [_last_posted(utility), *(Month.of(t.effective_on) for t in moved if t.effective_on)]
    earliest = max([min(Month.of(ended_on) - 1, latest.months[-1]), *filter(None, fixed)])
    if last_month < earliest:
        raise Refused(f"Past months stay as they were: the last month is {earliest.name} at the earliest.")
    for declaration in declared(utility):
        if declaration.starts > last_month:
            declaration.status = Declaration.Status.WITHDRAWN
            declaration.save()
    if latest not in declared_years(utility):
        Allocation.objects.filter(utility=utility, year=latest).delete()
        Waiver.objects.filter(utility=utility, year=latest, reason__startswith=WAIVER_REASON).delete()
        for transfer in moved.filter(year=latest):
            transfer.status = Transfer.Status.LAPSED
            transfer.save()
    if last_month < Month.of(utility.today()):
        for post in Post.objects.filter(utility=utility, is_open=True):
            post.is_open = False
            post.save()
    ending = Ending.objects.create(
        utility=utility,
        year=open_year(utility),
        last_month=last_month,
        resolution=resolution,
        ended_on=ended_on,
        recorded_on=utility.today(),
    )
    post_bank(utility)
    return ending
