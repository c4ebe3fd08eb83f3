"""A financial plan's revenue, coverage and reserves, and the least level increase that holds its targets."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from agencies.core.quantities.figures import dollars, figure, number, rounded
from agencies.core.quantities.periods import Year
from agencies.core.quantities.working import Working, WorkingStep

ZERO = Decimal(0)
# The search goes in steps of 0.01%, up to 1,000% a year.
STEP, MOST_STEPS = Decimal("0.01"), 100_000


@dataclass(frozen=True)
class NewBond:
    """Its proceeds come in its `year`, and it is repaid in level payments from the next."""

    year: Year
    amount: Decimal
    percent: Decimal
    term: int

    def payment_in(self, year: Year) -> Decimal:
        if not self.year < year <= self.year + self.term:
            return ZERO
        rate, amount = Fraction(self.percent) / 100, Fraction(self.amount)
        return rounded(amount * rate / (1 - (1 + rate) ** -self.term) if rate else amount / self.term)


def grown(first: Decimal, percent: Decimal, years: int) -> Decimal:
    return rounded(first * (1 + percent / 100) ** years, 0)


def steady_growth(amounts: list[Decimal]) -> Decimal | None:
    """Gives the growth in percent that fills a line of three years or more from its first, if any does."""
    if len(amounts) < 3 or not amounts[0]:
        return None
    for places in range(5):
        percent = rounded((amounts[1] / amounts[0] - 1) * 100, places)
        if 0 < abs(percent) <= 100 and all(
            grown(amounts[0], percent, n) == each for n, each in enumerate(amounts) if n
        ):
            return percent
    return None


@dataclass(frozen=True)
class YearAssumptions:
    """An `increase` of None is solved. A drought's loss and surcharge, in percent, touch that year alone."""

    year: Year
    operations: Decimal
    debt_service: Decimal = ZERO
    capital: Decimal = ZERO
    other_sources: Decimal = ZERO
    bond_proceeds: Decimal = ZERO
    sales_percent: Decimal = ZERO
    increase_percent: Decimal | None = None
    drought_percent: Decimal = ZERO
    surcharge_percent: Decimal = ZERO


@dataclass(frozen=True)
class PlanAssumptions:
    """`rate_revenue` and `reserves` are those of the year before the first.

    With an `elasticity`, sales fall by that many percent for each percent that rates rise.
    """

    rate_revenue: Decimal
    reserves: Decimal
    years: tuple[YearAssumptions, ...]
    coverage_target: Decimal | None = None
    reserve_days: int = 0
    elasticity: Decimal = ZERO
    bonds: tuple[NewBond, ...] = ()


