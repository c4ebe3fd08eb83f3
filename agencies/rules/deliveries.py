"""Checks that keep a delivery from being counted twice, or in the wrong unit."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from agencies.core.quantities.figures import number
from agencies.core.quantities.periods import Period

# Seasons move a city's use by a factor of two or three. The usual wrong units move it by hundreds.
FAR = 5
ENOUGH_HISTORY = 3


@dataclass(frozen=True)
class DeliveryKey:
    agency: int
    program: int
    connection: int | None
    period: Period


def double_count(new: DeliveryKey, old: DeliveryKey) -> str | None:
    """Says why two deliveries to one agency under one program would count the same water, if they would."""
    if new.period.first > old.period.last or old.period.first > new.period.last:
        return None
    if new.connection and old.connection and new.connection != old.connection:
        return None
    if new.period != old.period:
        return f"{new.period} overlaps the agency's figure for {old.period}, and would be counted twice"
    if new.connection == old.connection:
        return f"the agency already has a figure for {new.period}"
    return f"{new.period} has both the agency's total and a connection's figure, and would be counted twice"


def usual_daily_ccf(history: Sequence[Fraction | int]) -> Fraction | int | None:
    flows = sorted(flow for flow in history if flow)
    return flows[len(flows) // 2] if len(flows) >= ENOUGH_HISTORY else None


def far_from(figure: Fraction | int, usual: Fraction | int | None) -> str | None:
    """Returns “436 times” or “1/436 of” where a wrong unit is likelier than a change."""
    if not usual or not figure or Fraction(usual, FAR) <= figure <= usual * FAR:
        return None
    ratio = Fraction(figure, usual)
    return f"{number(ratio, 0)} times" if ratio > 1 else f"1/{number(1 / ratio, 0)} of"


def out_of_line(daily_ccf: Fraction | int, usual: Fraction | int | None, has_been_idle: bool) -> str | None:
    if usual and not daily_ccf and not has_been_idle:
        return "this will count as no water taken: if the figure has not arrived, leave the row out"
    size = far_from(daily_ccf, usual)
    return size and f"this is about {size} the agency's usual delivery: is the unit right?"
