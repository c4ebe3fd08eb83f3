"""What staff enter for each year."""

from typing import Any

from django.core.exceptions import ValidationError
from django.db import models

from agencies.core.fields import FigureField, YearField
from agencies.core.models.base import SharedRecord, require_order
from agencies.core.models.utilities import CustomerRecord
from agencies.core.quantities.periods import Year, long_date
from tariffs.recycled.models.base import AgencyYear, once, require_plausible
from tariffs.schedules.models import RateSchedule


class RecycledYear(SharedRecord):
    year = YearField(help_text="The year of use, as FY2024-25.")
    rate = FigureField("surcharge rate", null=True, blank=True, help_text="Dollars per acre-foot.")
    schedule = models.ForeignKey(
        RateSchedule,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        help_text="In place of a rate: a schedule whose input “usage” is the acre-feet not replaced.",
    )
    authority = models.CharField(max_length=200, blank=True, help_text="The resolution that set the rate.")

    class Meta:
        ordering = ["-year"]
        verbose_name = "year and surcharge rate"
        verbose_name_plural = "years and surcharge rates"
        constraints = [once("year", "utility", "year")]

    def __str__(self) -> str:
        return f"Recycled water, {self.year}"

    def prepare(self) -> None:
        super().prepare()
        require_plausible(self, "rate")
        if self.rate is not None and self.schedule:
            raise ValidationError({"schedule": "give a rate or a schedule, not both"})


class Entitlement(AgencyYear):
    af = FigureField("acre-feet")
    note = models.CharField(max_length=300, blank=True)

    class Meta:
        ordering = ["-year", "agency__name"]
        constraints = [once("entitlement", "agency", "year")]

    def save(self, *args: Any, **options: Any) -> None:
        """Staff work on a year from its own page, so it has one from its first entitlement."""
        super().save(*args, **options)
        RecycledYear.objects.get_or_create(utility=self.utility, year=self.year)

    def prepare(self) -> None:
        super().prepare()
        require_plausible(self, "af")


class Use(AgencyYear):
    af = FigureField("acre-feet", help_text="The whole year's use, by all of the agency's customers.")
    grandfathered_af = FigureField(
        "of that, grandfathered",
        null=True,
        blank=True,
        help_text="Only under a temporary entitlement: the use by customers connected in its base year.",
    )
    note = models.CharField(max_length=300, blank=True)

    class Meta:
        ordering = ["-year", "agency__name"]
        verbose_name = verbose_name_plural = "yearly use"
        constraints = [once("use", "agency", "year")]

    def prepare(self) -> None:
        super().prepare()
        require_plausible(self, "af")
        if self.year.last >= self.utility.today():
            cause = f"{self.year} runs through {long_date(self.year.last)}: enter its use once it has ended"
            raise ValidationError({"year": cause})
        if (self.grandfathered_af or 0) > self.af:
            raise ValidationError({"grandfathered_af": f"it is more than the whole use, {self.af:,f}"})

    def check_against_others(self) -> None:
        rows = TemporaryEntitlement.objects.filter(agency=self.agency)
        if self.grandfathered_af and not any(row.covers(self.year) for row in rows):
            cause = f"{self.agency} has no temporary entitlement in {self.year}: enter that first"
            raise ValidationError({"grandfathered_af": cause})


class TemporaryEntitlement(CustomerRecord):
    """For its years it takes the place of the agency's ordinary entitlement."""

    first_year = YearField()
    last_year = YearField()
    base_year = YearField(help_text="It covers only the customers that were connected in this year.")
    af = FigureField("acre-feet a year")
    note = models.CharField(max_length=300, blank=True)

    class Meta:
        ordering = ["-first_year", "agency__name"]
        constraints = [once("temporary", "agency", "first_year")]

    def __str__(self) -> str:
        return f"{self.agency}, {self.first_year} to {self.last_year}"

    def covers(self, year: Year) -> bool:
        return self.first_year <= year <= self.last_year

    def prepare(self) -> None:
        super().prepare()
        require_plausible(self, "af", zero=False)
        require_order(self, "first_year", "last_year")
        if self.base_year > self.first_year:
            raise ValidationError({"base_year": f"it is after the first year, {self.first_year}"})

    def check_against_others(self) -> None:
        for other in self.others().filter(agency=self.agency):
            if other.covers(start := max(self.first_year, other.first_year)) and self.covers(start):
                raise ValidationError({"first_year": f"{self.agency} has one for {start} already"})
