"""Months, fiscal and calendar years, and single days. `str()` gives the form that is stored and exported."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import groupby

DAY = timedelta(days=1)


class Span:
    """Whole days from `first` to `last`, both included."""

    @property
    def first(self) -> date:
        return self._bounds()[0]

    @property
    def last(self) -> date:
        return self._bounds()[1] - DAY

    @property
    def days(self) -> int:
        first, after = self._bounds()
        return (after - first).days

    def __contains__(self, day: date) -> bool:
        return self.first <= day <= self.last

    def _bounds(self) -> tuple[date, date]:
        raise TypeError("a Span is a Day, a Month or a Year")


@dataclass(frozen=True, order=True)
class Day(Span):
    on: date

    def _bounds(self) -> tuple[date, date]:
        return self.on, self.on + DAY

    def __str__(self) -> str:
        return self.on.isoformat()


@dataclass(frozen=True, order=True)
class Month(Span):
    year: int
    month: int

    @classmethod
    def of(cls, day: date) -> "Month":
        return cls(day.year, day.month)

    def __add__(self, months: int) -> "Month":
        year, index = divmod(self.year * 12 + self.month - 1 + months, 12)
        return Month(year, index + 1)

    def __sub__(self, months: int) -> "Month":
        return self + -months

    def _bounds(self) -> tuple[date, date]:
        return date(self.year, self.month, 1), date(self.year + self.month // 12, self.month % 12 + 1, 1)

    def day(self, number: int) -> date:
        """Returns that day of the month, or its last where it is shorter."""
        return date(self.year, self.month, min(number, self.days))

    @property
    def name(self) -> str:
        return f"{self.first:%B %Y}"

    def __str__(self) -> str:
        return f"{self.year}-{self.month:02}"


@dataclass(frozen=True, order=True)
class Year(Span):
    """Twelve months: Year(2024) is FY2024-25 from July, and Year(2024, 1) is the calendar year."""

    starts: int
    first_month: int = 7

    @classmethod
    def of(cls, day: date, first_month: int = 7) -> "Year":
        return cls(day.year - (day.month < first_month), first_month)

    def __add__(self, years: int) -> "Year":
        return Year(self.starts + years, self.first_month)

    def __sub__(self, years: int) -> "Year":
        return self + -years

    def _bounds(self) -> tuple[date, date]:
        return date(self.starts, self.first_month, 1), date(self.starts + 1, self.first_month, 1)

    def starting_in(self, first_month: int) -> "Year":
        """Returns the year of the same name from that month.

        A calendar year is never taken for a fiscal one.
        """
        if (self.first_month == 1) != (first_month == 1):
            sort = "calendar" if first_month == 1 else "fiscal"
            first = self.starts - (first_month != 1)
            either = f"{Year(first, first_month)} or {Year(first + 1, first_month)}"
            raise ValueError(f"“{self}” is not a {sort} year: write it as {either}")
        return Year(self.starts, first_month)

    @property
    def months(self) -> tuple[Month, ...]:
        return tuple(Month(self.starts, self.first_month) + index for index in range(12))

    def __str__(self) -> str:
        return str(self.starts) if self.first_month == 1 else f"FY{self.starts}-{(self.starts + 1) % 100:02}"


Period = Day | Month | Year


def long_date(day: date) -> str:
    return f"{day:%B} {day.day}, {day.year}"


def name_months(months: Iterable[Month]) -> str:
    """Runs of months in words: "July 2024, October 2024 to March 2025"."""
    runs = [
        [month for _, month in run]
        for _, run in groupby(enumerate(sorted(months)), key=lambda pair: pair[1] - pair[0])
    ]
    return ", ".join(
        f"{run[0].name} to {run[-1].name}" if len(run) > 2 else ", ".join(month.name for month in run)
        for run in runs
    )
