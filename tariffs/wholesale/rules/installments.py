"""The invoices on which a yearly charge falls (§5.7, §6.5)."""

from dataclasses import dataclass
from decimal import Decimal

from agencies.core.quantities.figures import apportion
from agencies.core.quantities.periods import Month, Year
from agencies.core.quantities.recording import money_rule

PLANS = {"monthly": tuple(range(1, 13)), "quarterly": (1, 4, 7, 10), "semiannual": (4, 10)}
MONTHS_TO_PAY = 2


@dataclass(frozen=True)
class PlanMonths:
    """A payment plan, with the months (1 to 12) whose water invoices carry an installment."""

    code: str
    name: str
    months: tuple[int, ...]


# Each utility starts with these, and notices that name no plans were issued with them.
USUAL_PLANS = tuple(PlanMonths(code, code.capitalize(), months) for code, months in PLANS.items())


@dataclass(frozen=True)
class Installment:
    """`month` is that of the water invoice that carries it."""

    number: int
    of: int
    month: Month
    amount: Decimal

    @property
    def due(self) -> Month:
        """Returns the month in which it is due at a utility that has not set up billing."""
        return self.month + MONTHS_TO_PAY


@money_rule("installments", lambda parts: [(f"Installment {part.number}", part.amount) for part in parts])
def installments(amount: Decimal, year: Year, plan: str | PlanMonths) -> list[Installment]:
    """Splits the amount into equal parts that add up exactly; the odd cents fall on the earliest."""
    months = PLANS[plan] if isinstance(plan, str) else plan.months
    parts = apportion(amount, {month: 1 for month in year.months if month.month in months})
    return [Installment(n, len(parts), month, part) for n, (month, part) in enumerate(parts.items(), start=1)]
