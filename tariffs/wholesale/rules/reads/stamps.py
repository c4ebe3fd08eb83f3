"""Where a read's time stamp falls: its local day, and its quarter hour within that day."""

import re
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

from agencies.core.quantities.parsing import YEARS, parse_date, tidy
from agencies.core.quantities.periods import DAY
from agencies.core.tables.conventions import DAY_ZERO, plain_date
from tariffs.wholesale.rules.reads import USUAL_READS

INTERVAL = timedelta(minutes=15)
MOST_READS = 104
SERIAL = re.compile(r"[2-6]\d{4}\.\d{1,20}", re.ASCII)
CLOCK = re.compile(
    r"(.+?)[ tT,]+(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)? ?(z|utc|[+-]\d\d:?\d\d)?", re.I
)


class Slot(NamedTuple):
    """In the hour that repeats when the clocks go back, a stamp's second read is `again` slots later."""

    day: int
    number: int
    again: int


@lru_cache(maxsize=4096)
def _midnight(day: date, zone: ZoneInfo) -> datetime:
    return datetime.combine(day, time(), zone).astimezone(UTC)


@lru_cache(maxsize=4096)
def reads_in(day: date, zone: ZoneInfo) -> int:
    """Counts a day's reads: 96, or 92 and 100 on the days when the clocks change."""
    return (_midnight(day + DAY, zone) - _midnight(day, zone)) // INTERVAL


def has_time(text: str) -> bool:
    return ":" in text or bool(SERIAL.fullmatch(text))


def _parse(text: str, order: str, ends: bool) -> datetime:
    try:
        return datetime.fromisoformat(text if ":" in text else "")
    except ValueError:
        match = CLOCK.fullmatch(tidy(text)) if len(text) < 100 else None
    if SERIAL.fullmatch(text):
        return datetime.combine(DAY_ZERO, time()) + timedelta(minutes=round(float(text) * 24 * 60))
    if not match:
        raise ValueError(f"“{text[:40]}” is not a date and time: write it as 2024-07-01 13:15")
    day, hour, minute, second, half, offset = match.groups("")
    hours = int(hour) % 12 + 12 * (half.lower() == "pm") if half and int(hour) <= 12 else int(hour)
    closing = (hours, int(minute), float(second or 0)) == (24, 0, 0)
    if (hours > 23 and not (closing and ends)) or int(minute) > 59 or int(second[:2] or 0) > 59:
        hint = "; if each time ends its quarter hour, say so (--stamps end)" * closing
        raise ValueError(f"“{text}” is not a time of day: the day runs from 00:00 to 23:45{hint}")
    zone = "Z" if offset.isalpha() else offset
    stamp = f"{parse_date(plain_date(day, order))}T{hours % 24:02}:{minute}:{second or '00'}{zone}"
    return datetime.fromisoformat(stamp) + DAY * closing


def locate(text: str, zone: ZoneInfo, order: str = "", ends: bool = False) -> Slot:
    """A stamp without an offset is the utility's local time. Raises ValueError with the cause.

    `order` is that of its month and day. A stamp that `ends` its quarter hour belongs to the one before.
    """
    slot = _starting_at(_parse(text, order, ends), text, zone)
    if not ends:
        return slot
    if slot.number:
        return Slot(slot.day, slot.number - 1, slot.again)
    return Slot(slot.day - 1, reads_in(date.fromordinal(slot.day - 1), zone) - 1, 0)


def _starting_at(moment: datetime, text: str, zone: ZoneInfo) -> Slot:
    if moment.year not in YEARS:
        raise ValueError(f"“{text}” is not between {YEARS[0]} and {YEARS[-1]}")
    if moment.microsecond:  # A spreadsheet keeps 15:30 as 15:29:59.999.
        moment = (moment + timedelta(seconds=0.5)).replace(microsecond=0)
    if moment.minute % 15 or moment.second:
        raise ValueError(f"“{text}” is not on a quarter hour")
    if moment.tzinfo is None and reads_in(moment.date(), zone) == USUAL_READS:
        return Slot(moment.toordinal(), moment.hour * 4 + moment.minute // 15, 0)
    again = 0
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=zone)
        again = (moment.replace(fold=1).astimezone(UTC) - moment.astimezone(UTC)) // INTERVAL
        if again < 0:
            raise ValueError(
                f"“{text}” was skipped when the clocks went forward in {zone.key}: "
                "if the meter keeps standard time, add its offset, such as -08:00"
            )
    day = moment.astimezone(zone).date()
    return Slot(day.toordinal(), (moment.astimezone(UTC) - _midnight(day, zone)) // INTERVAL, again)
