"""Turns a register's readings into the water between them, and that into months."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import groupby

from agencies.core.errors import Refused
from agencies.core.quantities.figures import apportion, figure
from agencies.core.quantities.periods import DAY, Month, long_date
from agencies.rules.prices import short

ACTUAL, ESTIMATED, REMOVED, INSTALLED = KINDS = ("actual", "estimated", "removed", "installed")
LONGEST_UNSHARED, CLOSING_DAYS, PLACES = 45, 5, 9
# A daily flow this many times above or below all of the usual ones is questioned.
UNUSUAL = 3


@dataclass(frozen=True)
class RegisterReading:
    """An installed meter may have a `multiplier` and `digits` of its own, which hold from then on."""

    day: date
    value: Decimal
    kind: str = ACTUAL
    month: Month | None = None
    multiplier: Decimal | None = None
    digits: int | None = None

    def __str__(self) -> str:
        return f"{self.value:f} on {long_date(self.day)}"


class ImpossibleReading(Refused):
    """`reading` cannot be right, or else the one `before` it cannot."""

    def __init__(
        self, reading: RegisterReading, column: str, cause: str, before: RegisterReading | None = None
    ) -> None:
        super().__init__(cause)
        self.reading, self.column, self.before = reading, column, before


@dataclass(frozen=True)
class MeteredInterval:
    """Runs from the day after one reading through the day of the next.

    It `is_evened` where a later reading showed an estimate at either end to be too high.
    """

    start: RegisterReading
    end: RegisterReading
    advance: Decimal
    multiplier: Decimal
    rolled_over: bool = False
    is_evened: bool = False

    @property
    def volume(self) -> Decimal:
        return short(Fraction(self.advance) * Fraction(self.multiplier), PLACES)

    @property
    def days(self) -> int:
        return (self.end.day - self.start.day).days

    @property
    def daily(self) -> Fraction:
        return Fraction(self.volume) / max(self.days, 1)

    @property
    def days_by_month(self) -> Counter[Month]:
        days = Counter(Month.of(self.start.day + timedelta(n + 1)) for n in range(self.days))
        return days or Counter([Month.of(self.end.day)])

    @property
    def shares(self) -> dict[Month, Decimal]:
        """Gives the water to the month with most days, or the later of two. A long interval is shared."""
        days = self.days_by_month
        if self.end.month or self.days <= LONGEST_UNSHARED:
            return {self.end.month or max(days, key=lambda month: (days[month], month)): self.volume}
        return {month: short(part, PLACES) for month, part in apportion(self.volume, days, PLACES).items()}


@dataclass(frozen=True)
class MeterLine:
    """An interval as an invoice shows it. `volume` is the part that belongs to the invoice's month."""

    meter: str
    unit: str
    interval: MeteredInterval
    volume: Decimal


def counted(readings: Iterable[RegisterReading]) -> list[RegisterReading]:
    """Sorts the readings. On one day an exchange stands in for any other, and an actual for an estimate."""
    kept = []
    ordered = sorted(readings, key=lambda reading: (reading.day, KINDS.index(reading.kind)))
    for _, group in groupby(ordered, key=lambda reading: reading.day):
        same_day = list(group)
        kept += [each for each in same_day if each.kind in (REMOVED, INSTALLED)] or same_day[:1]
    return kept


def intervals(
    readings: Iterable[RegisterReading], multiplier: Decimal, digits: int | None
) -> list[MeteredInterval]:
    """Raises ImpossibleReading for the first that cannot be right."""
    found: list[MeteredInterval] = []
    before = None
    for reading in counted(readings):
        if reading.kind == INSTALLED:
            multiplier, digits = reading.multiplier or multiplier, reading.digits or digits
        _check(reading, before, digits)
        if before and reading.kind != INSTALLED:
            advance, rolled = _advance(before, reading, digits, _estimated_so_far(found, before))
            found.append(MeteredInterval(before, reading, advance, multiplier, rolled))
            _even_out(found)
        before = reading
    return found


def _check(reading: RegisterReading, before: RegisterReading | None, digits: int | None) -> None:
    if digits and reading.value >= 10**digits:
        raise ImpossibleReading(reading, "reading", f"{reading} has more than the register's {digits} digits")
    if not before:
        return
    if before.kind == REMOVED and reading.kind != INSTALLED:
        cause = f"the meter was removed on {long_date(before.day)}, so the next reading must be “installed”"
        raise ImpossibleReading(reading, "kind", cause, before)
    if before.kind != REMOVED and reading.kind == INSTALLED:
        cause = (
            f"the meter installed on {long_date(reading.day)} needs the old one's last reading, as “removed”"
        )
        raise ImpossibleReading(reading, "kind", cause, before)
    if reading.month and not Month.of(before.day) <= reading.month <= Month.of(reading.day) + 1:
        cause = f"{reading.month.name} is not near the days since the reading of {long_date(before.day)}"
        raise ImpossibleReading(reading, "month", cause, before)


