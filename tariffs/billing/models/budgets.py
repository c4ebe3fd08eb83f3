from fractions import Fraction

from django.core.exceptions import ValidationError
from django.db import models

from agencies.core.fields import FigureField, MoneyField, MonthField
from agencies.core.quantities.units import UNITS
from agencies.models import Agency, Record


class SalesBudget(Record):
    """What the utility expects to sell in a month. A row for all customers overrides the sum of theirs."""

    agency = models.ForeignKey(
        Agency, models.PROTECT, null=True, blank=True, related_name="+", help_text="Leave empty for all."
    )
    month = MonthField()
    volume = FigureField()
    unit = models.CharField(max_length=4, choices=UNITS)
    revenue = MoneyField(null=True, blank=True)

    class Meta:
        ordering = ["-month", "pk"]
        verbose_name = verbose_name_plural = "sales budget"

    def __str__(self) -> str:
        return f"Budget for {self.month.name} ({self.agency or 'all customers'})"

    @property
    def ccf(self) -> Fraction:
        return self.utility.units.to_ccf(self.volume, self.unit, self.month.days)

    def prepare(self) -> None:
        super().prepare()
        if self.agency and not self.agency.is_customer:
            raise ValidationError({"agency": f"{self.agency} is the association, not a customer"})

    def check_against_others(self) -> None:
        if other := self.others().filter(agency=self.agency, month=self.month).first():
            raise ValidationError({"month": f"there is “{other}” already: change that one"})
