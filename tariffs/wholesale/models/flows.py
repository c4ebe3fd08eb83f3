from fractions import Fraction

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import models

from agencies.core.fields import FigureField, PeriodField
from agencies.core.models.base import Record, Scoped, require_order
from agencies.core.models.utilities import CustomerRecord
from agencies.core.quantities.periods import Day, Month
from agencies.models import Connection
from tariffs.wholesale.models.constraints import once, once_without
from tariffs.wholesale.rules.reads import SCALE


class PeakFlow(CustomerRecord):
    period = PeriodField(
        calendar=True,
        days=True,
        help_text="A day (2024-07-15) for its average flow, or a year (2024) for its peak.",
    )
    cfs = FigureField("flow (cfs)")
    connection = models.ForeignKey(
        Connection,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        help_text="For one meter's day, in place of its reads. Leave empty for the agency's whole flow.",
    )
    note = models.CharField(max_length=300, blank=True)

    class Meta:
        ordering = ["-period", "agency__name"]
        constraints = once_without("peak_flow", "connection", "agency", "period")

    def __str__(self) -> str:
        return f"{self.agency}, {self.period}"

    def prepare(self) -> None:
        super().prepare()
        if isinstance(self.period, Month):
            raise ValidationError(
                {"period": f"“{self.period}” is a month: give a day, or a year for its peak"}
            )
        if self.connection and self.connection.agency_id != self.agency_id:
            raise ValidationError({"connection": f"{self.connection} does not serve {self.agency}"})
        if self.connection and not isinstance(self.period, Day):
            raise ValidationError({"connection": "meters peak on different days, so give each meter's days"})


class ReadImport(Scoped):
    """One file of meter reads, with what was found in it and what it replaced."""

    name = models.CharField("file", max_length=255)
    imported_at = models.DateTimeField()
    by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    outcome = models.TextField()
    findings = models.JSONField(default=list)

    class Meta:
        ordering = ["-pk"]
        verbose_name = "meter read file"

    def __str__(self) -> str:
        return self.name


class MeterDay(Scoped):
    """A meter's reads for a day. `total` is their sum in billionths of a cfs; DailyFlow explains the rest."""

    agency_paths = ("connection__agency",)

    connection = models.ForeignKey(Connection, models.PROTECT, related_name="+")
    day = models.DateField()
    total = models.BigIntegerField()
    reads = models.PositiveSmallIntegerField()
    expected = models.PositiveSmallIntegerField("quarter hours")
    repeats = models.PositiveIntegerField("repeated reads")
    partial = models.JSONField(null=True)
    spike = models.BigIntegerField(default=0)
    source = models.ForeignKey(ReadImport, models.PROTECT, related_name="+", verbose_name="file")

    class Meta:
        ordering = ["-day", "connection_id"]
        verbose_name = "daily meter flow"
        indexes = [models.Index(fields=["utility", "day"])]
        constraints = [once("meter_day", "connection", "day")]

    def __str__(self) -> str:
        return f"{self.connection}, {self.day}"

    @property
    def cfs(self) -> Fraction:
        return Fraction(self.total, self.reads * SCALE)


class ConstantMeterRun(Record):
    """The days of one month on which a meter without automatic reads ran, and its volume (§5.6)."""

    agency_paths = ("connection__agency",)

    connection = models.ForeignKey(Connection, models.PROTECT, related_name="+")
    first_day = models.DateField()
    last_day = models.DateField(help_text="In the same month.")
    af = FigureField("acre-feet")

    class Meta:
        ordering = ["-first_day"]
        verbose_name = "H-constant meter run"
        constraints = [once("meter_run", "connection", "first_day")]

    def __str__(self) -> str:
        return f"{self.connection}, {self.first_day} to {self.last_day}"

    def prepare(self) -> None:
        super().prepare()
        require_order(self, "first_day", "last_day")
        if Month.of(self.first_day) != Month.of(self.last_day):
            raise ValidationError({"last_day": "a run stays within a month: enter one for each month"})

    def check_against_others(self) -> None:
        overlap = {"first_day__lte": self.last_day, "last_day__gte": self.first_day}
        if other := self.others().filter(connection=self.connection, **overlap).first():
            raise ValidationError({"first_day": f"the days overlap those of {other}"})
