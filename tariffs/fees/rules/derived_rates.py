"""Writes a study's results into a schedule."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

from agencies.core.errors import Refused
from agencies.core.quantities.working import Working
from tariffs import engine


@dataclass(frozen=True)
class DerivedRate:
    charge: str
    when: str
    amount: Decimal
    working: Working


def _key(charge: str, when: str) -> tuple[str, frozenset[str]]:
    return charge.casefold(), frozenset("".join(when.casefold().split()).split(";"))


def rows_for(schedule: engine.Schedule, rates: Sequence[DerivedRate]) -> list[engine.RateRow]:
    """Returns the schedule's row for each rate. The order and spacing of conditions do not matter."""
    rows = {_key(row.charge, row.row.when): row for row in engine.rate_rows(schedule)}
    reasons = []
    for rate in rates:
        if _key(rate.charge, rate.when) not in rows:
            near = [f"“{row.row.when}”" for row in rows.values() if row.charge == rate.charge]
            choices = ", ".join(near or engine.scalable(schedule))
            wanted = f"rate “{rate.when}” of {rate.charge}" if near else f"charge {rate.charge}"
            reasons.append(f"The schedule has no {wanted}: choose from {choices}.")
    if reasons:
        raise Refused(*reasons)
    return [rows[_key(rate.charge, rate.when)] for rate in rates]


def applied(schedule: engine.Schedule, rates: Sequence[DerivedRate]) -> engine.Schedule:
    amounts = {
        row.row: f"{rate.amount:f}" for row, rate in zip(rows_for(schedule, rates), rates, strict=True)
    }
    return replace(schedule, rates=tuple(replace(r, value=amounts.get(r, r.value)) for r in schedule.rates))


def left_alone(schedule: engine.Schedule, rates: Sequence[DerivedRate]) -> list[engine.RateRow]:
    """Returns the dollar rates that the study does not set."""
    derived = rows_for(schedule, rates)
    return [
        row for row in engine.rate_rows(schedule) if row.figure and row.use != "figure" and row not in derived
    ]
