"""What staff compare a draft with before they issue it."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from agencies.core.quantities.figures import dollars, number, percent
from agencies.core.quantities.periods import Month
from tariffs.billing.rules.lines import BilledLine, total


@dataclass(frozen=True)
class Figures:
    """A month's deliveries and its invoice or, if it was not `invoiced` here, what its rates come to."""

    month: Month
    volume: Decimal | None
    amount: Decimal | None
    invoiced: bool = False
    # What its water alone comes to, with no fixed charge, one-off charge or correction.
    water: Decimal | None = None


@dataclass(frozen=True)
class Review:
    unit: str
    now: Figures
    last_month: Figures
    last_year: Figures
    flags: tuple[str, ...] = ()

    def volume(self, figures: Figures) -> str:
        places = {"AF": 1, "MG": 2}.get(self.unit, 0)
        return "" if figures.volume is None else f"{number(figures.volume, places)} {self.unit}"


def change(now: Decimal | None, before: Decimal | None) -> str:
    if now is None or not before:
        return ""
    share = Fraction(now - before) / abs(Fraction(before))
    return f"{'−' if share < 0 else '+'}{percent(abs(share))}"


def water_cost(lines: Sequence[BilledLine]) -> Decimal:
    """Adds up the month's own water, whose lines all have a quantity."""
    own = (line for line in lines if line.kind == "water" and not line.is_correction and not line.charge)
    return total(line.amount for line in own if line.quantity)


def flags(
    now: Figures, last_month: Figures, last_year: Figures, lines: Sequence[BilledLine], limit: int
) -> list[str]:
    """Use follows the seasons, so last year's same month is the yardstick wherever it is known."""
    found = []
    before = last_month if last_year.volume is None else last_year
    if now.volume is not None and before.volume is not None:
        daily, usual = Fraction(now.volume) / now.month.days, Fraction(before.volume) / before.month.days
        if abs(daily - usual) * 100 > usual * limit:
            size = f"{percent(abs(daily / usual - 1), 0)} " if usual else ""
            found.append(
                f"Daily deliveries are {size}{'above' if daily > usual else 'below'} {before.month.name}."
            )
    if not found and now.volume and before.volume and before.water:
        # The usual water at a mistyped rate shows only in the money.
        ratio = Fraction(water_cost(lines) * before.volume) / Fraction(before.water * now.volume)
        if abs(ratio - 1) * 100 > limit:
            size = f"{percent(abs(ratio - 1), 0)} {'above' if ratio > 1 else 'below'}"
            found.append(f"The cost per unit of water is {size} {before.month.name}.")
    if amounts := [line.amount for line in lines if line.is_correction]:
        found.append(f"Corrections of {dollars(total(amounts))}.")
    if amounts := [line.amount for line in lines if line.charge]:
        found.append(f"One-off charges of {dollars(total(amounts))}.")
    return found
