"""A year-end forecast from a customer's own seasonal pattern. It is an estimate, and binds nobody."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from agencies.core.quantities.figures import ccf, percent, unit_figure
from agencies.core.quantities.periods import Month, name_months
from agencies.core.quantities.recording import money_rule
from agencies.core.quantities.working import Working, WorkingStep
from agencies.rules.purchases import Purchases

PATTERN_YEARS = 3


@dataclass(frozen=True)
class Forecast:
    """`ahead` is the CCF expected in each month that has no figure yet."""

    so_far: Fraction
    ahead: dict[Month, Fraction]
    working: Working

    @property
    def total(self) -> Fraction:
        return sum(self.ahead.values(), self.so_far)

    def with_months(self, months: Mapping[Month, Fraction | None], basis: str) -> "Forecast":
        """Returns the forecast with those figures in place of its own, in the months ahead that have one."""
        given = {month: each for month in self.ahead if (each := months.get(month)) is not None}
        changed = Forecast(self.so_far, self.ahead | given, ())
        step = WorkingStep(f"With {name_months(given)}", basis, ccf(changed.total))
        return Forecast(self.so_far, changed.ahead, (*self.working, step)) if given else self

    def changed_by(self, share: Fraction) -> "Forecast":
        """Returns the forecast as it would be if the months ahead were that much higher or lower."""
        ahead = {month: volume * (1 + share) for month, volume in self.ahead.items()}
        changed = Forecast(self.so_far, ahead, ())
        how = f"{ccf(self.so_far)} so far + {percent(1 + share)} × {ccf(self.total - self.so_far)} ahead"
        return Forecast(self.so_far, ahead, (*self.working, WorkingStep("What if", how, ccf(changed.total))))


@money_rule(
    "forecast",
    lambda found: [(f"Forecast, {m.name}", each) for m, each in found.ahead.items()] if found else [],
    write=ccf,
)
def forecast(current: Purchases, earlier: Sequence[Purchases]) -> Forecast | None:
    """The months ahead follow the latest complete years, at the level of this year's months so far.

    With no such year, each day ahead is taken to be like the days so far. None if there is nothing to go on.
    """
    if not current.missing:
        return Forecast(
            current.so_far, {}, (WorkingStep("Year's total", "Every month is in", ccf(current.so_far)),)
        )
    known, months = current.months, current.year.months
    past = sorted((each for each in earlier if each.is_monthly and each.so_far), key=lambda each: each.year)
    if past := past[-PATTERN_YEARS:]:
        columns = zip(*(each.months.values() for each in past), strict=True)
        pattern = {
            month: sum(seen, Fraction()) / len(past) for month, seen in zip(months, columns, strict=True)
        }
        source = f"Your average months in {', '.join(str(each.year) for each in past)}"
    elif known:
        pattern, source = (
            {month: Fraction(month.days) for month in months},
            "Each day alike, for lack of a full year",
        )
    else:
        return None
    usual, whole = sum((pattern[month] for month in known), Fraction()), sum(pattern.values(), Fraction())
    level = current.so_far / usual if usual else Fraction(1)
    ahead = {month: pattern[month] * level for month in current.missing}
    total = sum(ahead.values(), current.so_far)
    how = (
        f"{ccf(current.so_far)} ÷ {percent(usual / whole, 2)}" if usual else "So far, plus your usual months"
    )
    pattern_step = WorkingStep(
        "Seasonal pattern", source, f"{percent(usual / whole, 2)} falls in the months so far"
    )
    return Forecast(current.so_far, ahead, (pattern_step, WorkingStep("Forecast", how, ccf(total))))


def running_totals(current: Purchases, ahead: dict[Month, Fraction]) -> list[tuple[Decimal, Decimal | None]]:
    """Returns, by the end of each month: what has been bought, and what the forecast adds to that."""
    bought, expected, totals = Fraction(), Fraction(), []
    for month, volume in zip(current.year.months, current.by_month, strict=True):
        bought, expected = bought + (volume or 0), expected + ahead.get(month, 0)
        totals.append((unit_figure(bought), unit_figure(expected) if expected else None))
    return totals
