from django.core.exceptions import ValidationError
from django.db import models
from django.db.models import Q

from agencies.core.fields import MonthField
from agencies.models import Agency, Record
from tariffs.schedules.models.versions import RateSchedule


class DeliverySchedule(Record):
    """Says which schedule prices deliveries, in place of the single wholesale rate."""

    agency_paths = ("agency",)
    span = ("first_month", "last_month")

    schedule = models.ForeignKey(RateSchedule, models.PROTECT, related_name="+")
    first_month = MonthField(help_text="From this month the schedule replaces any earlier one.")
    last_month = MonthField(null=True, blank=True, help_text="Leave empty while it lasts.")
    agency = models.ForeignKey(
        Agency,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        help_text="Leave empty for all. A row that names the agency comes first.",
    )

    class Meta:
        ordering = ["-first_month", "pk"]
        verbose_name = "schedule for deliveries"
        verbose_name_plural = "schedules for deliveries"

    def __str__(self) -> str:
        return f"{self.schedule} for {self.agency or 'all'}, from {self.first_month.name}"

    @classmethod
    def shared(cls) -> Q:
        return Q(agency=None)

    def prepare(self) -> None:
        super().prepare()
        if self.schedule.kind == RateSchedule.Kind.FEE:
            raise ValidationError({"schedule": f"{self.schedule} holds fees, not rates for water"})

    def check_against_others(self) -> None:
        if other := self.others().filter(agency=self.agency, first_month=self.first_month).first():
            raise ValidationError({"first_month": f"“{other}” begins in the same month"})
