"""Declaring, changing and ending a shortage. The calendar sends the notices."""

import json
from datetime import date
from decimal import Decimal
from typing import Any

from django.db import transaction

from agencies.core.errors import Refused
from agencies.core.quantities.figures import mgd, percent
from agencies.core.quantities.periods import Month, Year, long_date
from agencies.core.quantities.style import aside
from agencies.models import Utility
from shortage.plan import clauses
from shortage.plan.imports import SUPPLY
from shortage.plan.models import (
    Allocation,
    Declaration,
    Ending,
    Estimate,
    MovedMonth,
    Transfer,
)
from shortage.plan.services.allocating import record_waivers
from shortage.plan.services.bank import final_years, last_posted, post_bank, reverse_year
from shortage.plan.services.lapsing import expire, lapse_outside
from shortage.plan.services.supply import declared, ending_of, goes_on_into, open_year, plan_for, tier1_of
from shortage.plan.terms import declared_years


def figures_to_declare(utility: Utility) -> dict[str, Any]:
    """Returns the latest estimate's figures, if it is for a year that is not over and has no declaration."""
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


def changed_by(row: Declaration) -> Declaration | None:
    """The declaration whose terms this one changes, unless it is the year's first."""
    return declared(row.utility).filter(year=row.year, change__lt=row.change).first()


def earliest_month(row: Declaration, declared_on: date) -> Month:
    """A shortage starts with its declaration (§1.4). One that is reconfirmed has been in effect all along."""
    if earlier := changed_by(row):
        return max(Month.of(declared_on), earlier.starts)
    if goes_on_into(row.utility, row.year):
        return row.year.months[0]
    return max(Month.of(declared_on), row.year.months[0])


def first_open_month(row: Declaration, day: date) -> Month:
    """The earliest month that terms adopted on that day can apply to, leaving posted months alone."""
    earliest, posted = earliest_month(row, day), last_posted(row.utility) if changed_by(row) else None
    return max(earliest, posted + 1) if posted else earliest


def month_to_declare(draft: Declaration, declared_on: date) -> Month:
    """The draft's own first month, or else the first that is open and not before the resolution's."""
    return draft.from_month or max(first_open_month(draft, declared_on), Month.of(declared_on))


def month_offered(draft: Declaration) -> Month:
    """The first month if the draft were adopted today. That of a year that is over is taken to be history."""
    month = month_to_declare(draft, draft.utility.today())
    return month if month in draft.year.months else draft.starts


def _check_first_month(draft: Declaration, declared_on: date, month: Month) -> None:
    first, rule = (
        first_open_month(draft, declared_on),
        f"A shortage starts with its declaration{aside(clauses.DECLARATION)}",
    )
    rule = "A change leaves past months alone" if changed_by(draft) else rule
    if first not in draft.year.months:
        raise Refused(f"{rule}, and no month of {draft.year} is left after {long_date(declared_on)}.")
    if month not in draft.year.months:
        raise Refused(f"The first month must be in {draft.year}, and {month.name} is not.")
    if month < first:
        raise Refused(f"{rule}: it can apply from {first.name}, not from {month.name}.")


def _check_sequence(draft: Declaration) -> None:
    utility, year = draft.utility, draft.year
    if ending := ending_of(utility, year):
        raise Refused(f"The shortage of {year} ended with {ending.last_month.name}.")
    if earlier := declared(utility).filter(year=year).first():
        if draft.change < earlier.change:
            raise Refused(f"“{earlier}” has been declared, so this needs a higher change number.")
    elif (latest := max(declared_years(utility), default=year)) > year:
        raise Refused(f"Shortages are declared in order, and one has been declared for {latest}.")
    elif (running := open_year(utility)) and running + 1 < year:
        raise Refused(f"The shortage of {running} is still open: end it, or reconfirm it for {running + 1}.")


def follow_up(utility: Utility, *years: Year) -> None:
    """Brings the transfers, waivers and bank into line with new terms or months in those years."""
    for year in years:
        lapse_outside(utility, year)
        record_waivers(utility, year)
    expire(utility)
    post_bank(utility)


