from decimal import Decimal
from fractions import Fraction

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator
from django.db import models
from django.db.models import Q

from agencies.core.fields import FigureField, MonthField, YearField
from agencies.core.models.base import Record, SharedRecord, require_order
from agencies.core.models.utilities import Agency, CustomerRecord
from agencies.core.quantities.figures import figure, price
from agencies.core.quantities.periods import Month
from agencies.core.quantities.units import UNITS

VOLUME_UNITS = {unit: name for unit, name in UNITS.items() if unit != "mgd"}
PERCENT = [MaxValueValidator(Decimal(100))]
MOST_MONTHS_ASKED = 24


class CutbackStage(SharedRecord):
    name = models.CharField(max_length=100, help_text="As your ordinance names it, such as Stage 2.")
    percent = FigureField("cut (%)", percent=True, validators=PERCENT)

    class Meta:
        ordering = ["name"]
        verbose_name = "cutback stage"
        constraints = [models.UniqueConstraint(fields=["utility", "name"], name="cutback_stage_name")]

    def __str__(self) -> str:
        return f"{self.name}, {figure(self.percent)}%"


class Cutback(Record):
    """It is a draft, which only staff and their reports see, until it has its `authority`."""

    agency_paths = ("agency",)
    span = ("first_month", "last_month")

    first_month = MonthField(help_text="It replaces any earlier cutback from this month.")
    last_month = MonthField(null=True, blank=True, help_text="Leave empty until it is ended.")
    percent = FigureField("cut (%)", percent=True, validators=PERCENT)
    base_first_year = YearField("first base year", help_text="As FY2021-22.")
    base_last_year = YearField("last base year")
    agency = models.ForeignKey(
        Agency,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        help_text="Leave empty for every customer. One that names an agency comes first.",
    )
    stage = models.CharField(max_length=100, blank=True)
    authority = models.CharField(
        max_length=200,
        blank=True,
        help_text="The resolution. With one it is declared, and without one a draft.",
    )

    class Meta:
        ordering = ["-first_month", "pk"]
        constraints = [
            models.UniqueConstraint(fields=["agency", "first_month"], name="cutback_for_one"),
            models.UniqueConstraint(
                fields=["utility", "first_month"],
                condition=Q(agency=None),
                name="cutback_for_all",
                violation_error_message="A cutback for all starts in that month already: change that one.",
            ),
        ]

    def __str__(self) -> str:
        whose = f", {self.agency}" if self.agency else ""
        return f"{self.stage or 'Cutback'} of {figure(self.percent)}% from {self.first_month.name}{whose}"

    @classmethod
    def shared(cls) -> Q:
        return Q(agency=None)

    @classmethod
    def released(cls) -> Q:
        return ~Q(authority="")

    def prepare(self) -> None:
        super().prepare()
        require_order(self, "base_first_year", "base_last_year")
        if self.base_last_year.last >= self.first_month.first:
            cause = (
                f"{self.base_last_year} does not end before the cutback starts, in {self.first_month.name}"
            )
            raise ValidationError({"base_last_year": cause})
        if self.agency and not self.agency.is_customer:
            raise ValidationError({"agency": f"{self.agency} is the association, not a customer"})


class PenaltyBand(SharedRecord):
    """The bands with one date are a set, which replaces all earlier ones."""

    effective = models.DateField(help_text="The bands of one day replace all earlier ones.")
    over_percent = FigureField("from this far over (%)", percent=True)
    rate = FigureField(help_text="Dollars per unit, on top of the ordinary bill.")
    unit = models.CharField(max_length=4, choices=VOLUME_UNITS)

    class Meta:
        ordering = ["-effective", "pk"]

    def __str__(self) -> str:
        return f"{price(self.rate)} per {UNITS[self.unit]} from {figure(self.over_percent)}% over"

    def check_against_others(self) -> None:
        if any(
            each.over_percent == self.over_percent for each in self.others().filter(effective=self.effective)
        ):
            raise ValidationError({"over_percent": "another band of that day starts there"})


class EnteredBase(CustomerRecord):
    """One month's base as staff give it, in place of the base years' average."""

    month = MonthField(help_text="The month under the cutback.")
    volume = FigureField()
    unit = models.CharField(max_length=4, choices=VOLUME_UNITS)
    reason = models.CharField(max_length=300)

    class Meta:
        ordering = ["agency__name", "-month"]
        verbose_name = "entered base"
        constraints = [models.UniqueConstraint(fields=["agency", "month"], name="one_base_a_month")]

    def __str__(self) -> str:
        return f"Base of {self.agency} for {self.month.name}"


class BaseAdjustment(CustomerRecord):
    """More or less base in each of a run of months. A customer asks for one, or staff enter it."""

    class Status(models.TextChoices):
        ASKED = "asked", "Waiting for a decision"
        GRANTED = "granted"
        REFUSED = "refused"

    span = ("first_month", "last_month")

    first_month = MonthField(help_text="As 2026-07.")
    last_month = MonthField()
    volume = FigureField("more base in each month", signed=True)
    unit = models.CharField(max_length=4, choices=VOLUME_UNITS)
    reason = models.TextField(max_length=2000)
    status = models.CharField(max_length=8, choices=Status, default=Status.ASKED, editable=False)
    granted = FigureField(signed=True, null=True, editable=False)
    answer = models.CharField(max_length=500, blank=True, editable=False)

    class Meta:
        ordering = ["-pk"]
        verbose_name = "adjustment of a base"
        verbose_name_plural = "adjustments of bases"

    def __str__(self) -> str:
        months = f"{self.first_month.name} to {self.last_month.name}"
        return f"{self.agency}: {figure(self.volume)} {UNITS[self.unit]} a month, {months}"

    def covers(self, month: Month) -> bool:
        return self.first_month <= month <= self.last_month

    @property
    def ccf(self) -> Fraction:
        return self.utility.units.to_ccf(self.granted or 0, self.unit)

    def prepare(self) -> None:
        super().prepare()
        if not self.volume:
            raise ValidationError({"volume": "it is zero"})
        if self.last_month >= self.first_month + MOST_MONTHS_ASKED:
            raise ValidationError(
                {"last_month": f"an adjustment runs for {MOST_MONTHS_ASKED} months at most"}
            )
