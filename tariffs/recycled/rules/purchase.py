"""The utility's purchase of replacement water."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction

from agencies.core.quantities.figures import rounded
from agencies.core.quantities.periods import Month


@dataclass(frozen=True)
class Lot:
    """Water from one source, on offer or bought, at a price for each acre-foot."""

    source: str
    af: Decimal
    price: Decimal

    @property
    def cost(self) -> Decimal:
        return rounded(Fraction(self.af) * Fraction(self.price))


def cheapest_first(needed: Decimal, offers: Iterable[Lot]) -> list[Lot]:
    """Equal prices go by name. The lots come to less than is needed only when the offers run out."""
    lots = []
    for offer in sorted(offers, key=lambda offer: (offer.price, offer.source)):
        if (taken := min(needed, offer.af)) > 0:
            lots.append(replace(offer, af=taken))
            needed -= taken
    return lots


def purchase_deadline(paid_on: date, months: int) -> date:
    """Returns the same day of a later month, or its last where that month is shorter."""
    return (Month.of(paid_on) + months).day(paid_on.day)
