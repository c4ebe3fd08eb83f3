from fractions import Fraction

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import models
from django.db.models import Q

from agencies.core.fields import FigureField, MonthField, YearField
from agencies.core.quantities.figures import rounded
from agencies.core.quantities.parsing import parse_month
from agencies.core.quantities.periods import Month, long_date
from agencies.core.quantities.units import UNITS
from agencies.core.storage import DocumentField
from agencies.models import Agency, Record, Scoped
from shortage.plan.models.fields import PercentField
from shortage.plan.rules.budgets import Monthly


def store_months(volumes: Monthly) -> dict[str, str]:
    return {str(month): f"{rounded(volume):f}" for month, volume in volumes.items()}


def read_months(stored: dict[str, str]) -> dict[Month, Fraction]:
    return {parse_month(month): Fraction(volume) for month, volume in sorted(stored.items())}


class ShareList(Record):
    """The authority for a year's Tier 2 shares. A later list replaces an earlier one."""

    class Source(models.TextChoices):
        ASSOCIATION = "association", "The association's signed list"
        SUPPLIER = "supplier", "The supplier's own decision"

    agency_paths = ("association",)

    year = YearField()
    source = models.CharField(max_length=16, choices=Source)
    association = models.ForeignKey(Agency, models.PROTECT, null=True, related_name="+")
    authority = models.CharField(max_length=300, blank=True)
    document = DocumentField("signed list", blank=True)
    percents = models.JSONField(help_text="As submitted, by agency code.")
    submitted_on = models.DateField()

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"{self.get_source_display()} of {long_date(self.submitted_on)}"


class Share(Record):
    """A draft until a list vouches for it."""

    agency_paths = ("agency",)

    year = YearField("supply year", help_text="As FY2027-28.")
    agency = models.ForeignKey(Agency, models.PROTECT, related_name="+")
    percent = PercentField()
    share_list = models.ForeignKey(ShareList, models.PROTECT, null=True, editable=False)

    class Meta:
        ordering = ["-year", "agency__name"]
        verbose_name = "Tier 2 share"
        constraints = [models.UniqueConstraint(fields=["year", "agency"], name="share_once")]

    def __str__(self) -> str:
        return f"{self.agency}: {self.percent}% in {self.year}"

    @classmethod
    def released(cls) -> Q:
        return ~Q(share_list=None)

    def prepare(self) -> None:
        super().prepare()
        if not self.agency.is_customer:
            raise ValidationError({"agency": f"{self.agency} is the association, not a customer"})

    def check_against_others(self) -> None:
        if ShareList.objects.filter(utility=self.utility, year=self.year).exists():
            raise ValidationError(
                f"the shares for {self.year} have been submitted: only a new list changes them"
            )


class Allocation(Scoped):
    """One party's schedule for a year, frozen when it is proposed. With no agency it is the supplier's."""

    agency_paths = ("agency",)

    year = YearField()
    agency = models.ForeignKey(Agency, models.PROTECT, null=True, related_name="+")
    base_year = YearField(null=True)
    default = models.JSONField("default schedule", help_text="CCF by month.")
    own = models.JSONField("own schedule", default=dict, help_text="CCF by month.")
    dropped = models.JSONField(
        "own schedule for an earlier allocation", default=dict, editable=False, help_text="CCF by month."
    )
    proposed_on = models.DateField()
    budget_due = models.DateField("own budget due by")
    submitted_on = models.DateField("own budget submitted on", null=True)
    submitted_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    final_on = models.DateField(null=True)

    class Meta:
        ordering = ["-year", "agency__name"]
        constraints = [models.UniqueConstraint(fields=["year", "agency"], name="allocation_once")]

    def __str__(self) -> str:
        return f"{self.agency or 'Retail customers'}, {self.year}"


class RetailUse(Record):
    """What the supplier's own customers used, which its bank account is measured by."""

    month = MonthField(help_text="As 2027-07.")
    volume = FigureField()
    unit = models.CharField(max_length=4, choices=UNITS, default="ccf")

    class Meta:
        ordering = ["-month"]
        verbose_name_plural = "retail use"
        constraints = [models.UniqueConstraint(fields=["utility", "month"], name="retail_use_once")]

    def __str__(self) -> str:
        return f"Retail use, {self.month.name}"
