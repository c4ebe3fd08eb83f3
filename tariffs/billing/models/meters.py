from typing import Any

from django.core.exceptions import ValidationError
from django.db import models

from agencies.core.fields import FigureField, MonthField
from agencies.core.quantities.periods import Month
from agencies.core.quantities.units import UNITS
from agencies.models import Agency, Connection, Delivery, Program, Record


class MeterVolume(Record):
    """A month's volume as the meter shop reports it. It becomes a delivery once its meter is known.

    Until then it holds that agency's invoice, where the same row in a file of deliveries would stop the file.
    From then on the two agree: correcting or moving either does the same to the other.
    """

    FOLLOWED = "Its delivery was corrected"

    agency = models.ForeignKey(Agency, models.PROTECT, related_name="+")
    month = MonthField()
    meter = models.CharField(max_length=50, help_text="The code of one of the agency's service connections.")
    volume = FigureField()
    unit = models.CharField(max_length=4, choices=UNITS)
    matched = models.BooleanField(default=False, editable=False)
    became = models.OneToOneField(Delivery, models.CASCADE, null=True, editable=False, related_name="+")

    class Meta:
        ordering = ["matched", "-month", "meter"]
        constraints = [models.UniqueConstraint(fields=["agency", "month", "meter"], name="one_meter_volume")]

    def __str__(self) -> str:
        return f"Meter {self.meter}, {self.month.name}"

    def save(self, *args: Any, **options: Any) -> None:
        """A row that has its delivery is saved first, so that the delivery finds it in agreement."""
        delivery, is_linked = self.delivery(), bool(self.became_id)
        if delivery and not is_linked:
            if delivery.pk:
                self.others().filter(became=delivery).delete()
            delivery.save()
        self.matched, self.became = delivery is not None, delivery
        super().save(*args, **options)
        if delivery and is_linked:
            delivery.save()

    def delivery(self) -> Delivery | None:
        """Returns the full service delivery that this makes, moves or corrects, unsaved."""
        connection = Connection.objects.filter(agency=self.agency, code__iexact=self.meter).first()
        if not connection:
            return None
        same = {"connection": connection, "period": self.month, "program": Program.full_service(self.utility)}
        delivery = Delivery.objects.filter(**({"pk": self.became_id} if self.became_id else same)).first()
        delivery = delivery or Delivery(utility=self.utility, **same)
        delivery.agency, delivery.connection, delivery.period = self.agency, connection, self.month
        delivery.volume, delivery.unit = self.volume, self.unit
        return delivery

    def follow(self, delivery: Delivery) -> None:
        """Takes its delivery's figures, or goes if that is no longer one meter's month of full service."""
        meter, month = delivery.connection, delivery.period
        if not meter or not isinstance(month, Month) or delivery.program.code != Program.FULL_SERVICE:
            self.delete()
            return
        code = self.meter if self.meter.lower() == meter.code.lower() else meter.code
        place = {"agency_id": delivery.agency_id, "month": month, "meter": code}
        values = place | {"volume": delivery.volume, "unit": delivery.unit}
        if any(getattr(self, name) != value for name, value in values.items()):
            self.others().filter(**place).exclude(matched=True, became__isnull=False).delete()
            vars(self).update(values, _change_reason=self.FOLLOWED)
            super().save()

    def prepare(self) -> None:
        super().prepare()
        if not self.agency.is_customer:
            raise ValidationError({"agency": f"{self.agency} is the association, not a customer"})

    def check_against_others(self) -> None:
        if not (delivery := self.delivery()):
            if self.became_id:
                raise ValidationError({"meter": f"“{self.meter}” is not a connection of {self.agency}"})
            return
        place = {"agency": self.agency, "month": self.month, "meter__iexact": self.meter}
        is_moved = self.pk and not MeterVolume.objects.filter(pk=self.pk, **place).exists()
        advice = "use “Move to another meter” to add to that figure or replace it"
        if is_moved and delivery.pk != self.became_id:
            raise ValidationError({"meter": f"{self.meter} has a figure for {self.month.name}: {advice}"})
        try:
            delivery.prepare()
            delivery.check_against_others()
        except ValidationError as error:
            causes = [f"{cause}: {advice}" if is_moved else cause for cause in error.messages]
            raise ValidationError({"month": causes}) from None
