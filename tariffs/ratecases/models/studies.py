"""Billing histories, and the background jobs that run on them."""

from abc import abstractmethod
from decimal import Decimal
from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.validators import FileExtensionValidator, MaxValueValidator, MinValueValidator
from django.db import models
from django.utils import timezone

from agencies.core.errors import Refused
from agencies.core.fields import FigureField, MoneyField
from agencies.core.models.base import Record, Scoped
from tariffs.engine import inputs, scaled
from tariffs.ratecases.models.cases import RateCase, validate_answers
from tariffs.ratecases.rules.proposals import DROUGHT_STAGE
from tariffs.schedules.models import Version

MAX_HISTORY_BYTES = 200 * 2**20
CHANGE = [MinValueValidator(-99), MaxValueValidator(1000)]


def validate_size(file: Any) -> None:
    if not getattr(file, "_committed", False) and file.size > MAX_HISTORY_BYTES:
        raise ValidationError(
            f"“{file.name}” is over {MAX_HISTORY_BYTES // 2**20} MB: compress it with gzip."
        )


class BillingHistory(Record):
    title = models.CharField(max_length=200)
    file = models.FileField(
        max_length=255,
        db_index=True,
        validators=[FileExtensionValidator(["csv", "tsv", "txt", "xlsx", "gz"]), validate_size],
        help_text="A row for each bill, and a column for each input of the schedule, such as class, meter "
        "and usage. An account column gathers bills into customers. CSV, gzipped CSV or XLSX.",
    )
    months = models.PositiveSmallIntegerField(
        "months in a bill",
        default=1,
        validators=[MinValueValidator(1), MaxValueValidator(12)],
        help_text="Unless the file has a months column.",
    )
    weight = FigureField(
        "scale to a year",
        default=Decimal(1),
        validators=[MinValueValidator(Decimal("0.01")), MaxValueValidator(10**7)],
        help_text="Revenue is multiplied by this: 12 for one month, 0.5 for two years, 100 for a 1% sample.",
    )
    defaults = models.CharField(
        max_length=500,
        blank=True,
        validators=[validate_answers],
        help_text="For what the file leaves out, as meter=5/8 dwellings=1.",
    )

    class Meta:
        ordering = ["-pk"]
        verbose_name_plural = "billing histories"

    def __str__(self) -> str:
        return self.title


class HistoryStudy(Scoped):
    """The row is the queue: a sweep restarts one whose message or worker was lost."""

    class Status(models.TextChoices):
        QUEUED = "queued"
        RUNNING = "running"
        DONE = "done"
        FAILED = "failed"

    bills = models.ForeignKey(
        BillingHistory, models.PROTECT, related_name="+", verbose_name="billing history"
    )
    status = models.CharField(max_length=16, choices=Status.choices, default=Status.QUEUED, editable=False)
    progress = models.PositiveSmallIntegerField(default=0, editable=False)
    attempts = models.PositiveSmallIntegerField(default=0, editable=False)
    updated_at = models.DateTimeField(default=timezone.now, editable=False)
    requested_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, editable=False, related_name="+"
    )
    error = models.TextField(blank=True, editable=False)
    result = models.JSONField(null=True, editable=False)
    # What `basis` was when it ran.
    ran_on = models.TextField(blank=True, editable=False)

    class Meta:
        abstract = True

    @property
    @abstractmethod
    def versions(self) -> list[Version]:
        """Returns the rates that it prices."""

    @property
    def basis(self) -> str:
        bills = self.bills
        parts = [bills.file.name, bills.months, bills.weight, bills.defaults]
        return " ".join(map(str, parts + [version.checksum for version in self.versions]))

    @property
    def is_done(self) -> bool:
        return self.status == self.Status.DONE

    @property
    def is_pending(self) -> bool:
        return self.status in (self.Status.QUEUED, self.Status.RUNNING)


class ImpactStudy(HistoryStudy):
    case = models.ForeignKey(RateCase, models.SET_NULL, null=True, blank=True, related_name="studies")
    current = models.ForeignKey(Version, models.PROTECT, related_name="+", verbose_name="current rates")
    proposed = models.ForeignKey(Version, models.PROTECT, related_name="+", verbose_name="proposed rates")
    income = MoneyField(
        "household income",
        null=True,
        blank=True,
        validators=[MinValueValidator(1)],
        help_text="Dollars a year. Bills are shown as a share of it.",
    )
    limit = FigureField(
        "affordable share, in percent",
        percent=True,
        default=Decimal("2.5"),
        validators=[MaxValueValidator(100)],
        help_text="Households whose bills pass this share of the income are counted.",
    )
    households = models.CharField(
        "class of households", max_length=100, blank=True, help_text="Leave empty for the largest class."
    )
    cut = FigureField(
        "drought cut, in percent",
        percent=True,
        null=True,
        blank=True,
        validators=[MaxValueValidator(100)],
        help_text="Revenue is also found with everyone using this much less.",
    )
    stage = models.CharField(
        "drought stage", max_length=40, blank=True, help_text="Its surcharge is added under that cut."
    )
    elasticity = FigureField(
        "price elasticity",
        null=True,
        blank=True,
        validators=[MaxValueValidator(Decimal("0.9"))],
        help_text="Revenue is also found with sales this many percent lower for each percent on bills.",
    )

    class Meta:
        ordering = ["-pk"]
        verbose_name_plural = "impact studies"

    def __str__(self) -> str:
        return f"Impact of {self.proposed}"

    @property
    def versions(self) -> list[Version]:
        return [self.current, self.proposed]

    def prepare(self) -> None:
        super().prepare()
        if self.current.schedule_id != self.proposed.schedule_id:
            raise ValidationError({"current": f"choose a version of {self.proposed.schedule}"})
        if self.stage and not self.cut:
            raise ValidationError({"cut": "give the cut that goes with the drought stage"})
        fields = {field.name: field for field in inputs(self.proposed.tables)}
        classes = fields.get("class") or fields.get("cust_class")
        for name, field in (("stage", fields.get(DROUGHT_STAGE)), ("households", classes)):
            try:
                if answer := getattr(self, name):
                    if not field:
                        raise Refused("the proposed rates do not ask for this, so leave it empty")
                    field.read(answer)
            except Refused as refusal:
                raise ValidationError({name: str(refusal)}) from None


class SolverRun(HistoryStudy):
    version = models.ForeignKey(Version, models.PROTECT, related_name="+", verbose_name="rates to scale")
    charges = models.JSONField(default=list)
    target = MoneyField("revenue target", null=True, blank=True, help_text="Dollars a year.")
    increase = FigureField(
        "or an increase in revenue, in percent",
        percent=True,
        signed=True,
        null=True,
        blank=True,
        validators=CHANGE,
    )
    sales_change = FigureField(
        "change in sales, in percent",
        percent=True,
        signed=True,
        default=Decimal(0),
        validators=CHANGE,
        help_text="The water that will be sold, against the history.",
    )

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"Solver run on {self.version}"

    @property
    def versions(self) -> list[Version]:
        return [self.version]

    def prepare(self) -> None:
        super().prepare()
        if (self.target is None) == (self.increase is None):
            raise ValidationError({"target": "give either a target or an increase"})
        try:
            scaled(self.version.tables, 0, self.charges)
        except Refused as refusal:
            raise ValidationError({"charges": str(refusal)}) from None
