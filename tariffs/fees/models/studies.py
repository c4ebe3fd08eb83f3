"""The inputs of a capacity charge study. Its results are worked out afresh each time."""

from decimal import Decimal

from django.core.exceptions import ValidationError
from django.db import models

from agencies.core.fields import FigureField, MoneyField
from agencies.core.models.base import Record
from tariffs.fees.models.quotes import FEES
from tariffs.fees.rules.wastewater_capacity import INFILTRATION, LOADS
from tariffs.schedules.models import RateSchedule

PART_HELP = "A region of a water study; flow, cod or tss in a wastewater study."


class Study(Record):
    class Kind(models.TextChoices):
        WATER = "water"
        WASTEWATER = "wastewater"

    code = models.SlugField(help_text="Short, for import files.")
    name = models.CharField(max_length=200)
    kind = models.CharField(max_length=16, choices=Kind)
    schedule = models.ForeignKey(
        RateSchedule,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        limit_choices_to=FEES,
        help_text="The schedule whose rates it sets.",
    )
    reserves = MoneyField("capital reserves")
    debt = MoneyField("outstanding principal on debt")
    new_demand_mgd = FigureField(
        "new demand in mgd", null=True, blank=True, help_text="What the water supply projects will meet."
    )
    notes = models.TextField(blank=True)

    class Meta:
        ordering = ["code"]
        verbose_name, verbose_name_plural = "capacity charge study", "capacity charge studies"
        constraints = [models.UniqueConstraint(fields=["utility", "code"], name="study_code")]

    def __str__(self) -> str:
        return self.name

    @property
    def names(self) -> tuple[str, ...]:
        return self.code, self.name

    @property
    def is_water(self) -> bool:
        return self.kind == self.Kind.WATER


def read_part(study: Study, part: str, *others: str) -> str:
    """Any name is a region of a water study, but a wastewater study has fixed parts."""
    if study.is_water:
        return part
    if part.lower() not in (*LOADS, *others):
        raise ValidationError({"part": f"“{part}” is not one of: {', '.join([*LOADS, *others])}"})
    return part.lower()


class StudyAsset(Record):
    study = models.ForeignKey(Study, models.CASCADE, related_name="assets")
    account = models.CharField(max_length=40, blank=True)
    description = models.CharField(max_length=200)
    original_cost = MoneyField(null=True, blank=True, help_text="For reference only.")
    replacement_cost = MoneyField()
    depreciation = MoneyField(
        null=True, blank=True, help_text="On the replacement cost. Empty if valued new."
    )
    regional = models.BooleanField(default=False, help_text="Split by its account's allocation factors.")

    class Meta:
        ordering = ["pk"]
        verbose_name = "asset"
        constraints = [models.UniqueConstraint(fields=["study", "account", "description"], name="asset_once")]

    def __str__(self) -> str:
        return self.description

    def prepare(self) -> None:
        super().prepare()
        if (self.depreciation or 0) > self.replacement_cost:
            raise ValidationError({"depreciation": "it is more than the replacement cost"})


class StudyFactor(Record):
    study = models.ForeignKey(Study, models.CASCADE, related_name="factors")
    account = models.CharField(
        max_length=40, blank=True, help_text="Of regional assets. Empty for wastewater."
    )
    part = models.CharField(max_length=40, help_text=f"{PART_HELP} Infiltration has a factor too.")
    percent = FigureField()

    class Meta:
        ordering = ["pk"]
        verbose_name = "allocation factor"
        constraints = [models.UniqueConstraint(fields=["study", "account", "part"], name="factor_once")]

    def __str__(self) -> str:
        return f"{self.account} {self.part}".strip()

    def prepare(self) -> None:
        super().prepare()
        self.part = read_part(self.study, self.part, INFILTRATION)
        if self.percent > 100:
            raise ValidationError({"percent": f"{self.percent} is more than 100"})
        if bool(self.account) != self.study.is_water:
            raise ValidationError({"account": "a water factor needs one, and a wastewater factor has none"})


class StudyDemand(Record):
    study = models.ForeignKey(Study, models.CASCADE, related_name="demands")
    part = models.CharField(max_length=40, help_text=PART_HELP)
    amount = FigureField(help_text="A region's mgd; the plant's yearly CCF of flow, or pounds of COD or TSS.")
    stated_value = MoneyField(
        null=True, blank=True, help_text="A region's replacement value, if not left to the factors."
    )

    class Meta:
        ordering = ["pk"]
        verbose_name = "demand"
        constraints = [models.UniqueConstraint(fields=["study", "part"], name="demand_once")]

    def __str__(self) -> str:
        return self.part

    def prepare(self) -> None:
        super().prepare()
        self.part = read_part(self.study, self.part)
        if not self.amount:
            raise ValidationError({"amount": "it must be above zero"})


class StudyProject(Record):
    study = models.ForeignKey(Study, models.CASCADE, related_name="projects")
    name = models.CharField(max_length=200)
    cost = MoneyField()

    class Meta:
        ordering = ["pk"]
        verbose_name = "future supply project"
        constraints = [models.UniqueConstraint(fields=["study", "name"], name="supply_project_once")]

    def __str__(self) -> str:
        return self.name


class StudyRate(Record):
    """A rate of the study's schedule, and the use of water or sewer that it pays for."""

    class Component(models.TextChoices):
        ALL = "all", "All three"
        SYSTEM_WIDE = "system-wide", "System-wide buy-in"
        REGIONAL = "regional", "Regional buy-in"
        FUTURE_SUPPLY = "future-supply", "Future water supply"

    study = models.ForeignKey(Study, models.CASCADE, related_name="rates")
    charge = models.CharField(max_length=100, help_text="Its name in the schedule.")
    when = models.CharField(max_length=250, blank=True, help_text="The rate's conditions, as written there.")
    region = models.CharField(max_length=40, blank=True)
    component = models.CharField(max_length=16, choices=Component, default=Component.ALL)
    gpd = FigureField("gpd", null=True, blank=True, help_text="For water. 100 gives a unit charge.")
    ccf = FigureField("CCF a year", default=Decimal(0), help_text="For wastewater, as are the pounds.")
    cod_lb = FigureField("pounds of COD a year", default=Decimal(0))
    tss_lb = FigureField("pounds of TSS a year", default=Decimal(0))
    cents = models.BooleanField("keep the cents", default=False)

    class Meta:
        ordering = ["pk"]
        verbose_name = "derived rate"
        constraints = [models.UniqueConstraint(fields=["study", "charge", "when"], name="derived_rate_once")]

    def __str__(self) -> str:
        return f"{self.charge} {self.when}".strip()

    def prepare(self) -> None:
        super().prepare()
        if not self.study.is_water:
            if not (self.ccf or self.cod_lb or self.tss_lb):
                raise ValidationError({"ccf": "a wastewater rate needs a flow or a load above zero"})
        elif not self.gpd:
            raise ValidationError({"gpd": "a water rate needs a demand above zero"})
        elif not self.region and self.component in (self.Component.ALL, self.Component.REGIONAL):
            raise ValidationError({"region": "a rate with a regional buy-in needs its region"})