@transaction.atomic
def declare_shortage(
    draft: Declaration,
    resolution: str,
    declared_on: date,
    document: Any = None,
    from_month: Month | None = None,
) -> None:
    """Its first month is `from_month`, or else the draft's, or else the resolution's own if that is open."""
    draft.lock()
    if not draft.is_draft:
        raise Refused(f"“{draft}” has already been declared.")
    _check_adopted(draft.utility, declared_on)
    _check_sequence(draft)
    first = from_month or month_to_declare(draft, declared_on)
    _check_first_month(draft, declared_on, first)
    if draft.mandatory and not draft.multipliers:
        raise Refused(
            "Mandatory rationing needs its excess use multipliers; “0%: 0” charges "
            f"nothing{aside(clauses.CHARGE)}."
        )
    if draft.agreed:
        _check_beyond_table(draft)
        _check_agreed(draft)
    draft.status, draft.resolution, draft.document = Declaration.Status.DECLARED, resolution, document or ""
    draft.declared_on, draft.recorded_on = declared_on, draft.utility.today()
    if first != draft.starts:
        draft.from_month = first
    draft.save()
    follow_up(draft.utility, draft.year)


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


def split_applies_from(declaration: Declaration) -> Month:
    """While a change waits for its split the earlier terms apply, and months that pass stay under them."""
    utility, year = declaration.utility, declaration.year
    if not changed_by(declaration) or year not in final_years(utility):
        return declaration.starts
    first, ending = (
        max(declaration.starts, first_open_month(declaration, utility.today())),
        ending_of(utility, year),
    )
    if first > (ending.last_month if ending else year.months[-1]):
        raise Refused(f"Every month of {year} under allocation has passed, so “{declaration}” changes none.")
    return first


@transaction.atomic
def agree_split(declaration: Declaration, percent: Decimal, authority: str) -> None:
    declaration.lock()
    if not awaits_split(declaration):
        raise Refused(f"“{declaration}” is not waiting for an agreed split.")
    declaration.agreed_percent, declaration.agreed_authority = percent, authority
    _check_agreed(declaration)
    today = declaration.recorded_on = declaration.utility.today()
    if (first := split_applies_from(declaration)) != declaration.starts:
        reason = "the split was agreed late, and past months keep their budgets"
        MovedMonth.objects.create(
            utility=declaration.utility,
            declaration=declaration,
            old=declaration.starts,
            new=first,
            reason=reason,
            moved_on=today,
        )
        declaration.from_month = first
    declaration.save()
    follow_up(declaration.utility, declaration.year)


def earliest_end(ended_on: date, year: Year) -> Month:
    """A resolution ends a shortage with the month before its own at the earliest."""
    return min(Month.of(ended_on) - 1, year.months[-1])


def first_open_end(utility: Utility, ended_on: date, year: Year) -> Month:
    """The earliest last month that leaves posted months and transfers alone."""
    moved = Transfer.objects.filter(utility=utility, status=Transfer.Status.EFFECTIVE)
    fixed = [last_posted(utility), *(Month.of(t.effective_on) for t in moved if t.effective_on)]
    return max([earliest_end(ended_on, year), *filter(None, fixed)])


@transaction.atomic
def end_shortage(
    utility: Utility, resolution: str, ended_on: date, last_month: Month | None = None
) -> Ending:
    """Allocations run to the end of `last_month`, by default the resolution's own."""
    utility.lock()
    if not (latest := open_year(utility)):
        raise Refused("There is no shortage to end.")
    _check_adopted(utility, ended_on)
    if last_month and last_month > latest.months[-1]:
        raise Refused(f"The shortage is declared only to {latest.months[-1].name}, so it cannot end later.")
    last_month = last_month or min(Month.of(ended_on), latest.months[-1])
    if last_month < (earliest := first_open_end(utility, ended_on, latest)):
        raise Refused(f"Past months stay as they were: the last month is {earliest.name} at the earliest.")
    ending = Ending(
        utility=utility,
        last_month=last_month,
        resolution=resolution,
        ended_on=ended_on,
        recorded_on=utility.today(),
    )
    apply_ending(ending, years_up_to(utility, latest))
    return ending


def years_up_to(utility: Utility, year: Year) -> list[Year]:
    """The years of the shortage, from its first to this one."""
    return [*(years_up_to(utility, year - 1) if goes_on_into(utility, year) else []), year]


def apply_ending(ending: Ending, years: list[Year]) -> None:
    """Saves the ending of the shortage of those years, and withdraws what was declared for after it."""
    utility = ending.utility
    for declaration in declared(utility).filter(year__in=years):
        if declaration.starts > ending.last_month:
            declaration.status = Declaration.Status.WITHDRAWN
            declaration.save()
    left = set(years) & set(declared_years(utility))
    for year in set(years) - left:
        allocations = Allocation.objects.filter(utility=utility, year=year)
        ending.set_aside += json.loads(json.dumps(list(allocations.values()), default=str))
        allocations.delete()
        reverse_year(utility, year)
    ending.year = max(left, default=None)
    ending.save()
    follow_up(utility, *(year for year in years if year >= utility.year_of(ending.ended_on) - 1))
