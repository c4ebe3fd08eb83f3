from dataclasses import fields
from decimal import Decimal
from typing import Any

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from agencies.core.errors import Refused
from agencies.core.fields import FigureField, MoneyField, YearField
from agencies.core.models import Record
from tariffs.engine import price
from tariffs.planning.rules import ZERO, NewBond, YearAssumptions
from tariffs.ratecases.models.cases import validate_answers
from tariffs.ratecases.rules.proposals import read_answers
from tariffs.schedules.models import RateSchedule
from tariffs.schedules.services.lookup import Timeline

MOST_YEARS = 30


def percent_field(label: str, least: int, most: int, **options: Any) -> "FigureField[Any, Any]":
    limits = [MinValueValidator(least), MaxValueValidator(most)]
    return FigureField(label, percent=True, signed=least < 0, validators=limits, **options)


class Plan(Record):
    """Once adopted it is frozen, with its years and bonds."""

    code = models.SlugField(help_text="Short, for files.")
    name = models.CharField(max_length=200)
    first_year = YearField(help_text="As FY2027-28.")
    rate_revenue = MoneyField(help_text="Of the year before the first, in dollars.")
    reserves = MoneyField(signed=True, help_text="At the end of the year before the first.")
    coverage_target = FigureField(
        null=True,
        blank=True,
        validators=[MaxValueValidator(20)],
        help_text="Net revenue ÷ debt service, as 1.25.",
    )
    reserve_days = models.PositiveSmallIntegerField(
        "reserve target", default=0, validators=[MaxValueValidator(3650)], help_text="In days of operations."
    )
    elasticity = FigureField(
        "price elasticity",
        default=ZERO,
        validators=[MaxValueValidator(Decimal("0.9"))],
        help_text="The percent by which sales fall for each percent that rates rise, as 0.2. At 0 it is off.",
    )
    schedule = models.ForeignKey(
        RateSchedule,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        help_text="The rates that it raises.",
    )
    typical = models.CharField(
        "typical bill",
        max_length=500,
        blank=True,
        validators=[validate_answers],
        help_text="Under that schedule, as class=single-family meter=5/8 usage=5.",
    )
    income = MoneyField(
        "household income",
        null=True,
        blank=True,
        validators=[MinValueValidator(1)],
        help_text="Dollars a year.",
    )
    note = models.TextField(blank=True, help_text="Printed under the title.")
    adopted_on = models.DateField(null=True, editable=False)
    authority = models.CharField(max_length=200, blank=True, editable=False)

    class Meta:
        ordering = ["code"]
        verbose_name = "financial plan"
        constraints = [models.UniqueConstraint(fields=["utility", "code"], name="plan_code")]

    def __str__(self) -> str:
        return self.name

    @property
    def names(self) -> tuple[str, ...]:
        return self.code, self.name

    def require_draft(self) -> None:
        if self.adopted_on:
            raise ValidationError(f"“{self}” is adopted, so this cannot change: copy it as a scenario")

    def typical_bill(self, **changed: object) -> Decimal:
        """Prices the typical bill under the rates of the day before the plan starts."""
        if not (self.schedule and self.typical):
            raise Refused("The plan names no schedule and typical bill.")
        version = Timeline(self.schedule).on((self.first_year - 1).last)
        return price(version.tables, read_answers(self.typical) | changed).total

    def prepare(self) -> None:
        super().prepare()
        self.require_draft()

    def check_against_others(self) -> None:
        if other := self.others().filter(code__iexact=self.code).first():
            raise ValidationError({"code": f"“{self.code}” already stands for {other}"})
        if self.pk and (first := self.years.first()) and first.year != self.first_year:
            raise ValidationError({"first_year": f"its years start with {first.year}: make a new plan"})
        try:
            if self.typical:
                self.typical_bill()
        except (Refused, ValueError) as error:
            raise ValidationError({"typical": str(error)}) from None


class PlanPart(Record):
    plan: "models.ForeignKey[Plan]"
    year = YearField(help_text="As FY2027-28.")

    class Meta:
        abstract = True

    def prepare(self) -> None:
        super().prepare()
        self.plan.require_draft()
        if not (first := self.plan.first_year) <= self.year < first + MOST_YEARS:
            raise ValidationError(
                {"year": f"“{self.plan}” runs from {first} to {first + MOST_YEARS - 1} at most"}
            )


class PlanYear(PlanPart):
    plan = models.ForeignKey(Plan, models.CASCADE, related_name="years")
    operations = MoneyField()
    debt_service = MoneyField(default=ZERO)
    capital = MoneyField(default=ZERO)
    other_sources = MoneyField(default=ZERO)
    bond_proceeds = MoneyField(default=ZERO)
    sales_percent = percent_field("change in sales (%)", -90, 100, default=ZERO)
    increase_percent = percent_field(
        "rate increase (%)", -50, 100, null=True, blank=True, help_text="Leave empty to have it solved."
    )
    drought_percent = percent_field("revenue lost to a drought (%)", 0, 100, default=ZERO)
    surcharge_percent = percent_field("drought surcharge (% of revenue)", 0, 100, default=ZERO)

    class Meta:
        ordering = ["plan_id", "year"]
        verbose_name = "year of a plan"
        verbose_name_plural = "years of plans"
        constraints = [models.UniqueConstraint(fields=["plan", "year"], name="plan_year_once")]

    def __str__(self) -> str:
        return f"{self.plan}, {self.year}"

    @property
    def assumptions(self) -> YearAssumptions:
        return YearAssumptions(**{field.name: getattr(self, field.name) for field in fields(YearAssumptions)})


class PlanBond(PlanPart):
    """A new bond adds its proceeds in its year, and level debt service from the next."""

    plan = models.ForeignKey(Plan, models.CASCADE, related_name="bonds")
    amount = MoneyField()
    percent = percent_field("interest (%)", 0, 25)
    term = models.PositiveSmallIntegerField("years", validators=[MinValueValidator(1), MaxValueValidator(50)])

    class Meta:
        ordering = ["plan_id", "year", "pk"]
        verbose_name = "new bond"

    def __str__(self) -> str:
        return f"Bond of {self.year}"

    @property
    def bond(self) -> NewBond:
        return NewBond(self.year, self.amount, self.percent, self.term)
