from dataclasses import fields
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.db import models
from django.db.models import Q

from agencies.core.fields import MoneyField, YearField
from tariffs.ratecases.models.cases import CasePart, RateCase
from tariffs.ratecases.rules.revenue import Budget


class BudgetYear(CasePart):
    case = models.ForeignKey(RateCase, models.CASCADE, related_name="budgets")
    system = models.CharField(max_length=100, default="Water", help_text="Water or Wastewater, say.")
    year = YearField(help_text="As FY2025-26. Enter the year before the first increase too.")
    operations = MoneyField("operations and maintenance", help_text="In dollars, as are all that follow.")
    debt_service = MoneyField(default=Decimal(0))
    capital = MoneyField(default=Decimal(0))
    other_sources = MoneyField(default=Decimal(0), help_text="Taxes, fees, interest and reserves used.")
    bond_proceeds = MoneyField(default=Decimal(0))
    sales_change = MoneyField(
        "revenue from the change in sales",
        signed=True,
        default=Decimal(0),
        help_text="Negative if they fall.",
    )
    stated = MoneyField(
        "requirement as stated", null=True, blank=True, help_text="Only if the lines above are rounded."
    )
    at_prior_rates = MoneyField(
        "revenue from last year's rates",
        null=True,
        blank=True,
        help_text="Leave empty to take last year's requirement.",
    )

    class Meta:
        ordering = ["case_id", "system", "year"]
        verbose_name = "revenue requirement"
        constraints = [models.UniqueConstraint(fields=["case", "system", "year"], name="one_budget_a_year")]

    def __str__(self) -> str:
        return f"{self.system}, {self.year}"

    @classmethod
    def public(cls) -> Q:
        return Q(case__published=True)

    @property
    def budget(self) -> Budget:
        return Budget(**{field.name: getattr(self, field.name) for field in fields(Budget)})

    def prepare(self) -> None:
        super().prepare()
        if cause := self.budget.misstatement():
            raise ValidationError({"stated": cause})

    def check_against_others(self) -> None:
        """Takes the spelling of the system's other years."""
        namesakes = self.others().filter(case=self.case, system__iexact=self.system)
        if other := namesakes.exclude(system=self.system).first():
            self.system = other.system
