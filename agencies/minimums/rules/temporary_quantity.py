"""How often a temporary quantity has been met (§3.07.C.1.f)."""

from dataclasses import dataclass
from fractions import Fraction

from agencies.core.quantities.figures import mgd
from agencies.core.quantities.periods import Year


@dataclass(frozen=True)
class TemporaryQuantity:
    """`purchases` is the mgd bought in each of its years so far, or None where a delivery is missing."""

    mgd: Fraction
    first_year: Year
    last_year: Year | None
    purchases: tuple[Fraction | None, ...]

    @property
    def years_met(self) -> int:
        """Counts the years that met the quantity itself.

        One that met only its rebound figure does not count.
        """
        return sum(bought is not None and bought >= self.mgd for bought in self.purchases)

    @property
    def status(self) -> str:
        count, unknown = len(self.purchases), self.purchases.count(None)
        term = f"from {self.first_year}" + (f" to {self.last_year}" if self.last_year else "")
        record = (
            f"met in {self.years_met} of {count} year{'s' * (count != 1)}" if count else "no year has ended"
        )
        return f"{mgd(self.mgd)} {term}: {record}" + (f" ({unknown} not known)" if unknown else "")
