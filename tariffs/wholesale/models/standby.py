from django.core.validators import MaxValueValidator
from django.db import models

from agencies.core.fields import FigureField, MoneyField, YearField
from agencies.core.models.base import SharedRecord
from agencies.core.models.utilities import CustomerRecord
from tariffs.wholesale.models.constraints import once


class StandbyYear(SharedRecord):
    """The Board's continuation of the Standby Charge for a fiscal year, with its costs."""

    year = YearField()
    uncollected_percent = FigureField("expected to go uncollected (%)", validators=[MaxValueValidator(100)])
    administration_per_unit = FigureField("estimated administration ($ per billing unit)")
    actual_administration = MoneyField(
        "actual administration ($)", null=True, blank=True, help_text="The year's total, once it has ended."
    )

    class Meta:
        ordering = ["-year"]
        constraints = [once("standby_year", "utility", "year")]

    def __str__(self) -> str:
        return f"Standby Charge, {self.year}"


class StandbyLevy(CustomerRecord):
    year = YearField()
    parcel_charge = FigureField("charge per unit ($)")
    units = FigureField("billing units", help_text="Parcels or acres, before the exemptions on record here.")
    gross = MoneyField(
        "gross revenue ($)", null=True, blank=True, help_text="Only if it is not units × charge."
    )
    carry_forward = models.BooleanField(
        "carry an excess forward", default=False, help_text="Otherwise it is credited on the water invoices."
    )
    collected = MoneyField(
        "actually collected ($)",
        null=True,
        blank=True,
        help_text="In this year, with earlier years' delinquencies.",
    )
    units_collected = FigureField(
        "billing units that paid", null=True, blank=True, help_text="If empty, those that were levied."
    )

    class Meta:
        ordering = ["-year", "agency__name"]
        verbose_name_plural = "standby levies"
        constraints = [once("standby_levy", "agency", "year")]

    def __str__(self) -> str:
        return f"{self.agency}, {self.year}"