def _estimated_so_far(found: Sequence[MeteredInterval], before: RegisterReading) -> Decimal:
    """Says how far estimates have moved the register since it was last read."""
    steps = Decimal()
    for interval in reversed(found):
        if interval.end != before or before.kind != ESTIMATED:
            break
        steps, before = steps + interval.advance, interval.start
    return steps


def _advance(
    before: RegisterReading, reading: RegisterReading, digits: int | None, estimated: Decimal
) -> tuple[Decimal, bool]:
    """Gives the steps since the last reading, and whether the register rolled over on the way."""
    steps, round_trip = reading.value - before.value, 10 ** (digits or 0)
    if digits and 2 * steps > round_trip and round_trip - steps <= estimated:
        return steps - round_trip, False  # The estimate went past zero, and the register did not.
    if steps >= 0:
        return steps, False
    if digits and 2 * (steps + round_trip) < round_trip:
        return steps + round_trip, True
    if -steps <= estimated:
        return steps, False
    why = "too far for a rollover" if digits else "and a rollover needs the connection's digits"
    advice = (
        "If that one is wrong, correct it under Meter readings. "
        "If the meter was exchanged, enter its “removed” and “installed” readings"
    )
    raise ImpossibleReading(reading, "reading", f"{reading} is below {before}, {why}. {advice}", before)


def _even_out(found: list[MeteredInterval]) -> None:
    """Takes what an estimate overstated off the intervals that it closed, so that none is below zero."""
    index = len(found) - 1
    while (over := found[index].advance) < 0:
        found[index] = replace(found[index], advance=Decimal(), is_evened=True)
        index -= 1
        found[index] = replace(found[index], advance=found[index].advance + over, is_evened=True)


def by_month(
    found: Sequence[MeteredInterval],
    readings: Sequence[RegisterReading],
    starts: Month | None,
    ends: Month | None,
) -> dict[Month, Decimal]:
    """Gives each month that is known: it has a reading in its last five days or after it.

    Installing a meter opens the month in which service `starts`, and removing it closes the last.
    """
    volumes: dict[Month, Fraction] = defaultdict(Fraction)
    for interval in found:
        for month, share in interval.shares.items():
            volumes[month] += Fraction(share)
    first, last = readings[0], readings[-1]
    if first.kind == INSTALLED and starts == Month.of(first.day):
        volumes[Month.of(first.day)] += 0
    through = Month.of(last.day + DAY * CLOSING_DAYS) - 1
    if ends and last.kind == REMOVED:
        through = max(through, ends)
    month, known = min(volumes, default=through + 1), {}
    while month <= through:
        known[month] = short(volumes[month], PLACES)
        month += 1
    return known


def usual_flows(earlier: Sequence[MeteredInterval], day: date) -> list[Fraction]:
    """Gives the daily flow of a year before that day, the latest, and the median of the last twelve."""
    measured = [each for each in earlier if each.days >= CLOSING_DAYS and not each.is_evened]
    then, recent = day - DAY * 370, sorted(each.daily for each in measured[-12:])
    last_year = [each.daily for each in measured if each.start.day < then <= each.end.day]
    return [*last_year, measured[-1].daily, recent[len(recent) // 2]] if measured else []


def doubts(found: Sequence[MeteredInterval], index: int, unit: str) -> Iterator[str]:
    """Says why a reading that is possible may still be wrong."""
    interval = found[index]
    flows, daily = usual_flows(found[:index], interval.end.day), interval.daily
    gives = f"this gives {figure(interval.volume)} {unit} in {interval.days} days"
    if interval.is_evened:
        if interval.end.kind != ESTIMATED:
            yield f"this is below the estimate of {interval.start}, whose water is lowered to match"
    elif flows and not daily and all(flows) and interval.days >= CLOSING_DAYS:
        yield "the register has not moved since the last reading: is the meter stuck?"
    elif daily and any(flows) and not any(flow <= daily * UNUSUAL <= flow * UNUSUAL**2 for flow in flows):
        usual = next(filter(None, flows)) * max(interval.days, 1)
        yield f"{gives}{', by a rollover' * interval.rolled_over}, where about {figure(usual, 1)} is usual"


def expected_reading(
    readings: Sequence[RegisterReading], found: Sequence[MeteredInterval], digits: int | None, day: date
) -> Decimal | None:
    """Gives what the register would show on that day at the usual flow, or None where that is not known."""
    last, flows = readings[-1], usual_flows(found, day)
    if not flows or found[-1].end != last or last.kind == REMOVED or day <= last.day:
        return None
    digits = next((each.digits for each in reversed(readings) if each.digits), digits)
    value = last.value + short(flows[0] * (day - last.day).days / Fraction(found[-1].multiplier), 0)
    return value % 10**digits if digits else value
