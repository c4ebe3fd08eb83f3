"""The revenue requirement, the shortfall at last year's rates, and the average increase that closes it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from agencies.core.quantities.figures import dollars, percent
from agencies.core.quantities.periods import Year
from agencies.core.quantities.recording import money_rule
from agencies.core.quantities.working import Working, WorkingStep

ZERO = Decimal(0)


@dataclass(frozen=True)
class Budget:
    """One year of one system, in dollars.

    `stated` is the requirement as the budget prints it, where its lines are rounded. `at_prior_rates` is the
    revenue from last year's rates, where that is not last year's requirement.
    """

    year: Year
    operations: Decimal
    debt_service: Decimal = ZERO
    capital: Decimal = ZERO
    other_sources: Decimal = ZERO
    bond_proceeds: Decimal = ZERO
    sales_change: Decimal = ZERO
    stated: Decimal | None = None
    at_prior_rates: Decimal | None = None

    @property
    def lines(self) -> tuple[Decimal, ...]:
        return self.operations, self.debt_service, self.capital, -self.other_sources, -self.bond_proceeds

    @property
    def summed(self) -> Decimal:
        return sum(self.lines, ZERO)

    @property
    def requirement(self) -> Decimal:
        return self.summed if self.stated is None else self.stated

    def misstatement(self) -> str:
        """Says why the stated total cannot be these lines before rounding; empty if it can."""
        figures = [figure for figure in (*self.lines, self.requirement) if figure]
        unit = min((Decimal(10) ** int(f.normalize().as_tuple().exponent) for f in figures), default=ZERO)
        # Round figures may be exact, so the allowance is never more than 1% of the expenses.
        allowed = min(unit * len(figures) / 2, sum(self.lines[:3], ZERO) / 100)
        if abs(self.requirement - self.summed) <= allowed:
            return ""
        return f"the lines add up to {dollars(self.summed)}, and rounding cannot explain the difference"


@dataclass(frozen=True)
class Need:
    """A year with no revenue to compare, such as the first, has no shortfall."""

    budget: Budget
    at_prior_rates: Decimal | None
    shortfall: Decimal | None
    increase: Fraction | None
    working: Working


def _need(budget: Budget, prior: Decimal | None) -> Need:
    required = dollars(budget.requirement, 0)
    terms = " ".join(f"{'−' if line < 0 else '+'} {dollars(abs(line), 0)}" for line in budget.lines if line)
    working = [WorkingStep("Expenses less other funds", terms.removeprefix("+ "), dollars(budget.summed, 0))]
    if budget.requirement != budget.summed:
        working.append(
            WorkingStep("Revenue requirement", "as the budget states it, before rounding", required)
        )
    if prior is None:
        return Need(budget, None, None, None, tuple(working))
    revenue = prior + budget.sales_change
    shortfall = budget.requirement - revenue
    expected, short = dollars(revenue, 0), dollars(shortfall, 0)
    sales = f"{dollars(prior, 0)} + {dollars(budget.sales_change, 0)} from the change in sales"
    working += [
        WorkingStep("Revenue at last year's rates", sales, expected),
        WorkingStep("Shortfall", f"{required} − {expected}", short),
    ]
    increase = Fraction(shortfall) / Fraction(revenue) if revenue > 0 else None
    if increase is not None:
        working.append(WorkingStep("Average increase", f"{short} ÷ {expected}", percent(increase, 2)))
    return Need(budget, prior, shortfall, increase, tuple(working))


@money_rule(
    "revenue-needs",
    lambda found: [(f"Shortfall, {each.budget.year}", each.shortfall) for each in found],
    budgets=Sequence[Budget],
)
def needs(budgets: Iterable[Budget]) -> list[Need]:
    """Returns each year's need, in order. Each year's rates are taken to raise that year's requirement."""
    by_year = {budget.year: budget for budget in budgets}
    raised = {year + 1: budget.requirement for year, budget in by_year.items()}
    return [
        _need(budget, raised.get(year) if budget.at_prior_rates is None else budget.at_prior_rates)
        for year, budget in sorted(by_year.items())
    ]
