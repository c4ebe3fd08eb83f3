"""Where a customer stands in the year under way, and what that is likely to cost."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction

from agencies.core.quantities.periods import Month
from agencies.core.quantities.units import Units
from agencies.minimums.rules.minimum_purchase import MinimumStanding, MinimumYear, assess
from agencies.rules.forecast import Forecast
from agencies.rules.prices import DeliveredWater, OwedItem, price_water, short
from agencies.rules.purchases import Purchases, UnitRate


@dataclass(frozen=True)
class PurchaseOutlook:
    """In `minimums`, the other customers' purchases are their own forecasts.

    `price` gives a month's lines: for a volume in CCF or, given None, for the deliveries on record.
    """

    code: str
    purchases: Purchases
    forecast: Forecast | None
    units: Units
    rates: tuple[UnitRate, ...]
    minimums: MinimumYear | None = None
    guarantee: Decimal | None = None
    price: Callable[[Month, Fraction | None], Sequence[OwedItem]] | None = None

    def lines(self, month: Month, planned: Fraction | None = None) -> Sequence[OwedItem]:
        """Prices a month at `rates` where no `price` is given. Raises Refused if it has no price."""
        if self.price:
            return self.price(month, planned)
        volume = short(self.purchases.months[month] if planned is None else planned, 9)
        water = DeliveredWater("water", "Water", True, "", volume, "ccf")
        return list(price_water(month, water, self.rates, self.units))

    def flow(self, volume: Fraction) -> Fraction:
        return self.units.from_ccf(volume, "mgd", self.purchases.year.days)

    def volume(self, flow: Fraction | Decimal) -> Fraction:
        return self.units.to_ccf(flow, "mgd", self.purchases.year.days)

    @property
    def standing(self) -> MinimumStanding | None:
        if not self.minimums:
            return None
        expected = self.flow(self.forecast.total) if self.forecast else None
        customers = (
            replace(c, purchased=expected) if c.code == self.code else c for c in self.minimums.customers
        )
        return assess(replace(self.minimums, customers=tuple(customers))).standings[self.code]
