"""What is left to replace once documents are verified, and the surcharge on it."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from agencies.core.quantities.figures import af, dollars, figure, price, rounded
from agencies.core.quantities.recording import money_rule
from agencies.core.quantities.working import Working, WorkingStep
from tariffs.recycled.rules.reconciliation import NONE, UseReconciliation


@dataclass(frozen=True)
class ReplacementPosition:
    """An agency's year, with the groundwater and the entitlement whose transfer has been verified."""

    reconciled: UseReconciliation
    groundwater: Decimal = NONE
    acquired: Decimal = NONE
    sold: Decimal = NONE
    clause: str = ""

    @property
    def surplus(self) -> Decimal:
        return max(self.reconciled.surplus - self.sold, NONE)

    @property
    def oversold(self) -> Decimal:
        """A correction can show that a seller parted with entitlement that it had used."""
        return max(self.sold - self.reconciled.surplus, NONE)

    @property
    def to_replace(self) -> Decimal:
        return self.reconciled.excess + self.oversold

    @property
    def unreplaced(self) -> Decimal:
        return max(self.to_replace - self.groundwater - self.acquired, NONE)

    @property
    def working(self) -> Working:
        steps, spare, sold = [], figure(self.reconciled.surplus), f"{figure(self.sold)} passed to others"
        if self.oversold:
            steps.append(("Passed on beyond the surplus", f"{sold} − {spare}", af(self.oversold)))
        elif self.sold:
            steps.append(("Surplus that earns credits", f"{spare} − {sold}", af(self.surplus)))
        if self.to_replace:
            parts = {"stored groundwater": self.groundwater, "acquired entitlement": self.acquired}
            less = "".join(f" − {figure(volume)} {name}" for name, volume in parts.items() if volume)
            how = figure(self.to_replace) + (less or ", with no replacement water verified")
            floor = ", but never below zero" * (self.groundwater + self.acquired > self.to_replace)
            steps.append(("Not replaced", how + floor, af(self.unreplaced)))
        return (*self.reconciled.working, *(WorkingStep(*step, self.clause) for step in steps))


@dataclass(frozen=True)
class PricedSurcharge:
    amount: Decimal
    working: Working = ()


@money_rule("recycled-surcharge", lambda priced: [("Surcharge", priced.amount)])
def surcharge(volume: Decimal, rate: Decimal, clause: str = "") -> PricedSurcharge:
    amount = rounded(Fraction(volume) * Fraction(rate))
    return PricedSurcharge(
        amount, (WorkingStep("Surcharge", f"{af(volume, 9)} × {price(rate)}", dollars(amount), clause),)
    )
