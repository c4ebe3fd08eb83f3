"""What a reduction would mean for each customer, before anything is declared."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from agencies.core.quantities.periods import Year
from agencies.core.quantities.units import Units
from shortage.plan.rules.tier1 import AgreedSplit, AvailableSupply, ShortagePlan, Tier1, split_supply
from shortage.plan.rules.tier2 import allocate


@dataclass(frozen=True)
class Scenario:
    """`assumed` marks a reduction beyond the table, for which the last band stands in for an agreement."""

    tier1: Tier1
    allocations: dict[str, Fraction]
    assumed: bool


def imagine(
    supply: AvailableSupply, shares: Mapping[str, Decimal], plan: ShortagePlan, year: Year, units: Units
) -> Scenario:
    last_band = max(plan.bands, key=lambda band: band.up_to)
    tier1 = split_supply(supply, plan, AgreedSplit(1 - last_band.retail, "assumed to be the last band's"))
    allocations = allocate(units.to_ccf(tier1.wholesale, "mgd", year.days), shares)
    return Scenario(tier1, allocations, supply.reduction > plan.limit)


def cut(allocation: Fraction, purchases: Fraction) -> Fraction | None:
    """Returns the cut, which is below zero where the allocation is more than the customer bought."""
    return 1 - allocation / purchases if purchases else None
