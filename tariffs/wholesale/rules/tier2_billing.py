"""Which water is above the Tier 1 Maximum, and on which invoice its Tier 2 difference falls (§4.3).

Only volumes are found here. The rate schedule prices them, at the rates of the month of delivery.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from agencies.core.quantities.figures import af
from agencies.core.quantities.periods import Month, Year
from agencies.core.quantities.recording import Amounts, ByMonth, money_rule
from agencies.core.quantities.style import cite
from agencies.core.quantities.working import Working, WorkingStep
from tariffs.wholesale import clauses
from tariffs.wholesale.rules.purchase_order import Order

CLAUSE = clauses.TIER2


@dataclass(frozen=True)
class Tier2Water:
    delivered: Month
    billed: Month
    af: Fraction
    working: Working


@dataclass(frozen=True)
class Tier2Position:
    """`accrued` is the outcome of the year-five test: None before it, and without a purchase order."""

    maximum: Fraction
    purchased: Fraction
    tier2: tuple[Tier2Water, ...]
    working: Working
    accrued: bool | None = None

    @property
    def above(self) -> Fraction:
        return sum((water.af for water in self.tier2), Fraction())

    @property
    def headroom(self) -> Fraction:
        return max(self.maximum - (self.purchased - self.above), Fraction())


def _crossings(
    purchases: Mapping[Month, Fraction], ceilings: Mapping[Month, Fraction], not_before: Month
) -> tuple[Tier2Water, ...]:
    """Water billed at Tier 2 stays there, and uses up none of a later, higher ceiling."""
    found, tier1 = [], Fraction()
    for month, ceiling in ceilings.items():
        bought = purchases.get(month, Fraction())
        if (above := tier1 + bought - ceiling) > 0:
            how = f"{af(tier1)} at Tier 1 so far + {af(bought)} in {month.name} − {af(ceiling)}"
            step = WorkingStep("Above the Tier 1 Maximum", how, af(above), cite(CLAUSE))
            found.append(Tier2Water(month, max(month, not_before), above, (step,)))
        tier1 = min(tier1 + bought, ceiling)
    return tuple(found)


def _bought(purchases: Mapping[Month, Fraction], months: list[Month]) -> Fraction:
    return sum((purchases.get(month, Fraction()) for month in months), Fraction())


def _volumes(position: Tier2Position) -> Amounts:
    return [(f"Tier 2 water of {water.delivered.name}", water.af) for water in position.tier2]


@money_rule("yearly-tier2", _volumes, write=af, purchases=ByMonth)
def yearly_position(purchases: Mapping[Month, Fraction], maximum: Fraction, through: Month) -> Tier2Position:
    """Without a purchase order each calendar year stands alone, and Tier 2 is billed as it accrues."""
    months = [month for month in Year(through.year, 1).months if month <= through]
    tier2 = _crossings(purchases, dict.fromkeys(months, maximum), months[0])
    return Tier2Position(maximum, _bought(purchases, months), tier2, ())


@money_rule("cumulative-tier2", _volumes, write=af, purchases=ByMonth)
def cumulative_position(
    order: Order,
    purchases: Mapping[Month, Fraction],
    annual: Mapping[int, Fraction],
    through: Month,
    test_year: int = 5,
) -> Tier2Position:
    """With a purchase order the maximum is cumulative: `annual[year]` times the years that it covers.

    An agency within its maximum at the end of the test year settles at the end of the term. One above it
    pays then, and afterwards in each month in which it passes the maximum of the years begun.
    """
    months = [month for month in order.months if month <= through]
    tested_on = Month(order.first_year + test_year - 1, 12)
    accrued: bool | None = None
    working: Working = ()
    if tested_on in months:
        bought, allowed = _bought(purchases, months[: 12 * test_year]), annual[tested_on.year] * test_year
        accrued = bought > allowed
        how = f"{af(bought)} purchased against {test_year} × {af(annual[tested_on.year])}"
        outcome = "above: billed as it accrues" if accrued else "within: settled when the term ends"
        working = (WorkingStep(f"Test at the end of {tested_on.year}", how, outcome, cite(CLAUSE)),)
    year = months[-1].year
    covered = year - order.first_year + 1 if accrued else order.years
    maximum = annual[year] * covered
    working += (
        WorkingStep(
            "Tier 1 Maximum",
            f"{af(annual[year])} × {covered} years",
            af(maximum),
            cite(clauses.TIER1_MAXIMUM),
        ),
    )
    if accrued:
        years = {month: max(month.year, tested_on.year) for month in months}
        ceilings = {month: annual[year] * (year - order.first_year + 1) for month, year in years.items()}
        tier2 = _crossings(purchases, ceilings, tested_on)
    else:
        tier2 = _crossings(purchases, dict.fromkeys(months, maximum), order.months[-1])
    return Tier2Position(maximum, _bought(purchases, months), tier2, working, accrued)
