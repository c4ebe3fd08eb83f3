from datetime import date
from typing import Any, ClassVar

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import models
from django.db.models import Q

from agencies.core.errors import Refused
from agencies.core.fields import MonthField
from agencies.core.quantities.periods import DAY
from agencies.models import Record, Scoped


class Closing(Scoped):
    """It keeps the journal of the days that it closed. One that is reopened stays, as a record."""

    month = MonthField()
    closed_on = models.DateField()
    closed_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, blank=True, related_name="+"
    )
    journal = models.JSONField(default=list, editable=False)
    reopened_on = models.DateField(null=True, blank=True)
    reopened_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, blank=True, related_name="+"
    )
    reason = models.CharField("why it was reopened", max_length=300, blank=True)

    class Meta:
        ordering = ["-month", "-pk"]
        verbose_name = "closed month"
        constraints = [
            models.UniqueConstraint(
                fields=["utility", "month"], condition=Q(reopened_on=None), name="one_closing_a_month"
            )
        ]

    def __str__(self) -> str:
        return f"Closing of {self.month.name}"

    @classmethod
    def first_open_day(cls, utility: Any) -> date:
        months = cls.objects.filter(utility=utility, reopened_on=None).values_list("month", flat=True)
        return latest.last + DAY if (latest := months.first()) else date.min


class PostedRecord(Record):
    """An entry in the accounts. Dated in a closed month, it posts on the first day that is open."""

    # The field that dates it, and those that a closed month fixes.
    dated: ClassVar[str]
    fixed: ClassVar[tuple[str, ...]]

    posted_late_on = models.DateField(null=True, blank=True, editable=False)

    class Meta:
        abstract = True

    def save(self, *args: Any, **options: Any) -> None:
        opens = Closing.first_open_day(self.utility_id)
        if not self._is_fixed(opens):
            self.posted_late_on = opens if getattr(self, self.dated) < opens else None
        super().save(*args, **options)

    def delete(self, *args: Any, **options: Any) -> Any:
        if self.is_closed:
            raise Refused(self._why_fixed)
        return super().delete(*args, **options)

    @property
    def posted_on(self) -> date:
        return self.posted_late_on or getattr(self, self.dated)

    @property
    def is_closed(self) -> bool:
        return self.posted_on < Closing.first_open_day(self.utility_id)

    @property
    def _why_fixed(self) -> str:
        return f"{self} is in a closed month. Add an entry that corrects it, or reopen the month."

    def _is_fixed(self, opens: date) -> bool:
        """Says whether the stored row is in a closed month, and refuses a change to it if so."""
        stored = type(self)._default_manager.filter(pk=self.pk).first() if self.pk else None
        if not stored or stored.posted_on >= opens:
            return False
        if any(getattr(stored, name) != getattr(self, name) for name in self.fixed):
            raise Refused(self._why_fixed)
        return True

    def check_against_others(self) -> None:
        try:
            if self.pk:
                self._is_fixed(Closing.first_open_day(self.utility_id))
        except Refused as refusal:
            raise ValidationError(str(refusal)) from None