@dataclass(frozen=True)
class PlannedYear:
    """`usual_revenue` is that of a year without a drought, from which the next year grows."""

    plan: PlanAssumptions
    given: YearAssumptions
    increase: Decimal
    last_revenue: Fraction
    last_reserves: Fraction

    @property
    def sales_factor(self) -> Fraction:
        return (1 + Fraction(self.given.sales_percent) / 100) * (
            1 - Fraction(self.plan.elasticity * self.increase) / 100
        )

    @property
    def usual_revenue(self) -> Fraction:
        return self.last_revenue * self.sales_factor * (1 + Fraction(self.increase) / 100)

    @property
    def rate_revenue(self) -> Fraction:
        return self.usual_revenue * (
            1 + Fraction(self.given.surcharge_percent - self.given.drought_percent) / 100
        )

    @property
    def new_debt_service(self) -> Decimal:
        return sum((bond.payment_in(self.given.year) for bond in self.plan.bonds), ZERO)

    @property
    def debt_service(self) -> Fraction:
        return Fraction(self.given.debt_service + self.new_debt_service)

    @property
    def bond_proceeds(self) -> Fraction:
        new = (bond.amount for bond in self.plan.bonds if bond.year == self.given.year)
        return Fraction(sum(new, self.given.bond_proceeds))

    @property
    def net_revenue(self) -> Fraction:
        return self.rate_revenue + Fraction(self.given.other_sources - self.given.operations)

    @property
    def coverage(self) -> Fraction | None:
        return self.net_revenue / debt if (debt := self.debt_service) else None

    @property
    def reserves(self) -> Fraction:
        spent = self.debt_service + Fraction(self.given.capital)
        return self.last_reserves + self.net_revenue + self.bond_proceeds - spent

    @property
    def reserve_target(self) -> Fraction:
        return Fraction(self.given.operations) * self.plan.reserve_days / 365

    def misses(self) -> Iterator[tuple[Year, str]]:
        coverage, target = self.coverage, self.plan.coverage_target
        if coverage is not None and target is not None and coverage < Fraction(target):
            yield self.given.year, "coverage"
        if self.reserves < self.reserve_target:
            yield self.given.year, "reserves"

    def working(self) -> dict[str, Working]:
        """Gives the working of the year's revenue, debt service, coverage and reserves, by those names."""
        given, year = self.given, self.given.year

        def step(label: str, how: str, result: Fraction) -> WorkingStep:
            return WorkingStep(f"{label}, {year}", how, dollars(result, 0))

        def factor(percent: Decimal, why: str) -> str:
            return f" × {figure(1 + percent / 100, 8)} ({why})" if percent else ""

        grown = factor(given.sales_percent, "sales") + factor(self.increase, "rates")
        grown += factor(-self.plan.elasticity * self.increase, "less sold at higher rates")
        grown += factor(given.surcharge_percent - given.drought_percent, "a drought, with its surcharge")
        revenue = step("Rate revenue", f"{dollars(self.last_revenue, 0)}{grown}", self.rate_revenue)
        how = f"{dollars(self.rate_revenue, 0)} + {dollars(given.other_sources, 0)} other sources"
        net = step("Net revenue", f"{how} − {dollars(given.operations, 0)} operations", self.net_revenue)
        how = f"{dollars(given.debt_service, 0)} + {dollars(self.new_debt_service, 0)} on new bonds"
        debt = step("Debt service", how, self.debt_service)
        ratio = "No debt" if self.coverage is None else number(self.coverage)
        coverage = WorkingStep(f"Coverage, {year}", f"{net.result} ÷ {debt.result}", ratio)
        how = f"{dollars(self.last_reserves, 0)} + {net.result} + {dollars(self.bond_proceeds, 0)} from bonds"
        reserves = step(
            "Reserves", f"{how} − {debt.result} − {dollars(given.capital, 0)} capital", self.reserves
        )
        how = f"{dollars(given.operations, 0)} × {self.plan.reserve_days} ÷ 365 days"
        target = step("Reserve target", how, self.reserve_target)
        return {
            "revenue": (revenue,),
            "debt": (debt,),
            "coverage": (net, coverage),
            "reserves": (reserves, target),
        }


@dataclass(frozen=True)
class Projection:
    """`level` is the solved increase. 0.01% less would miss `decided_by`, and it misses `missed`."""

    years: tuple[PlannedYear, ...]
    level: Decimal | None
    decided_by: tuple[tuple[Year, str], ...]
    missed: tuple[tuple[Year, str], ...]

    def bills(self, first: Decimal) -> list[Fraction]:
        """Raises a bill of the year before the first by each year's increase, with no rounding on the way."""
        bills = [Fraction(first)]
        for year in self.years:
            bills.append(bills[-1] * (1 + Fraction(year.increase) / 100))
        return bills[1:]


def _years(plan: PlanAssumptions, level: Decimal) -> tuple[PlannedYear, ...]:
    years, revenue, reserves = [], Fraction(plan.rate_revenue), Fraction(plan.reserves)
    for given in plan.years:
        increase = level if given.increase_percent is None else given.increase_percent
        years.append(year := PlannedYear(plan, given, increase, revenue, reserves))
        revenue, reserves = year.usual_revenue, year.reserves
    return tuple(years)


def project(plan: PlanAssumptions) -> Projection:
    """Gives the years with no increase entered the least one that holds every target that any could hold."""

    def missed(steps: int) -> list[tuple[Year, str]]:
        return [miss for year in _years(plan, STEP * steps) for miss in year.misses()]

    if all(year.increase_percent is not None for year in plan.years):
        return Projection(_years(plan, ZERO), None, (), tuple(missed(0)))
    # Past this increase, an elasticity loses more in sales than the rates bring in.
    most = (
        min(MOST_STEPS, int(5000 * (1 - plan.elasticity) / plan.elasticity))
        if plan.elasticity
        else MOST_STEPS
    )
    hopeless = missed(most)
    steps = bisect_left(range(most), True, key=lambda steps: missed(steps) == hopeless)
    deciding = [miss for miss in missed(steps - 1) if miss not in hopeless] if steps else []
    return Projection(_years(plan, STEP * steps), STEP * steps, tuple(deciding), tuple(hopeless))
