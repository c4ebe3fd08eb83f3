"""The Local Resources Program (§8)."""

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from agencies.core.fields import FigureField, MoneyField, MonthField, YearField
from agencies.core.models.base import Record, SharedRecord
from agencies.core.models.utilities import CustomerRecord
from agencies.core.quantities.figures import dollars
from tariffs.wholesale.models.constraints import once
from tariffs.wholesale.rules.local_resources import Agreement


class EffectiveRate(SharedRecord):
    year = YearField(calendar=True)
    tier1_af = FigureField("expected Tier 1 sales (AF)", null=True, blank=True)
    tier2_af = FigureField("expected Tier 2 sales (AF)", null=True, blank=True)
    published = MoneyField(
        "published rate ($ per AF)", null=True, blank=True, help_text="It stands in for the computed rate."
    )

    class Meta:
        ordering = ["-year"]
        constraints = [once("effective_rate", "utility", "year")]

    def __str__(self) -> str:
        return f"Effective rate, {self.year}"

    def prepare(self) -> None:
        super().prepare()
        if self.published is None and not self.tier1_af:
            raise ValidationError({"tier1_af": "give the expected sales, or else the published rate"})


class IncentiveStructure(SharedRecord):
    name = models.CharField(max_length=100)
    rate = MoneyField("up to ($ per AF)")
    years = models.PositiveSmallIntegerField(validators=[MinValueValidator(1), MaxValueValidator(100)])
    sliding = models.BooleanField(
        "sliding scale", default=True, help_text="It pays the project's cost above the effective rate."
    )

    class Meta:
        ordering = ["name"]
        constraints = [once("structure", "utility", "name")]

    def __str__(self) -> str:
        return self.name


class LocalProject(CustomerRecord):
    name = models.CharField(max_length=200)
    structure = models.ForeignKey(IncentiveStructure, models.PROTECT, related_name="+")
    first_month = MonthField("incentives from")
    rate = MoneyField("agreed rate ($ per AF)", null=True, blank=True, help_text="If below the structure's.")

    class Meta:
        ordering = ["name"]
        constraints = [once("project", "utility", "name")]

    def __str__(self) -> str:
        return self.name

    @property
    def agreement(self) -> Agreement:
        most = self.structure.rate
        rate = most if self.rate is None else min(self.rate, most)
        return Agreement(self.first_month, self.structure.years, rate, self.structure.sliding)

    def prepare(self) -> None:
        super().prepare()
        if self.rate and self.rate > self.structure.rate:
            raise ValidationError({"rate": f"“{self.structure}” pays at most {dollars(self.structure.rate)}"})


class Production(Record):
    agency_paths = ("project__agency",)

    project = models.ForeignKey(LocalProject, models.PROTECT, related_name="+")
    month = MonthField()
    af = FigureField("acre-feet")
    unit_cost = MoneyField("cost ($ per AF)", null=True, blank=True, help_text="Needed for a sliding scale.")

    class Meta:
        ordering = ["-month", "project__name"]
        verbose_name = "local production figure"
        constraints = [once("production_once", "project", "month")]

    def __str__(self) -> str:
        return f"{self.project}, {self.month.name}"

    def prepare(self) -> None:
        super().prepare()
        if self.unit_cost is None and self.project.structure.sliding:
            raise ValidationError(
                {"unit_cost": f"{self.project} is on a sliding scale, which needs its cost"}
            )
