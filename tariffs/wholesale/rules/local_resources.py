"""The Local Resources Program: its effective rate, and the incentive on a project's production (§8)."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from agencies.core.quantities.figures import af, dollars, rounded
from agencies.core.quantities.periods import Month
from agencies.core.quantities.recording import money_rule
from agencies.core.quantities.style import cite
from agencies.core.quantities.working import Working, WorkingStep
from tariffs.wholesale import clauses


@dataclass(frozen=True)
class AverageRate:
    rate: Decimal
    working: Working


@dataclass(frozen=True)
class Agreement:
    """`rate` is the most that a sliding scale pays per acre-foot, or what a fixed incentive pays."""

    first_month: Month
    years: int
    rate: Decimal
    sliding: bool

    def covers(self, month: Month) -> bool:
        return self.first_month <= month < self.first_month + 12 * self.years


@dataclass(frozen=True)
class Incentive:
    rate: Decimal
    amount: Decimal
    working: Working


@money_rule("effective-rate", lambda found: [("Effective rate", found.rate)])
def effective_rate(
    treated: Fraction,
    tier2_difference: Fraction,
    tier1_sales: Fraction,
    tier2_sales: Fraction,
    capacity: Decimal,
) -> AverageRate:
    """Works out the rate from the Tier 1 treated rate, expected sales and Capacity Charges, to the dollar."""
    sales = tier1_sales + tier2_sales
    weighted, peaking = treated + tier2_difference * tier2_sales / sales, Fraction(capacity) / sales
    rate = rounded(weighted + peaking, 0)
    how = (
        f"{dollars(treated)} for treated Tier 1 water + {dollars(tier2_difference)} more at Tier 2 "
        f"× {af(tier2_sales)} of {af(sales)}"
    )
    return AverageRate(
        rate,
        (
            WorkingStep(
                "Treated rate, weighted by expected sales",
                how,
                dollars(weighted),
                cite(clauses.EFFECTIVE_RATE),
            ),
            WorkingStep(
                "Capacity Charge per acre-foot",
                f"{dollars(capacity)} from all agencies ÷ {af(sales)}",
                dollars(peaking),
                cite(clauses.EFFECTIVE_RATE),
            ),
            WorkingStep(
                "Effective rate",
                f"{dollars(weighted)} + {dollars(peaking)}, to the dollar",
                dollars(rate, 0),
                cite(clauses.EFFECTIVE_RATE),
            ),
        ),
    )


@money_rule("incentive", lambda paid: [("Incentive", paid.amount)])
def incentive(agreement: Agreement, month: Month, produced: Fraction, cost_above_rate: Decimal) -> Incentive:
    """A sliding scale pays what the project's unit cost exceeds the effective rate by, up to its limit."""
    if not agreement.covers(month):
        rate, how = Decimal(0), f"{month.name} is outside the {agreement.years} years of the agreement"
    elif agreement.sliding:
        rate = min(max(cost_above_rate, Decimal(0)), agreement.rate)
        how = f"{dollars(cost_above_rate)}, kept between $0 and {dollars(agreement.rate)}"
    else:
        rate, how = agreement.rate, "fixed by the agreement"
    amount = rounded(produced * Fraction(rate))
    return Incentive(
        rate,
        amount,
        (
            WorkingStep("Incentive per acre-foot", how, dollars(rate), cite(clauses.INCENTIVE)),
            WorkingStep(
                "Incentive", f"{af(produced)} × {dollars(rate)}", dollars(amount), cite(clauses.INCENTIVE)
            ),
        ),
    )
