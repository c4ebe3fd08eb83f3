"""Business days: Monday to Friday, less public holidays or a utility's own."""

import calendar
import re
from collections.abc import Container
from datetime import date

from agencies.core.quantities.parsing import parse_date
from agencies.core.quantities.periods import DAY, Month

MONTHS = [name.lower() for name in calendar.month_name]
WEEKDAYS = [name.lower() for name in calendar.day_name]
PLACES = {"first": 0, "second": 1, "third": 2, "fourth": 3, "last": -1}
MONTH = f"({'|'.join(MONTHS[1:])})"
BY_WEEKDAY = rf"(?:the )?(day after (?:the )?)?({'|'.join(PLACES)}) ({'|'.join(WEEKDAYS)}) (?:of|in) {MONTH}"
HOW = "write it as July 4, as second Monday of October or, for one year only, as 2026-12-24"


def holiday_in(rule: str, year: int) -> date | None:
    """Returns the day off that the words give in that year, or raises ValueError.

    A yearly date that falls on a Saturday is kept on the Friday, and one on a Sunday on the Monday.
    """
    words = " ".join(rule.lower().split())
    if found := re.fullmatch(BY_WEEKDAY, words):
        month = Month(year, MONTHS.index(found[4]))
        days = (month.day(number) for number in range(1, month.days + 1))
        day = [day for day in days if WEEKDAYS[day.weekday()] == found[3]][PLACES[found[2]]]
        return day + DAY * bool(found[1])
    try:
        if found := re.fullmatch(rf"{MONTH} (\d\d?)", words):
            day = date(2001, MONTHS.index(found[1]), int(found[2])).replace(year=year)
            return day + DAY * {5: -1, 6: 1}.get(day.weekday(), 0)
        day = parse_date(rule)
    except ValueError:
        raise ValueError(f"“{rule}” is not a day: {HOW}") from None
    return day if day.year == year else None


def public_holidays(region: str, *years: int) -> dict[date, str]:
    """A region is a country, or a country and state. The result answers for any year that it is asked."""
    import holidays

    country, _, state = region.partition("-")
    return holidays.country_holidays(country, subdiv=state or None, years=years)


def add_business_days(
    day: date, count: int, region: str = "US-CA", closed: Container[date] | None = None
) -> date:
    """Returns the count-th business day after `day`. The days in `closed` replace the region's holidays."""
    closed = public_holidays(region) if closed is None else closed
    while count:
        day += DAY
        count -= day.weekday() < 5 and day not in closed
    return day
