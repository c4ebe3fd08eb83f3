"""The payment plans that a utility offers, and when their installments fall due."""

from collections.abc import Iterable
from datetime import date
from functools import cached_property

from agencies.core.defaults import ALWAYS
from agencies.core.errors import Missing
from agencies.core.quantities.periods import Month, Year
from agencies.models import StepRule, Utility
from tariffs.billing.models import BillingSetup
from tariffs.wholesale.models import InstallmentPlan, PaymentPlan
from tariffs.wholesale.rules.installments import USUAL_PLANS, PlanMonths


def add_plans(utility: Utility) -> None:
    if not InstallmentPlan.objects.filter(utility=utility).exists():
        for plan in USUAL_PLANS:
            InstallmentPlan.objects.create(
                utility=utility,
                code=plan.code,
                name=plan.name,
                effective=ALWAYS,
                months=", ".join(map(str, plan.months)),
                is_default=plan.code == PaymentPlan.MONTHLY,
            )


class PlansOnOffer:
    """All of a utility's plans, loaded once."""

    def __init__(self, utility: Utility) -> None:
        self.utility = utility

    @cached_property
    def _rows(self) -> list[InstallmentPlan]:
        return list(InstallmentPlan.objects.filter(utility=self.utility).order_by("effective", "pk"))

    def _in_force(self, year: Year) -> Iterable[InstallmentPlan]:
        return {row.code: row for row in self._rows if row.effective <= year.first}.values()

    def of(self, year: Year) -> tuple[PlanMonths, ...]:
        return tuple(row.plan for row in self._in_force(year))

    def default(self, year: Year) -> str:
        """Returns the code of the newest plan that is marked for those who have not chosen, if any is."""
        marked = sorted((row.effective, row.pk, row.code) for row in self._in_force(year) if row.is_default)
        return marked[-1][2] if marked else ""

    def named(self, code: str, year: Year) -> PlanMonths:
        if found := next((plan for plan in self.of(year) if plan.code == code), None):
            return found
        which = f"“{code}”" if code else "for those who have not chosen"
        raise Missing(f"No payment plan {which} is on offer for {year}.")

    @cached_property
    def _billing(self) -> tuple[BillingSetup | None, int]:
        days = StepRule.objects.filter(utility=self.utility, kind="issue-invoices").values_list(
            "day", flat=True
        )
        return BillingSetup.objects.filter(utility=self.utility).first(), days.first() or 1

    def due(self, year: Year) -> tuple[Month, ...]:
        """Returns when each month's invoice is due, if it is issued on the calendar's day for that."""
        setup, day = self._billing
        issued: list[date] = [(month + 1).day(day) for month in year.months]
        return tuple(Month.of(setup.due_date(each)) for each in issued) if setup else ()
