import re
from fractions import Fraction

from django.core.exceptions import ValidationError
from django.db import models
from django.db.models import Q

from agencies.core.fields import FigureField, YearField
from agencies.core.models.base import Record, SharedRecord, require_order
from agencies.core.models.utilities import Agency
from agencies.core.quantities.periods import Year
from agencies.core.quantities.units import UNITS, Units


class MinimumPurchase(Record):
    ORIGINAL, TEMPORARY, INDIVIDUAL = "original", "temporary", "individual"
    agency_paths = ("agency",)

    agency = models.ForeignKey(Agency, models.PROTECT, related_name="minimums")
    kind = models.CharField(
        max_length=16,
        choices=[(INDIVIDUAL, "Individual"), (ORIGINAL, "Original"), (TEMPORARY, "Temporary modified")],
    )
    first_year = YearField(help_text="As FY2024-25.")
    last_year = YearField(null=True, blank=True, help_text="Leave empty while it has no end.")
    volume = FigureField("volume a year", null=True, blank=True)
    unit = models.CharField(max_length=4, choices=UNITS, blank=True)
    mgd = FigureField("or a daily average (mgd)", null=True, blank=True)
    note = models.CharField(max_length=300, blank=True)

    class Meta:
        ordering = ["agency__name", "first_year", "pk"]
        verbose_name = "minimum quantity"
        verbose_name_plural = "minimum quantities"
        constraints = [
            models.UniqueConstraint(fields=["agency", "kind", "first_year", "note"], name="minimum_once")
        ]

    def __str__(self) -> str:
        return f"{self.agency}: {self.quantity} from {self.first_year}"

    @property
    def quantity(self) -> str:
        return f"{self.mgd} mgd" if self.volume is None else f"{self.volume:,f} {UNITS[self.unit]}"

    def flow(self, year: Year, units: Units) -> Fraction:
        """Returns the quantity as that year's average, in mgd."""
        if self.volume is None:
            return Fraction(self.mgd or 0)
        return units.from_ccf(units.to_ccf(self.volume, self.unit, year.days), "mgd", year.days)

    def prepare(self) -> None:
        super().prepare()
        require_order(self, "first_year", "last_year")
        if (self.volume is None) == (self.mgd is None):
            raise ValidationError(
                {"volume": "give either a volume with its unit, or mgd, and empty the other"}
            )
        if (self.volume is not None and not self.unit) or (
            self.mgd is not None and self.unit not in ("", "mgd")
        ):
            raise ValidationError({"unit": "a volume needs its unit, and a figure under mgd has no other"})
        if not self.agency.is_customer:
            raise ValidationError({"agency": f"{self.agency} is the association, not a customer"})

    def check_against_others(self) -> None:
        """Temporary quantities may overlap, since the largest counts (Attachment A)."""
        for other in self.others().filter(agency=self.agency):
            start, kinds = max(self.first_year, other.first_year), {self.kind, other.kind}
            if self.TEMPORARY in kinds and self.INDIVIDUAL not in kinds:
                continue
            if start <= (self.last_year or start) and start <= (other.last_year or start):
                cause = f"in {start} it overlaps the quantity of {other.quantity} from {other.first_year}"
                raise ValidationError({"first_year": f"{cause}: give the earlier one a last year"})


class Waiver(Record):
    agency_paths = ("agency",)

    year = YearField(help_text="As FY2024-25.")
    agency = models.ForeignKey(
        Agency, models.PROTECT, null=True, blank=True, help_text="Leave empty to cover every customer."
    )
    reason = models.CharField(max_length=300)
    drought = models.BooleanField(default=True, help_text="A reset leaves drought years out of its average.")

    class Meta:
        ordering = ["-year", "pk"]
        constraints = [
            models.UniqueConstraint(fields=["year", "agency"], name="waiver_for_one"),
            models.UniqueConstraint(
                fields=["utility", "year"],
                condition=Q(agency=None),
                name="waiver_for_all",
                violation_error_message="That year already has a waiver for every customer.",
            ),
        ]

    def __str__(self) -> str:
        return f"Waiver for {self.year}"

    @classmethod
    def shared(cls) -> Q:
        return Q(agency=None)


class Reset(SharedRecord):
    """A reset of the original customers' quantities (§3.07.D): planned, proposed, then adopted or dropped."""

    class Status(models.TextChoices):
        PLANNED = "planned"
        PROPOSED = "proposed"
        ADOPTED = "adopted"
        DROPPED = "dropped"

    year = YearField("first year of the new quantities", help_text="As FY2035-36.")
    notice_by = models.DateField("proposals due by", null=True, blank=True)
    agree_by = models.DateField("agreement due by", null=True, blank=True)
    other_drought_years = models.CharField(
        max_length=200,
        blank=True,
        help_text="Years to leave out besides those with a drought waiver or a declared shortage, "
        "as FY2014-15, FY2015-16.",
    )
    status = models.CharField(max_length=16, choices=Status, default=Status.PLANNED, editable=False)
    proposed_on = models.DateField(null=True, editable=False)
    review_ends = models.DateField(null=True, editable=False)
    adopted_on = models.DateField(null=True, editable=False)
    concurrence = models.CharField(max_length=300, blank=True, editable=False)

    class Meta:
        ordering = ["-year"]

    def __str__(self) -> str:
        return f"Reset from {self.year}"

    def prepare(self) -> None:
        super().prepare()
        require_order(self, "notice_by", "agree_by")
        try:
            self.entered_drought_years()
        except ValueError as error:
            raise ValidationError({"other_drought_years": str(error)}) from None

    def entered_drought_years(self) -> set[Year]:
        labels = filter(str.strip, re.split("[,;]", self.other_drought_years))
        return {self.utility.parse_year(label) for label in labels}

    def check_against_others(self) -> None:
        if self.others().filter(year=self.year).exclude(status=self.Status.DROPPED).exists():
            raise ValidationError({"year": f"there is already a reset from {self.year}"})
