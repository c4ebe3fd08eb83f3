"""Rates that follow an index, or pass on a wholesaler's increase."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from math import floor

from agencies.core.quantities.figures import dollars, percent, price
from agencies.core.quantities.periods import Month, long_date
from agencies.core.quantities.recording import money_rule
from agencies.core.quantities.style import aside
from agencies.core.quantities.working import Working, WorkingStep
from tariffs.engine import Schedule, rate_rows
from tariffs.ratecases.rules.law import Timetable

INDEX, PASS_THROUGH = "index", "pass-through"


@dataclass(frozen=True)
class Escalator:
    """`cap` is an index's most in a year, in percent; `share` the retail dollars for a wholesale one."""

    kind: str
    follows: str
    charges: tuple[str, ...]
    starts: date
    cap: Decimal | None = None
    share: Decimal = Decimal(1)

    def against(self, day: date, times: Timetable, last: date | None = None) -> Iterator[str]:
        """Says why it could not change rates on that day. `last` is the day of its latest adjustment."""
        limit = times.law.schedule
        if day < self.starts:
            yield f"The notice allows no adjustment before {long_date(self.starts)}."
        if day <= times.steps[0]:
            yield f"An adjustment must come after the first rates, of {long_date(times.steps[0])}."
        if day > times.adjustments_end:
            yield (
                f"Adjustments last {limit.count} years at most, to {long_date(times.adjustments_end)}. "
                f"One on {long_date(day)} needs a new rate case{aside(limit.clause)}."
            )
        if last and self.kind == INDEX and day < Month(last.year + 1, last.month).day(last.day):
            yield f"An index adjusts rates once a year, and it last did on {long_date(last)}."


def unadjustable(schedule: Schedule, clause: Escalator) -> Iterator[str]:
    """Names each rate of the clause's charges that rests on something else, and has no figure to move."""
    for rate in rate_rows(schedule):
        if rate.charge in clause.charges and rate.formula and rate.amount is None:
            yield f"an automatic adjustment names “{rate.charge}”, but cannot move “{rate.row.value}”"


@money_rule(
    "adjustment",
    lambda found: [(rate.label, rate.amount) for rate in rate_rows(found[0])],
    write=lambda rate: dollars(rate, 4),
)
def adjusted(
    schedule: Schedule, clause: Escalator, earlier: Decimal, later: Decimal, source: str = ""
) -> tuple[Schedule, Working]:
    """Each rate is rounded down, in the places that it is written in, so none exceeds what was noticed."""
    factor, added = Fraction(1), Decimal(0)
    if clause.kind == INDEX:
        factor = Fraction(later) / Fraction(earlier)
        how = f"× {later:,f} ÷ {earlier:,f}"
        steps = [
            WorkingStep(clause.follows, f"{later:,f} ÷ {earlier:,f} − 1", percent(factor - 1, 2), source)
        ]
        if clause.cap is not None and factor > (most := 1 + Fraction(clause.cap) / 100):
            factor, how = most, f"× (1 + {clause.cap:f}%)"
            steps.append(WorkingStep("The most allowed in a year", "as noticed", f"{clause.cap:f}%"))
    else:
        added = (later - earlier) * clause.share
        how, rise = (
            f"{'−' if added < 0 else '+'} {price(abs(added))}",
            f"({price(later)} − {price(earlier)}) × {clause.share:f}",
        )
        steps = [WorkingStep(clause.follows, rise, price(added), source)]
    values = {}
    for rate in rate_rows(schedule):
        if rate.charge in clause.charges and rate.use != "figure" and (old := rate.amount):
            places = max(len(f"{old:f}".partition(".")[2]), 2)
            exact = Fraction(old) * factor + Fraction(added)
            new = Decimal(floor((max(exact, 0) if old > 0 else exact) * 10**places)).scaleb(-places)
            values[rate.row] = f"{'up to ' * rate.text.startswith('Up to')}{new:f}"
            name = ", ".join(filter(None, [rate.label, rate.applies, rate.tier]))
            steps.append(WorkingStep(name, f"{price(old)} {how}, rounded down", price(new)))
    rates = tuple(replace(row, value=values.get(row, row.value)) for row in schedule.rates)
    return replace(schedule, rates=rates), tuple(steps)
