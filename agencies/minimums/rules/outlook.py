"""Where a customer stands in the year under way, and what that is likely to cost."""

from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction

from agencies.core.quantities.units import Units
from agencies.minimums.rules.minimum_purchase import MinimumStanding, MinimumYear, assess
from agencies.rules.forecast import Forecast
from agencies.rules.purchases import Purchases, UnitRate


@dataclass(frozen=True)
class PurchaseOutlook:
    """In `minimums`, the other customers' purchases are their own forecasts."""

    code: str
    purchases: Purchases
    forecast: Forecast | None
    units: Units
    rates: tuple[UnitRate, ...]
    minimums: MinimumYear | None = None
    guarantee: Decimal | None = None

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
