"""A cutback's allocations, and the penalty for use above them. Volumes are in CCF."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction

from agencies.core.quantities.figures import ccf, dollars, figure, in_unit, percent, price, rounded
from agencies.core.quantities.periods import Month, Year, name_months
from agencies.core.quantities.recording import money_rule
from agencies.core.quantities.units import UNITS, Units
from agencies.core.quantities.working import Working, WorkingStep
from shortage.plan.rules.multipliers import Multiplier, band_names, fill_bands

ZERO = Fraction()


@dataclass(frozen=True)
class PenaltyRate:
    """Dollars per `unit`, on the water that is more than `over` percent above the allocation."""

    over: Decimal
    dollars: Decimal
    unit: str


@dataclass(frozen=True)
class CutMonth:
    """`history` has that month of each base year, and `entered` stands in for their average."""

    month: Month
    cut: Decimal
    history: tuple[tuple[Month, Fraction | None], ...]
    entered: Fraction | None = None
    adjustment: Fraction = ZERO
    reasons: tuple[str, ...] = ()

    @property
    def lacking(self) -> list[Month]:
        return [] if self.entered is not None else [month for month, used in self.history if used is None]

    @property
    def base(self) -> Fraction | None:
        if self.lacking:
            return None
        average = sum((used or ZERO for _, used in self.history), ZERO) / len(self.history)
        return max((average if self.entered is None else self.entered) + self.adjustment, ZERO)

    @property
    def allocation(self) -> Fraction | None:
        return None if self.base is None else self.base * (1 - Fraction(self.cut) / 100)

    def working(self, clause: str) -> Working:
        if self.base is None or self.allocation is None:
            return ()
        how = in_unit(self.entered) + " as entered" if self.entered is not None else ""
        how = how or f"({' + '.join(in_unit(used or 0) for _, used in self.history)}) ÷ {len(self.history)}"
        how += f" {'+' if self.adjustment > 0 else '−'} {in_unit(abs(self.adjustment))}" * bool(
            self.adjustment
        )
        how += f" ({'; '.join(self.reasons)})" if self.reasons else ""
        less = f"{in_unit(self.base)} less {figure(self.cut)}%"
        return (
            WorkingStep(f"Base for {self.month.name}", how, ccf(self.base, 2), clause),
            WorkingStep(f"Allocation for {self.month.name}", less, ccf(self.allocation, 2), clause),
        )


@dataclass(frozen=True)
class Comparison:
    """Months whose use is compared with their allocation taken together, under one set of rates."""

    months: tuple[CutMonth, ...]
    used: tuple[Fraction | None, ...]
    rates: tuple[PenaltyRate, ...]
    units: Units
    clause: str = ""

    @property
    def name(self) -> str:
        return name_months([each.month for each in self.months])

    @property
    def allocation(self) -> Fraction | None:
        return total([each.allocation for each in self.months])

    @property
    def over(self) -> Fraction | None:
        used, allowed = total(self.used), self.allocation
        return None if used is None or allowed is None else max(used - allowed, ZERO)

    def _bands(self) -> list[tuple[str, Fraction, PenaltyRate]]:
        """Gives each band's name, and the volume that falls in it, in the band's own unit."""
        bands = tuple(Multiplier(rate.over, rate.dollars) for rate in self.rates)
        volumes = fill_bands(self.over or ZERO, self.allocation or ZERO, bands)
        names = (
            band_names(bands)
            if bands[0].over == 0 or len(bands) > 1
            else [f"more than {bands[0].over}% over"]
        )
        parts = zip(names, volumes, self.rates, strict=True)
        return [(name, self.units.from_ccf(volume, rate.unit), rate) for name, volume, rate in parts]

    @property
    def penalty(self) -> Decimal | None:
        """It is rounded once. It is None while a delivery, a base or the rates are missing."""
        if self.over is None or not self.rates:
            return None
        return rounded(sum((volume * Fraction(rate.dollars) for _, volume, rate in self._bands()), ZERO))

    def working(self) -> Working:
        used, allowed, over = total(self.used), self.allocation, self.over
        if used is None or allowed is None or over is None:
            return ()
        share = f", or {percent(over / allowed)}" if over and allowed else ""
        how = f"{in_unit(used)} used − {in_unit(allowed)} allocated"
        steps = [
            WorkingStep(f"Over, {self.name}", how, f"{ccf(over, 2)}{share}" if over else "None", self.clause)
        ]
        if over and self.penalty is not None:
            for name, volume, rate in (band for band in self._bands() if band[1]):
                how = f"{figure(volume, 6)} {UNITS[rate.unit]} × {price(rate.dollars)}"
                steps.append(
                    WorkingStep(name.capitalize(), how, dollars(volume * Fraction(rate.dollars)), self.clause)
                )
            steps.append(
                WorkingStep("Penalty", "the bands added up, rounded once", dollars(self.penalty), self.clause)
            )
        return tuple(steps)


@money_rule("cutback-penalty", lambda penalty: [("Penalty", penalty)])
def penalty_of(comparison: Comparison) -> Decimal | None:
    return comparison.penalty


@dataclass(frozen=True)
class CutbackYear:
    """One customer's months under a cutback in one fiscal year: one comparison, or one for each month."""

    year: Year
    comparisons: tuple[Comparison, ...]
    clause: str = ""

    @property
    def months(self) -> list[CutMonth]:
        return [month for each in self.comparisons for month in each.months]

    @property
    def used(self) -> dict[Month, Fraction | None]:
        return {
            m.month: used for each in self.comparisons for m, used in zip(each.months, each.used, strict=True)
        }

    @property
    def penalty(self) -> Fraction | None:
        return total([each.penalty for each in self.comparisons])

    def pace(self) -> Fraction:
        """Gives use as a share of the base in the months that are in, or 1 before any is."""
        known = [(used, m.base) for m in self.months if (used := self.used[m.month]) is not None and m.base]
        return (
            sum((used for used, _ in known), ZERO) / sum(base for _, base in known) if known else Fraction(1)
        )

    def forecast(self) -> "CutbackYear":
        """Fills each month that has no figure yet with its base, at the pace so far."""
        pace = self.pace()
        ahead = {each.month: each.base * pace for each in self.months if each.base is not None}
        return replace(self, comparisons=tuple(_filled(each, ahead) for each in self.comparisons))

    def to_save(self) -> tuple[Fraction, Fraction]:
        """Gives what to save on the forecast in the months ahead, and the excess that no saving can undo."""
        save = lost = ZERO
        for known, expected in zip(self.comparisons, self.forecast().comparisons, strict=True):
            ahead = (total(expected.used) or ZERO) - sum(filter(None, known.used), ZERO)
            save += min(expected.over or ZERO, ahead)
            lost += max((expected.over or ZERO) - ahead, ZERO)
        return save, lost

    def working(self) -> Working:
        allocations = (step for month in self.months for step in month.working(self.clause))
        return (*allocations, *(step for each in self.comparisons for step in each.working()))


def _filled(comparison: Comparison, ahead: Mapping[Month, Fraction]) -> Comparison:
    pairs = zip(comparison.months, comparison.used, strict=True)
    return replace(comparison, used=tuple(ahead.get(m.month) if used is None else used for m, used in pairs))


def total(figures: Sequence[Fraction | Decimal | None]) -> Fraction | None:
    """Adds the figures up, unless one is missing."""
    return None if None in figures else sum((Fraction(each or 0) for each in figures), ZERO)
