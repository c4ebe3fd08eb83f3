"""Each customer's share of the wholesale allocation (§2.2)."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from agencies.core.errors import Refused
from agencies.core.quantities.figures import apportion, ccf, in_unit
from agencies.core.quantities.periods import Month
from agencies.core.quantities.recording import money_rule
from agencies.core.quantities.style import aside, cite
from agencies.core.quantities.working import WorkingStep
from shortage.plan import clauses
from shortage.plan.rules.budgets import Monthly, exact_ccf, in_force


def written(share: Decimal) -> str:
    return f"{share.normalize():f}%"


def check_shares(shares: Mapping[str, Decimal]) -> None:
    """Percentages must add up to 100, but for what rounding them to their last place can explain.

    A whole number is taken as exact: 33.33 three times passes, and 50, 30 and 19.9 do not.
    """
    if negative := [party for party, share in shares.items() if share < 0]:
        raise Refused(
            *(f"The share of {party} is {written(shares[party])}, below zero." for party in negative)
        )
    total = sum(shares.values(), Decimal())
    last_places = [int(share.normalize().as_tuple().exponent) for share in shares.values() if share % 1]
    rounding = len(last_places) * Decimal("0.5").scaleb(min(last_places, default=0))
    if total != 100 and abs(total - 100) >= rounding:
        gap = f"{written(abs(total - 100))} too {'much' if total > 100 else 'little'}"
        raise Refused(f"The shares add up to {written(total)}, not 100%: {gap}{aside(clauses.TIER2)}.")


def allocate(wholesale: Fraction, shares: Mapping[str, Decimal]) -> dict[str, Fraction]:
    """Allocations to a hundredth of a CCF that add up to the wholesale allocation exactly."""
    check_shares(shares)
    return {party: Fraction(volume) for party, volume in apportion(wholesale, shares).items()}


@dataclass(frozen=True)
class AllocationBasis:
    """`wholesale` is the whole year's Tier 1 CCF under the declaration in force in each rationed month."""

    party: str
    shares: Mapping[str, Decimal]
    wholesale: Monthly
    schedule: Monthly


@money_rule("allocation", lambda budgets: [(m.name, each) for m, each in budgets.items()], write=exact_ccf)
def monthly_budgets(basis: AllocationBasis) -> dict[Month, Fraction]:
    own = {volume: allocate(volume, basis.shares)[basis.party] for volume in set(basis.wholesale.values())}
    return in_force(basis.schedule, {month: own[volume] for month, volume in basis.wholesale.items()})


def allocation_step(wholesale: Fraction, share: Decimal, total: Decimal, allocation: Fraction) -> WorkingStep:
    part = written(share) + ("" if total == 100 else f" ÷ {written(total)}")
    return WorkingStep(
        "Tier 2 allocation", f"{part} × {in_unit(wholesale)}", ccf(allocation, 2), cite(clauses.TIER2)
    )


def shares_by_purchases(purchases: Mapping[str, Fraction]) -> dict[str, Decimal]:
    """Suggests shares by past purchases. The customers' own Tier 2 formula is not part of the plan."""
    if not any(purchases.values()):
        raise Refused("There are no purchases from which to work out shares.")
    return apportion(100, purchases, 4)
