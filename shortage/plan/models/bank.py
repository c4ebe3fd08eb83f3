import re
from decimal import Decimal
from fractions import Fraction
from typing import Any, NoReturn

from django.core.exceptions import ValidationError
from django.db import models

from agencies.core.access import ScopedQuerySet
from agencies.core.errors import Refused
from agencies.core.fields import MonthField, YearField
from agencies.core.models.base import SharedRecord
from agencies.core.quantities.figures import in_unit
from agencies.models import Agency, Scoped
from shortage.plan.models.declarations import Declaration
from shortage.plan.models.fields import PercentField, VolumeField
from shortage.plan.models.transfers import Transfer

ONLY_ADDED_TO = "The water bank is only added to: correct the delivery, and a correcting entry follows."


class BankEntries(ScopedQuerySet[Any]):
    def update(self, **fields: Any) -> NoReturn:
        raise Refused(ONLY_ADDED_TO)

    def delete(self) -> NoReturn:
        raise Refused(ONLY_ADDED_TO)


class BankEntry(Scoped):
    """A credit or, below zero, a debit. With no agency it is in the supplier's account."""

    class Kind(models.TextChoices):
        MONTH = "month", "Use against budget"
        TRANSFER = "transfer"
        CLEARED = "cleared", "Debit passed to the reconciliation"
        ZEROED = "zeroed", "Credit zeroed at the end of the shortage"

    agency_paths = ("agency",)

    agency = models.ForeignKey(Agency, models.PROTECT, null=True, related_name="+")
    year = YearField()
    month = MonthField()
    kind = models.CharField(max_length=16, choices=Kind)
    is_correction = models.BooleanField("correction", default=False)
    volume = VolumeField("CCF", signed=True)
    note = models.CharField(max_length=600, blank=True)
    transfer = models.ForeignKey(Transfer, models.PROTECT, null=True)
    posted_on = models.DateField()

    objects = BankEntries.as_manager()  # type: ignore[misc]

    class Meta:
        ordering = ["-pk"]
        verbose_name_plural = "bank entries"

    @property
    def detail(self) -> str:
        """Returns the note with a month's figures, which it stores in CCF, in the unit shown."""
        stored = r"(?:(?<=^Budget )|(?<=, use ))[\d,]+\.\d\d|[\d,]+\.\d\d(?= not credited)"
        return re.sub(stored, lambda found: in_unit(Decimal(found[0].replace(",", ""))), self.note)

    def __str__(self) -> str:
        return f"{'Correction: ' * self.is_correction}{self.get_kind_display()}, {self.month.name}"

    def save(self, *args: Any, **options: Any) -> None:
        if not self._state.adding:
            raise Refused(ONLY_ADDED_TO)
        super().save(*args, **options)

    def delete(self, *args: Any, **options: Any) -> NoReturn:
        raise Refused(ONLY_ADDED_TO)


class BankLimit(SharedRecord):
    """Holds for every account from its month until the next limit, or the end of the shortage (§3.2.1)."""

    class Kind(models.TextChoices):
        SUSPENSION = "suspension", "Credits are suspended"
        CEILING = "ceiling", "Credits have a ceiling"
        LIFTED = "lifted", "No limit"

    from_month = MonthField(help_text="As 2027-10. A limit cannot reach back to a month already posted.")
    kind = models.CharField("limit", max_length=16, choices=Kind)
    percent = PercentField("ceiling (% of the annual allocation)", null=True, blank=True)
    authority = models.CharField(max_length=300)

    class Meta:
        ordering = ["-from_month"]
        constraints = [models.UniqueConstraint(fields=["utility", "from_month"], name="one_limit_a_month")]

    def __str__(self) -> str:
        size = f" of {self.percent}% of the annual allocation" if self.percent is not None else ""
        return f"{self.get_kind_display()}{size} from {self.from_month.name}"

    @property
    def ceiling(self) -> Fraction | None:
        return None if self.kind == self.Kind.LIFTED else Fraction(self.percent or 0) / 100

    @property
    def has_applied(self) -> bool:
        posted = BankEntry.objects.filter(utility=self.utility_id, kind=BankEntry.Kind.MONTH)
        return posted.filter(month__gte=self.from_month).exists()

    def prepare(self) -> None:
        super().prepare()
        if (self.kind == self.Kind.CEILING) == (self.percent is None):
            raise ValidationError({"percent": "a ceiling needs a percentage, and nothing else takes one"})

    def check_against_others(self) -> None:
        year = self.utility.year_of(self.from_month.first)
        if not Declaration.objects.filter(utility=self.utility, year=year).exists():
            raise ValidationError({"from_month": f"there is no declaration for {year}"})
        for limit in [self, *BankLimit.objects.filter(pk=self.pk)]:
            if limit.has_applied:
                raise ValidationError({"from_month": f"{limit.from_month.name} has been posted to the bank"})
