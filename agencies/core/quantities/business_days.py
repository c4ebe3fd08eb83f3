"""Business days: Monday to Friday, less public holidays."""

from datetime import date

from agencies.core.quantities.periods import DAY


def add_business_days(day: date, count: int, region: str = "US-CA") -> date:
    """Returns the count-th business day after `day`. A region is a country, or a country and state."""
    import holidays

    country, _, state = region.partition("-")
    closed = holidays.country_holidays(country, subdiv=state or None)
    while count:
        day += DAY
        count -= day.weekday() < 5 and day not in closed
    return day
