from decimal import Decimal

from django.core.validators import MinValueValidator
from django.db import models

from agencies.core.fields import FigureField, MonthField
from agencies.core.models.base import Record


class IndexValue(Record):
    """One reading of a price index, such as the CPI or a construction cost index."""

    index = models.CharField(max_length=100)
    month = MonthField()
    value = FigureField(validators=[MinValueValidator(Decimal("0.0001"))])

    class Meta:
        ordering = ["index", "-month"]
        verbose_name = "price index value"
        constraints = [models.UniqueConstraint(fields=["utility", "index", "month"], name="index_value_once")]

    def __str__(self) -> str:
        return f"{self.index}, {self.month.name}: {self.value:,f}"
