"""The parts of a seasonal pumping schedule that span bills. Each bill itself is priced by the engine.

The schedule has the inputs `season`, `kwh`, `bill_type` and `carried`, the charges `customer`,
`connected_load` and `deferred`, and the figures `season_months` and `reconnection_months`.
`load` holds its other answers, such as {"horsepower": 50}.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal

from agencies.core.errors import Missing, Refused
from agencies.core.quantities.periods import DAY, Month, long_date
from agencies.core.quantities.working import WorkingStep
from tariffs.engine import Bill, Schedule, price_period, value_of
from tariffs.engine.answers import Answers

Versions = Sequence[tuple[date, Schedule]]
NOTHING = Decimal("0.00")
# A period of at least FULL_DAYS that ends up to SLACK_DAYS before a month may stand for that month.
FULL_DAYS, SLACK_DAYS = 25, 5


@dataclass(frozen=True)
class PumpingSeason:
    """The consecutive months that the customer designates; they may run over the new year."""

    first_month: int
    months: int = 6

    def covers(self, day: date) -> bool:
        return (day.month - self.first_month) % 12 < self.months

    def __str__(self) -> str:
        first = Month(2000, self.first_month)
        return f"{first.first:%B} to {(first + (self.months - 1)).first:%B}"


@dataclass(frozen=True)
class PumpedPeriod:
    """One billing period, both days included. It belongs to `month`, or else to that of its last day.

    `load` holds its own answers, where the equipment is not the same in every period.
    """

    first: date
    last: date
    kwh: Decimal
    opening: bool = False
    closing: bool = False
    load: Answers = field(default_factory=dict, hash=False)
    month: Month | None = None

    @property
    def billed_in(self) -> Month:
        return self.month or Month.of(self.last)

    def after(self, before: "PumpedPeriod | None") -> "PumpedPeriod":
        """Gives it the month after the period before, where a reading a few days early or late would miss it.

        Otherwise a month of the on season could have no bill, or two.
        """
        if self.month or not before or before.closing or self.first != before.last + DAY:
            return self
        due, days = before.billed_in + 1, (self.last - self.first).days + 1
        is_late = self.first <= due.last < self.last
        is_early = self.last < due.first <= self.last + DAY * SLACK_DAYS and self.first.day > 1
        return (
            replace(self, month=due)
            if is_late or (is_early and days >= FULL_DAYS and not before.opening)
            else self
        )

    @property
    def bill_type(self) -> str:
        return ("regular", "opening", "closing", "only")[self.opening + 2 * self.closing]


@dataclass(frozen=True)
class PumpingBill:
    reading: PumpedPeriod
    on_season: bool
    bill: Bill


@dataclass(frozen=True)
class SeasonCost:
    season: PumpingSeason
    total: Decimal
    bills: tuple[PumpingBill, ...]


def _figure(versions: Versions, name: str, day: date) -> int:
    if not (begun := [version for version in versions if version[0] <= day]):
        raise Missing(f"No rates are in force on {long_date(day)}.")
    return int(value_of(max(begun, key=lambda version: version[0])[1], name, {}))


def check_season(versions: Versions, season: PumpingSeason, day: date) -> None:
    shortest = _figure(versions, "season_months", day)
    if not (shortest <= season.months <= 12 and 1 <= season.first_month <= 12):
        raise Refused(f"The on season starts in a month from 1 to 12 and lasts {shortest} to 12 months.")


def _bill(
    versions: Versions, load: Answers, season: PumpingSeason, reading: PumpedPeriod, carried: Decimal
) -> Bill:
    answers = {
        "season": "on" if season.covers(reading.billed_in.last) else "off",
        "kwh": reading.kwh,
        "bill_type": reading.bill_type,
        "carried": carried,
    }
    return price_period(versions, {**load, **reading.load, **answers}, reading.first, reading.last)


def season_cost(
    versions: Versions,
    load: Answers,
    season: PumpingSeason,
    readings: Iterable[PumpedPeriod],
    carried: Decimal = NOTHING,
) -> SeasonCost:
    """Returns each period's bill, with a short opening bill carried into the next (Special
    Conditions 5 and 7).
    """
    bills: list[PumpingBill] = []
    for reading in sorted(readings, key=lambda reading: reading.first):
        if bills and reading.first <= bills[-1].reading.last:
            raise Refused(f"Two billing periods both include {long_date(reading.first)}.")
        check_season(versions, season, reading.last)
        reading = reading.after(bills[-1].reading if bills else None)
        bill = _bill(versions, load, season, reading, carried)
        bills.append(PumpingBill(reading, season.covers(reading.billed_in.last), bill))
        carried = -bill.amount("deferred")
    return SeasonCost(season, sum((each.bill.total for each in bills), NOTHING), tuple(bills))


def rank_seasons(versions: Versions, load: Answers, readings: Sequence[PumpedPeriod]) -> list[SeasonCost]:
    """Returns the twelve shortest seasons, cheapest first. A longer one can only cost as much or more."""
    if not readings:
        raise Missing("Give at least one month's use to compare seasons.")
    months = _figure(versions, "season_months", max(reading.last for reading in readings))
    costs = (season_cost(versions, load, PumpingSeason(first, months), readings) for first in range(1, 13))
    return sorted(costs, key=lambda cost: cost.total)


def reconnection(
    versions: Versions, load: Answers, season: PumpingSeason, cancelled: date, resumed: date
) -> Bill:
    """Returns what the days between the last day of service and the first of the new would have cost idle.

    Special Condition 3. A part month owes only its connected load charge, by days, since the closing or
    opening bill accounts for that month's customer charge.
    """
    if resumed <= cancelled:
        raise Refused(f"Service cannot resume on {long_date(resumed)}, as it ran to {long_date(cancelled)}.")
    check_season(versions, season, resumed)
    months = _figure(versions, "reconnection_months", resumed)
    within = resumed <= (Month.of(cancelled) + months).day(cancelled.day)
    dates, verdict = f"{long_date(cancelled)} to {long_date(resumed)}", "yes" if within else "no"
    step = WorkingStep(f"Reconnected within {months} months", dates, verdict, "Special Condition 3")
    lines, first = [], cancelled + DAY
    while within and first < resumed:
        month = Month.of(first)
        last = min(month.day(31), resumed - DAY)
        whole = (last - first).days + 1 == month.days
        idle = _bill(versions, load, season, PumpedPeriod(first, last, NOTHING, closing=not whole), NOTHING)
        due = ("connected_load", "customer") if whole else ("connected_load",)
        lines += [
            replace(line, label=f"{month.name}: {line.label}", clause=step.clause)
            for line in idle.lines
            if line.charge in due
        ]
        first = last + DAY
    return Bill(tuple(lines), sum((line.amount for line in lines), NOTHING), (step,))
