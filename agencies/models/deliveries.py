from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models, transaction
from django.db.models import Q

from agencies.core.fields import FigureField, MonthField, PeriodField
from agencies.core.models.base import Record, SharedRecord
from agencies.core.models.utilities import Agency, Utility
from agencies.core.quantities.figures import price
from agencies.core.quantities.periods import Month
from agencies.core.quantities.units import UNITS
from agencies.core.registry import Registry
from agencies.rules.deliveries import DeliveryKey, double_count

# Each fills in dates that a connection about to be saved lacks, and yields the field and what it assumed.
CONNECTION_DATES: Registry[Callable[["Connection"], Iterable[tuple[str, str]]]] = Registry("connection_dates")
# Each is given the deliveries that have just been changed, and brings its own records into line.
DELIVERY_FOLLOWERS: Registry[Callable[[Sequence["Delivery"]], None]] = Registry("delivery_followers")
# Each is given a connection that has just been changed.
CONNECTION_FOLLOWERS: Registry[Callable[["Connection"], object]] = Registry("connection_followers")
VOLUME_UNITS = {unit: name for unit, name in UNITS.items() if unit != "mgd"}


class Connection(Record):
    agency_paths = ("agency",)
    span = ("in_service_from", "in_service_until")
    # What was assumed when it was last checked, as fields and causes.
    assumed: tuple[tuple[str, str], ...] = ()

    agency = models.ForeignKey(Agency, models.PROTECT, related_name="connections")
    code = models.CharField(max_length=50, help_text="The meter's or turnout's number.")
    location = models.CharField(max_length=200, blank=True)
    treated = models.BooleanField("treated water", default=False)
    treated_since = MonthField(
        "treated, or untreated, since",
        null=True,
        blank=True,
        help_text="Only if its water has changed. Before this month it was of the other kind.",
    )
    in_service_from = MonthField(null=True, blank=True)
    in_service_until = MonthField(null=True, blank=True)
    meter_size = models.CharField(max_length=20, blank=True, help_text="In inches, for charges by size.")
    unit = models.CharField(
        max_length=4,
        blank=True,
        choices=VOLUME_UNITS,
        help_text="Of the register, if you enter its readings.",
    )
    multiplier = FigureField(
        default=Decimal(1),
        blank=True,
        help_text="The units in one step of the register. A change corrects all the readings of this meter.",
    )
    digits = models.PositiveSmallIntegerField(
        null=True,
        blank=True,
        validators=[MinValueValidator(1), MaxValueValidator(15)],
        help_text="The register's digits before any point, so that a rollover is known.",
    )

    class Meta:
        ordering = ["code"]
        verbose_name = "service connection"
        constraints = [models.UniqueConstraint(fields=["utility", "code"], name="connection_code")]

    def __str__(self) -> str:
        return self.code

    def save(self, *args: Any, **options: Any) -> None:
        changed = bool(self.pk)
        with transaction.atomic():
            super().save(*args, **options)
            for follow in CONNECTION_FOLLOWERS if changed else ():
                follow(self)

    def prepare(self) -> None:
        super().prepare()
        if self.multiplier is None:
            self.multiplier = Decimal(1)
        if not self.multiplier:
            raise ValidationError({"multiplier": "it cannot be 0"})

    def in_service(self, month: Month) -> bool:
        return (self.in_service_from or month) <= month <= (self.in_service_until or month)

    def treated_in(self, month: Month) -> bool:
        return self.treated == (month >= (self.treated_since or month))

    def check_against_others(self) -> None:
        if self.pk and Delivery.objects.filter(connection=self).exclude(agency=self.agency).exists():
            raise ValidationError({"agency": "the connection has deliveries to its present agency"})
        self.assumed += tuple(found for fill in CONNECTION_DATES for found in fill(self))


