"""Register readings, and the deliveries that follow from them."""

from collections.abc import Iterable
from decimal import Decimal
from functools import cached_property
from typing import Any

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models, transaction

from agencies.core.errors import Refused
from agencies.core.fields import FigureField, MonthField
from agencies.core.quantities.periods import Month, long_date
from agencies.models import Connection, Delivery, Program, Record
from tariffs.billing.models.meters import MeterVolume
from tariffs.billing.rules import registers
from tariffs.billing.rules.registers import ImpossibleReading, MeteredInterval, RegisterReading


class MeterReading(Record):
    """What a connection's register showed on a day. Saving or deleting one corrects the deliveries."""

    agency_paths = ("connection__agency",)
    archived_by = "date"
    # The figures entered by hand that it replaced when it was last saved.
    replaced: tuple[str, ...] = ()

    connection = models.ForeignKey(Connection, models.PROTECT, related_name="readings")
    date = models.DateField()
    reading = FigureField(help_text="As the register shows it, before the multiplier.")
    kind = models.CharField(
        max_length=10,
        default=registers.ACTUAL,
        choices={kind: kind.capitalize() for kind in registers.KINDS},
        help_text="An exchange has two readings: the meter removed, and the one installed.",
    )
    month = MonthField(
        null=True, blank=True, help_text="For the water up to this reading, if not the month with most days."
    )
    multiplier = FigureField(null=True, blank=True, help_text="Only of an installed meter, if it differs.")
    digits = models.PositiveSmallIntegerField(
        null=True,
        blank=True,
        validators=[MinValueValidator(1), MaxValueValidator(15)],
        help_text="Only of an installed meter, if they differ.",
    )
    note = models.CharField(max_length=300, blank=True)

    class Meta:
        ordering = ["-date", "connection__code", "kind"]
        constraints = [
            models.UniqueConstraint(
                fields=["connection", "date", "kind"],
                name="one_meter_reading",
                violation_error_message="The meter has a reading on that day. Correct that one.",
            )
        ]

    def __str__(self) -> str:
        return f"Reading of {self.connection} on {long_date(self.date)}"

    def save(self, *args: Any, **options: Any) -> None:
        moved_from = Connection.objects.filter(readings=self.pk or 0).exclude(pk=self.connection_id).first()
        with transaction.atomic():
            super().save(*args, **options)
            self.replaced = tuple(ReadMeter(self.connection).deliver().values())
            if moved_from:
                ReadMeter(moved_from).deliver()

    def delete(self, *args: Any, **options: Any) -> Any:
        with transaction.atomic():
            deleted = super().delete(*args, **options)
            ReadMeter(self.connection).deliver()
        return deleted

    @property
    def entry(self) -> RegisterReading:
        return RegisterReading(self.date, self.reading, self.kind, self.month, self.multiplier, self.digits)

    @property
    def meter(self) -> "ReadMeter":
        """Gives the connection's readings as they are with this one, saved or not."""
        return ReadMeter(self.connection, [*self.connection.readings.exclude(pk=self.pk), self])

    def prepare(self) -> None:
        super().prepare()
        if not self.connection.unit:
            cause = f"{self.connection} has no unit: give it its register's, under Service connections"
            raise ValidationError({"connection": cause})
        if self.date > self.utility.today():
            raise ValidationError({"date": f"{self.date} is in the future"})
        if self.date.year < 1900:
            raise ValidationError({"date": f"{self.date} is too long ago"})
        for name in ("multiplier", "digits"):
            if getattr(self, name) is not None and self.kind != registers.INSTALLED:
                raise ValidationError(
                    {name: "only an “installed” reading has one: the connection has the rest"}
                )
        if self.multiplier == 0:
            raise ValidationError({"multiplier": "it cannot be 0"})

    def check_against_others(self) -> None:
        try:
            self.meter.changes()
        except ImpossibleReading as fault:
            raise ValidationError({fault.column: str(fault)}) from None
        except Refused as refusal:
            raise ValidationError({"date": refusal.reasons}) from None


class ReadMeter:
    """Holds one connection with its readings. What rests on an impossible one raises ImpossibleReading."""

    def __init__(self, connection: Connection, readings: Iterable[MeterReading] | None = None) -> None:
        rows = connection.readings.order_by() if readings is None else readings
        self.connection, self.readings = connection, registers.counted(row.entry for row in rows)

    @cached_property
    def intervals(self) -> list[MeteredInterval]:
        return registers.intervals(self.readings, self.connection.multiplier, self.connection.digits)

    @cached_property
    def months(self) -> dict[Month, Decimal]:
        if not self.readings:
            return {}
        service = self.connection.in_service_from, self.connection.in_service_until
        known = registers.by_month(self.intervals, self.readings, *service)
        return {
            month: volume for month, volume in known.items() if volume or self.connection.in_service(month)
        }

    def changes(self) -> tuple[list[Delivery], list[Delivery], dict[Month, str]]:
        """Gives the deliveries to save and to delete, and says which entered figures they replace."""
        connection, program = self.connection, Program.full_service(self.connection.utility)
        same = {"agency": connection.agency, "connection": connection, "program": program}
        stored = {row.period: row for row in Delivery.objects.filter(**same)}
        guessed = (each for each in self.intervals if each.end.kind == registers.ESTIMATED)
        estimated, changed, replaced = {month for each in guessed for month in each.shares}, [], {}
        for month, volume in self.months.items():
            row = stored.pop(month, None) or Delivery(utility=connection.utility, period=month, **same)
            note = "From an estimated reading" if month in estimated else "From readings"
            if row.from_readings and (row.volume, row.unit, row.note) == (volume, connection.unit, note):
                continue
            if not row.pk:
                self._check_new(row)
            elif not row.from_readings and (row.volume, row.unit) != (volume, connection.unit):
                entered = f"{row.volume:,f} {row.get_unit_display()}"
                replaced[month] = f"the readings replace the {entered} that was entered for {month.name}"
            row.volume, row.unit, row.note = volume, connection.unit, note
            changed.append(row)
        return changed, [row for row in stored.values() if row.from_readings], replaced

    def _check_new(self, delivery: Delivery) -> None:
        try:
            delivery.check_against_others()
        except ValidationError as error:
            advice = "delete that delivery, or leave out the readings for it"
            raise Refused(*(f"{cause}: {advice}" for cause in error.messages)) from None

    def deliver(self) -> dict[Month, str]:
        """Brings the deliveries into line, and says which entered figures it has replaced."""
        changed, gone, replaced = self.changes()
        for row in changed:
            if row.pk and not row.from_readings:
                MeterVolume.objects.filter(became=row).delete()
            vars(row).update(from_readings=True, is_being_read=True, _change_reason="Meter readings")
            row.save()
        for row in gone:
            row.delete()
        return replaced
