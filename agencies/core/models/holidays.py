from datetime import date

from django.core.exceptions import ValidationError
from django.db import models

from agencies.core.models.base import SharedRecord
from agencies.core.quantities.business_days import HOW, holiday_in


class Holiday(SharedRecord):
    """A day on which the utility is closed. Once it has any, they replace its region's public holidays."""

    name = models.CharField(max_length=100)
    when = models.CharField(max_length=100, help_text=f"{HOW.capitalize()[:1]}{HOW[1:]}.")

    class Meta:
        ordering = ["pk"]
        constraints = [models.UniqueConstraint(fields=["utility", "name"], name="holiday_name")]

    def __str__(self) -> str:
        return self.name

    def day_in(self, year: int) -> date | None:
        return holiday_in(self.when, year)

    def prepare(self) -> None:
        try:
            self.day_in(2001)
        except ValueError as error:
            raise ValidationError({"when": str(error)}) from None
