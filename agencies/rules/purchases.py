"""What one customer bought in one year, and at what rate."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from agencies.core.quantities.figures import ccf, figure, mgd, price, unit_name, unit_size
from agencies.core.quantities.periods import Month, Year
from agencies.core.quantities.units import UNITS, Units
from agencies.core.quantities.working import WorkingStep


@dataclass(frozen=True)
class Purchases:
    """In CCF. A month with no figure is None, never zero; `lump` is known only for the whole year."""

    year: Year
    by_month: tuple[Fraction | None, ...] = (None,) * 12
    lump: Fraction | None = None

    @property
    def months(self) -> dict[Month, Fraction]:
        pairs = zip(self.year.months, self.by_month, strict=True)
        return {month: volume for month, volume in pairs if volume is not None}

    @property
    def missing(self) -> tuple[Month, ...]:
        pairs = zip(self.year.months, self.by_month, strict=True)
        return tuple(month for month, volume in pairs if volume is None and self.lump is None)

    @property
    def so_far(self) -> Fraction:
        return sum(filter(None, self.by_month), self.lump or Fraction())

    @property
    def total(self) -> Fraction | None:
        return None if self.missing else self.so_far

    @property
    def is_monthly(self) -> bool:
        """Says whether each of the twelve months is known."""
        return self.lump is None and not self.missing


@dataclass(frozen=True)
class UnitRate:
    """`basis` says where the rate comes from, if it is not the single wholesale rate."""

    dollars: Decimal
    unit: str
    effective: date
    basis: str = ""

    def per_ccf(self, units: Units) -> Fraction:
        return Fraction(self.dollars) / units.to_ccf(1, self.unit)

    def applied_to(self, volume: Fraction, units: Units, places: int = 2) -> str:
        """Writes the sum for a working, with the conversion where the rate is per another unit."""
        ratio, ours, its = units.to_ccf(1, self.unit) / unit_size(), unit_name(), UNITS[self.unit]
        if ratio == 1:
            return f"{ccf(volume, places)} at {self}"
        if ratio < 1 and ours != "CCF":
            return f"{ccf(volume, places)} × {figure(1 / ratio, 9)} {its} per {ours} at {self}"
        return f"{ccf(volume, places)} ÷ {figure(ratio, 9)} {ours} per {its} at {self}"

    def __str__(self) -> str:
        return f"{price(self.dollars)} per {UNITS[self.unit]}" + (f" ({self.basis})" if self.basis else "")


def rate_in_force(rates: Iterable[UnitRate], day: date) -> UnitRate | None:
    return max(
        (rate for rate in rates if rate.effective <= day), key=lambda rate: rate.effective, default=None
    )


def daily_average(volume: Fraction, year: Year, units: Units, label: str = "Daily average") -> WorkingStep:
    calculation = f"{ccf(volume, 2)} × {units.gallons_shown} gallons ÷ {year.days} days ÷ 1,000,000"
    if unit_name() == "MG":
        calculation = f"{ccf(volume, 2)} ÷ {year.days} days"
    return WorkingStep(label, calculation, mgd(units.from_ccf(volume, "mgd", year.days)))
