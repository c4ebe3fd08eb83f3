"""The Local Resources Program's effective rate, and each project's incentive."""

from decimal import Decimal
from fractions import Fraction

from agencies.core.errors import Missing
from agencies.core.quantities.figures import dollars
from agencies.core.quantities.periods import Month, Year
from agencies.core.quantities.recording import remembered
from agencies.core.quantities.style import cite
from agencies.core.quantities.working import WorkingStep
from agencies.models import Program, Utility
from tariffs.wholesale import clauses, models
from tariffs.wholesale.rules import local_resources as rule
from tariffs.wholesale.rules.sales import Sale
from tariffs.wholesale.services.ledger import SalesLedger
from tariffs.wholesale.services.prices import Prices


class Incentives:
    def __init__(self, utility: Utility) -> None:
        self.utility = utility
        self._rates: dict[int, object] = {}

    def effective_rate(self, year: int) -> rule.AverageRate:
        return remembered(self._rates, year, lambda: self._compute(Year(year, 1)))

    def _compute(self, year: Year) -> rule.AverageRate:
        if not (row := models.EffectiveRate.objects.filter(utility=self.utility, year=year).first()):
            raise Missing(f"The Local Resources Program's effective rate for {year} is not entered.")
        if row.published is not None:
            step = WorkingStep(
                "Effective rate",
                f"as published for {year}",
                dollars(row.published),
                cite(clauses.EFFECTIVE_RATE),
            )
            return rule.AverageRate(row.published, (step,))
        assessed = models.Assessment.objects.filter(
            utility=self.utility, charge=models.ChargeKind.CAPACITY, year=year
        )
        if not (charges := list(assessed.values_list("amount", flat=True))):
            raise Missing(
                f"The effective rate for {year} needs that year's Capacity Charge, which is not assessed."
            )
        prices, january, one = Prices(SalesLedger(self.utility, [])), Month(year.starts, 1), Fraction(1)
        treated = prices.water(None, Sale(january, Program.FULL_SERVICE, True, one))
        difference = prices.tier2(None, january, one) if row.tier2_af else []
        rates = (sum((line.exact for line in lines), Fraction()) for lines in (treated, difference))
        sales = Fraction(row.tier1_af or 0), Fraction(row.tier2_af or 0)
        return rule.effective_rate(next(rates), next(rates), *sales, sum(charges, Decimal()))

    def on(self, production: models.Production) -> rule.Incentive:
        agreement, month = production.project.agreement, production.month
        if not (agreement.sliding and agreement.covers(month)):
            return rule.incentive(agreement, month, Fraction(production.af), Decimal())
        if production.unit_cost is None:
            raise Missing(f"The cost per acre-foot of {production} is not entered.")
        effective = self.effective_rate(month.year)
        above = production.unit_cost - effective.rate
        how = f"the project's {dollars(production.unit_cost)} an acre-foot − {dollars(effective.rate)}"
        found = rule.incentive(agreement, month, Fraction(production.af), above)
        step = WorkingStep("Cost above the effective rate", how, dollars(above), cite(clauses.INCENTIVE))
        return rule.Incentive(found.rate, found.amount, (*effective.working, step, *found.working))
