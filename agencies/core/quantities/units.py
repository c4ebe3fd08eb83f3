"""Volumes are Fractions of CCF inside every rule; these convert at the edges."""

from dataclasses import dataclass
from fractions import Fraction

from agencies.core.quantities.figures import CCF_PER_AF as CCF_PER_AF
from agencies.core.quantities.figures import Exact, figure, rounded, unit_name, unit_size

UNITS = {"ccf": "CCF", "af": "AF", "gal": "gallons", "kgal": "thousand gallons", "mg": "MG", "mgd": "mgd"}


@dataclass(frozen=True)
class Units:
    """A utility's conversions. An mgd figure is an average over its period's real days."""

    gallons_per_ccf: Fraction = Fraction(748)

    @property
    def gallons(self) -> str:
        """Gallons per CCF, as working writes it."""
        return f"{rounded(self.gallons_per_ccf, 9).normalize():f}"

    @property
    def gallons_shown(self) -> str:
        """Gallons in one of the unit shown, as working writes it."""
        return figure(self.gallons_per_ccf * unit_size(), 9)

    def to_volume(self, days: int) -> str:
        """Writes what a flow in mgd is multiplied by to give a volume, in the order of doing the sum."""
        if unit_name() == "MG":
            return f"{days} days"
        return f"1,000,000 gallons × {days} days ÷ {self.gallons_shown} gallons per {unit_name()}"

    def to_ccf(self, volume: Exact, unit: str, days: int | None = None) -> Fraction:
        return Fraction(volume) * self._ccf_in(unit, days)

    def from_ccf(self, ccf: Exact, unit: str, days: int | None = None) -> Fraction:
        return Fraction(ccf) / self._ccf_in(unit, days)

    def _ccf_in(self, unit: str, days: int | None) -> Fraction:
        if unit == "ccf":
            return Fraction(1)
        if unit == "af":
            return CCF_PER_AF
        if unit != "mgd":
            return {"gal": 1, "kgal": 10**3, "mg": 10**6}[unit] / self.gallons_per_ccf
        if days is None:
            raise ValueError("mgd is an average, so it needs a period")
        return 10**6 * days / self.gallons_per_ccf
