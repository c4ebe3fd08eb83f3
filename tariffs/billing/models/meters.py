from typing import Any

from django.core.exceptions import ValidationError
from django.db import models

from agencies.core.fields import FigureField, MonthField
from agencies.core.quantities.units import UNITS
from agencies.models import Agency, Connection, Delivery, Program, Record


class MeterVolume(Record):
    """A month's volume as the meter shop reports it. It becomes a delivery once its meter is known.

    Until then it holds that agency's invoice, where the same row in a file of deliveries would stop the file.
    """

    agency = models.ForeignKey(Agency, models.PROTECT, related_name="+")
    month = MonthField()
    meter = models.CharField(max_length=50, help_text="The code of one of the agency's service connections.")
    volume = FigureField()
    unit = models.CharField(max_length=4, choices=UNITS)
    matched = models.BooleanField(default=False, editable=False)

    class Meta:
        ordering = ["matched", "-month", "meter"]
        constraints = [models.UniqueConstraint(fields=["agency", "month", "meter"], name="one_meter_volume")]

    def __str__(self) -> str:
        return f"Meter {self.meter}, {self.month.name}"

    def save(self, *args: Any, **options: Any) -> None:
        if delivery := self.delivery():
            delivery.save()
        self.matched = delivery is not None
        super().save(*args, **options)

    def delivery(self) -> Delivery | None:
        """The full service delivery that this makes or corrects, unsaved."""
        connection = Connection.objects.filter(agency=self.agency, code__iexact=self.meter).first()
        if not connection:
            return None
        same = {"connection": connection, "period": self.month, "program": Program.full_service(self.utility)}
        new = Delivery(utility=self.utility, agency=self.agency, **same)
        delivery = Delivery.objects.filter(**same).first() or new
        delivery.volume, delivery.unit = self.volume, self.unit
        return delivery

    def prepare(self) -> None:
        super().prepare()
        if not self.agency.is_customer:
            raise ValidationError({"agency": f"{self.agency} is the association, not a customer"})

    def check_against_others(self) -> None:
        try:
            if delivery := self.delivery():
                delivery.check_against_others()
        except ValidationError as error:
            raise ValidationError({"month": error.messages}) from None