class Program(SharedRecord):
    FULL_SERVICE = "full-service"

    code = models.SlugField()
    name = models.CharField(max_length=200)
    is_purchase = models.BooleanField(
        "counts as a purchase", default=True, help_text="Toward minimums, allocations and the purchase list."
    )

    class Meta:
        ordering = ["name"]
        verbose_name = "delivery program"
        constraints = [models.UniqueConstraint(fields=["utility", "code"], name="program_code")]

    def __str__(self) -> str:
        return self.name

    @classmethod
    def full_service(cls, utility: Utility) -> "Program":
        defaults = {"name": "Full service"}
        return cls.objects.get_or_create(defaults, utility=utility, code=cls.FULL_SERVICE)[0]

    @property
    def names(self) -> tuple[str, ...]:
        return self.code, self.name


class Delivery(Record):
    """One that is made `from_readings` changes only with them, which set `is_being_read` to save it."""

    agency_paths = ("agency",)
    is_being_read = False

    agency = models.ForeignKey(Agency, models.PROTECT, related_name="deliveries")
    period = PeriodField(help_text="A month (2024-07), or a year known only as a total (FY2024-25).")
    volume = FigureField()
    unit = models.CharField(max_length=4, choices=UNITS, help_text="An mgd figure is the period's average.")
    program = models.ForeignKey(Program, models.PROTECT, blank=True, help_text="Full service if left empty.")
    connection = models.ForeignKey(
        Connection, models.PROTECT, null=True, blank=True, help_text="Leave empty for the agency's total."
    )
    note = models.CharField(max_length=300, blank=True)
    from_readings = models.BooleanField(default=False, editable=False)

    class Meta:
        ordering = ["-period", "agency__name", "pk"]
        verbose_name_plural = "deliveries"
        indexes = [models.Index(fields=["utility", "period"]), models.Index(fields=["agency", "period"])]
        constraints = [
            models.UniqueConstraint(fields=["connection", "period", "program"], name="delivery_by_meter"),
            models.UniqueConstraint(
                fields=["agency", "period", "program"], condition=Q(connection=None), name="delivery_total"
            ),
        ]

    def __str__(self) -> str:
        return f"{self.agency}, {self.period}"

    def save(self, *args: Any, **options: Any) -> None:
        self.prepare()
        changed = bool(self.pk)
        super().save(*args, **options)
        tell_followers([self] if changed else [])

    @property
    def ccf(self) -> Fraction:
        return self.utility.units.to_ccf(self.volume, self.unit, self.period.days)

    @property
    def entry(self) -> DeliveryKey:
        return DeliveryKey(self.agency_id, self.program_id, self.connection_id, self.period)

    def prepare(self) -> None:
        super().prepare()
        if self.from_readings and not self.is_being_read:
            raise ValidationError(
                {"volume": "this delivery is made from meter readings: correct the reading"}
            )
        if not self.program_id:
            self.program = Program.full_service(self.utility)
        if not self.agency.is_customer:
            raise ValidationError({"agency": f"{self.agency} is the association, not a customer"})
        if self.connection and self.connection.agency_id != self.agency_id:
            raise ValidationError({"connection": f"{self.connection} does not serve {self.agency}"})

    def check_against_others(self) -> None:
        near = self.others().filter(agency=self.agency, program=self.program)
        for other in near.filter(within(self.utility.year_of(self.period.first).months)):
            if cause := double_count(self.entry, other.entry):
                raise ValidationError({"period": cause})


def tell_followers(changed: Sequence[Delivery]) -> None:
    for follow in DELIVERY_FOLLOWERS if changed else ():
        follow(changed)


def within(months: tuple[Month, ...]) -> Q:
    """Returns the deliveries whose period, a month or a year, starts in this run of months."""
    return Q(period__gte=months[0], period__lt=months[-1] + 1)


class WholesaleRate(SharedRecord):
    effective = models.DateField(help_text="It holds until the next rate takes effect.")
    rate = FigureField(help_text="Dollars per unit.")
    unit = models.CharField(max_length=4, default="ccf", choices=VOLUME_UNITS)
    authority = models.CharField(max_length=200, blank=True, help_text="The schedule or resolution.")

    class Meta:
        ordering = ["-effective"]
        constraints = [models.UniqueConstraint(fields=["utility", "effective"], name="one_rate_a_day")]

    def __str__(self) -> str:
        return f"{price(self.rate)} per {UNITS[self.unit]} from {self.effective}"
