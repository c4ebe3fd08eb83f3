from django.core.exceptions import ValidationError
from django.db import models

from agencies.core.fields import YearField
from agencies.core.models.utilities import CustomerRecord

LARGEST = 10**7


class AgencyYear(CustomerRecord):
    year = YearField(help_text="As FY2024-25.")

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return f"{self.agency}, {self.year}"

    def get_absolute_url(self) -> str:
        return self.agency.url("recycled:year", self.year)


def once(name: str, *fields: str) -> models.UniqueConstraint:
    return models.UniqueConstraint(fields=fields, name=f"recycled_{name}_once")


def require_plausible(record: models.Model, *names: str, zero: bool = True) -> None:
    """Catches gallons entered as acre-feet, and keeps volume × price within what money can hold."""
    for name in names:
        if (value := getattr(record, name)) is not None and value >= LARGEST:
            raise ValidationError({name: f"{value:,f} is too large: the unit is the acre-foot"})
        if value == 0 and not zero:
            raise ValidationError({name: "it must be above zero"})
