"""Putting right a shortage's first or last month.

The bank gets correcting entries at once, and the calendar then corrects the notices that have gone out.
"""

from django.db import transaction

from agencies.core.errors import Refused
from agencies.core.quantities.periods import Month, Year
from shortage.plan.models import Allocation, Declaration, Ending
from shortage.plan.services.declaring import (
    apply_ending,
    earliest_end,
    earliest_month,
    follow_up,
    years_up_to,
)
from shortage.plan.services.supply import declared, ending_of

Status = Declaration.Status


def first_months(row: Declaration) -> tuple[Month, Month]:
    """The earliest and the latest month from which the declaration could apply."""
    if row.status != Status.DECLARED or not row.declared_on:
        raise Refused(f"“{row}” is not in force, so it has no first month to correct.")
    later = declared(row.utility).filter(year=row.year, change__gt=row.change)
    ending = ending_of(row.utility, row.year)
    latest = min([ending.last_month if ending else row.year.months[-1], *(each.starts for each in later)])
    return min(earliest_month(row, row.declared_on), latest), latest


def _years(ending: Ending) -> list[Year]:
    """The years of the shortage, with those that the ending overtook unless another shortage has followed."""
    utility = ending.utility
    years = set(years_up_to(utility, ending.year) if ending.year else [])
    if not any(row.starts > ending.last_month for row in declared(utility)):
        years |= {row.year for row in _overtaken(ending)}
    if not years:
        raise Refused("Another shortage has been declared since, and this one had no month under allocation.")
    return sorted(years)


def _overtaken(ending: Ending) -> list[Declaration]:
    rows = Declaration.objects.filter(
        utility=ending.utility, status=Status.WITHDRAWN, recorded_on__lte=ending.recorded_on
    )
    return [row for row in rows if row.starts > ending.last_month]


def last_months(ending: Ending) -> tuple[Month, Month]:
    """The earliest and the latest month with which the shortage could end."""
    year = _years(ending)[-1]
    return earliest_end(ending.ended_on, year), year.months[-1]


def _move(row: Declaration | Ending, old: Month, new: Month, reason: str) -> None:
    which, (earliest, latest) = (
        ("first", first_months(row)) if isinstance(row, Declaration) else ("last", last_months(row))
    )
    if new == old:
        raise Refused(f"The {which} month is {old.name} already.")
    if not earliest <= new <= latest:
        raise Refused(f"The {which} month can be from {earliest.name} to {latest.name}, not {new.name}.")
    if not reason.strip():
        raise Refused("Give the reason for the correction.")
    row.moves.create(
        utility=row.utility, old=old, new=new, reason=reason.strip(), moved_on=row.utility.today()
    )


@transaction.atomic
def correct_first_month(row: Declaration, month: Month, reason: str) -> None:
    row.lock()
    _move(row, row.starts, month, reason)
    row.from_month = month
    row.save()
    follow_up(row.utility, row.year)


@transaction.atomic
def correct_last_month(ending: Ending, month: Month, reason: str) -> None:
    """What the wrong month overtook comes back: declarations, allocations and own budgets."""
    ending.lock()
    _move(ending, ending.last_month, month, reason)
    years = _years(ending)
    for row in _overtaken(ending):
        if row.year in years and row.starts <= month:
            row.status = Status.DECLARED
            row.save()
            back = [stored for stored in ending.set_aside if stored["year"] == str(row.year)]
            Allocation.objects.bulk_create(Allocation(**stored) for stored in back)
            ending.set_aside = [stored for stored in ending.set_aside if stored not in back]
    ending.last_month = month
    apply_ending(ending, years)
