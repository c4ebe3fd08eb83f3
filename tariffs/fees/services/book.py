"""The fee book is the published schedules of the kind "fee"."""

from collections.abc import Collection, Iterable
from datetime import date
from decimal import Decimal
from fractions import Fraction

from django.db import transaction

from agencies.core.errors import Refused
from agencies.core.quantities.parsing import fold
from agencies.core.quantities.periods import DAY
from agencies.models import Utility
from tariffs.fees.models import IndexValue
from tariffs.fees.wording import fee_book
from tariffs.schedules.models import RateSchedule, Version
from tariffs.schedules.services.lookup import Timeline, timelines
from tariffs.schedules.services.versions import copy_version

FEE = RateSchedule.Kind.FEE


def is_published(utility: Utility) -> bool:
    return RateSchedule.objects.filter(utility=utility, kind=FEE, published=True).exists()


def published_on(utility: Utility, day: date) -> list[Version]:
    """Returns the published schedules in the order in which they were added, which is the book's."""
    versions = (line.find(day) for line in timelines(utility, FEE).values() if line.schedule.published)
    return sorted(filter(None, versions), key=lambda version: version.schedule_id)


def search(versions: Collection[Version], query: str) -> list[tuple[RateSchedule, fee_book.Fee]]:
    """Searches by whole words where any fee has them, so that “late” does not find every lateral."""

    def found(partly: bool) -> list[tuple[RateSchedule, fee_book.Fee]]:
        return [
            (version.schedule, fee)
            for version in versions
            for fee in fee_book.search(version.tables, version.schedule.name, query, partly)
        ]

    return found(partly=False) or found(partly=True)


def next_change(utility: Utility, codes: Collection[str]) -> date | None:
    """Returns the next day on which an adopted version of one of these schedules takes effect."""
    coming = Version.objects.filter(
        utility=utility,
        schedule__code__in=codes,
        status=Version.Status.ADOPTED,
        effective__gt=utility.today(),
    )
    return min(coming.values_list("effective", flat=True), default=None)


@transaction.atomic
def raise_by_index(
    schedules: Iterable[RateSchedule],
    earlier: IndexValue,
    later: IndexValue,
    effective: date,
    step: Decimal,
    direction: str,
) -> list[Version]:
    """Makes a draft of each schedule, with every price moved by the exact ratio of the two readings."""
    if fold(earlier.index) != fold(later.index):
        raise Refused(f"“{earlier.index}” and “{later.index}” are different indexes.")
    if later.month.first <= earlier.month.first:
        raise Refused(f"The later reading, {later.month.name}, must come after {earlier.month.name}.")
    percent = (Fraction(later.value) / Fraction(earlier.value) - 1) * 100
    label = f"{later.index}, {earlier.value} to {later.value}"
    drafts = []
    for schedule in schedules:
        base = Timeline(schedule).on(effective - DAY)
        draft = copy_version(base, effective, percent, step=step, direction=direction, label=label)
        if lost := fee_book.rounded_away(base.tables, draft.tables):
            raise Refused(
                f"Rounding to {step} would make {lost[0]} free in {schedule}. Choose a smaller step."
            )
        drafts.append(draft)
    return drafts
