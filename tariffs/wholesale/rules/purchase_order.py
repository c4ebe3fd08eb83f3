"""The Purchase Order Commitment, and the bill for what is left of it at the end of the term (§3.2.1)."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from agencies.core.quantities.figures import af, apportion, dollars, rounded, share
from agencies.core.quantities.periods import Month, Year, long_date
from agencies.core.quantities.recording import ByMonth, money_rule
from agencies.core.quantities.style import cite
from agencies.core.quantities.working import Working, WorkingStep
from tariffs.wholesale import clauses
from tariffs.wholesale.rules.sales import months_between

CLAUSE = clauses.COMMITMENT


@dataclass(frozen=True)
class Order:
    """`agreed` is the whole term's commitment, where it does not rest on `base`."""

    first_year: int
    last_year: int
    base: Fraction
    agreed: Fraction | None = None

    @property
    def years(self) -> int:
        return self.last_year - self.first_year + 1

    @property
    def months(self) -> list[Month]:
        return months_between(Month(self.first_year, 1), Month(self.last_year, 12))


@dataclass(frozen=True)
class AppealedProduction:
    """A local project's production, in an appeal that was granted."""

    project: str
    began: date
    af: Fraction


@dataclass(frozen=True)
class Balance:
    commitment: Fraction
    purchased: Fraction
    appealed: Fraction
    remaining: Fraction
    working: Working


@dataclass(frozen=True)
class FinalBill:
    amount: Decimal
    parts: dict[Month, Decimal]
    working: Working


def commitment(order: Order, part: Fraction, allocation_years: Iterable[Year]) -> tuple[Fraction, Working]:
    """Each allocation year that touches the term takes off one year's average."""
    if order.agreed is None:
        annual = Fraction(rounded(order.base * part, 0))
        how = f"{share(part)} × {af(order.base)}, to the acre-foot"
    else:
        annual, how = order.agreed / order.years, f"{af(order.agreed)} as agreed ÷ {order.years} years"
    allocated = [
        str(year)
        for year in sorted(allocation_years)
        if year.first.year <= order.last_year and year.last.year >= order.first_year
    ]
    total = annual * max(order.years - len(allocated), 0)
    years = f"{order.years} years"
    if allocated:
        years = f"({years} − {len(allocated)} of allocation: {', '.join(allocated)})"
    return total, (
        WorkingStep("Annual average commitment", how, af(annual), cite(CLAUSE)),
        WorkingStep("Commitment", f"{af(annual)} × {years}", af(total), cite(CLAUSE)),
    )


def balance(
    order: Order,
    part: Fraction,
    allocation_years: Iterable[Year],
    purchased: Fraction,
    appeals: Iterable[AppealedProduction] = (),
    projects_from: date = date.min,
) -> Balance:
    """Returns what is still to be bought.

    Production of a project that began on or after `projects_from` counts.
    """
    committed, working = commitment(order, part, allocation_years)
    appealed = Fraction()
    for appeal in appeals:
        counted = appeal.af if appeal.began >= projects_from else Fraction()
        began = f"{appeal.project}, in operation from {long_date(appeal.began)}"
        late = "" if appeal.began >= projects_from else f", which is before {long_date(projects_from)}"
        working += (WorkingStep("Local production", began + late, af(counted), cite(clauses.ORDER)),)
        appealed += counted
    remaining = max(committed - purchased - appealed, Fraction())
    how = f"{af(committed)} − {af(purchased)} purchased" + (f" − {af(appealed)} produced" if appealed else "")
    working += (
        WorkingStep("Remaining commitment", f"{how}, and not below zero", af(remaining), cite(CLAUSE)),
    )
    return Balance(committed, purchased, appealed, remaining, working)


def average_rate(rates: Mapping[Month, Fraction]) -> tuple[Fraction, WorkingStep]:
    """Every month of the term weighs the same, so a rate counts for as long as it was in effect."""
    listed: Sequence[Fraction] = list(rates.values())
    terms = " + ".join(f"{listed.count(rate)} × {dollars(rate)}" for rate in dict.fromkeys(listed))
    average = sum(listed, Fraction()) / len(listed)
    how = f"({terms}) ÷ {len(listed)} months"
    return average, WorkingStep(
        "Average Tier 1 Supply Rate", how, f"{dollars(average, 4)} per AF", cite(CLAUSE)
    )


@money_rule(
    "final-bill", lambda bill: [(month.name, part) for month, part in bill.parts.items()], rates=ByMonth
)
def final_bill(
    order: Order,
    remaining: Fraction,
    rates: Mapping[Month, Fraction],
    parts: int = 1,
    interest: Fraction = Fraction(),
) -> FinalBill:
    """Bills at once on the term's last invoice, or in level parts on the invoices after, at
    yearly `interest`.
    """
    rate, step = average_rate(rates)
    amount, last = rounded(remaining * rate), order.months[-1]
    working: Working = (
        step,
        WorkingStep(
            "End-of-term bill", f"{af(remaining)} × {dollars(rate, 4)}", dollars(amount), cite(CLAUSE)
        ),
    )
    if parts == 1:
        return FinalBill(amount, {last: amount}, working)
    monthly = interest / 12
    level = Fraction(amount) * (monthly / (1 - (1 + monthly) ** -parts) if monthly else Fraction(1, parts))
    how = f"{parts} level monthly parts of {dollars(amount)} at {share(interest)} a year"
    working += (WorkingStep("With interest", how, dollars(level * parts), cite(CLAUSE)),)
    return FinalBill(amount, apportion(level * parts, {last + n: 1 for n in range(1, parts + 1)}), working)
