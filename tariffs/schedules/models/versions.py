import hashlib
from functools import lru_cache
from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import models
from django.db.models import Q

from agencies.core.errors import Refused
from agencies.core.models.base import Record, SharedRecord
from agencies.core.quantities.periods import long_date
from tariffs.engine import Schedule, write_schedule
from tariffs.engine.tables import read_tables


class RateSchedule(SharedRecord):
    class Kind(models.TextChoices):
        RATE = "rate", "Retail rates"
        FEE = "fee", "Fees and capacity charges"
        WHOLESALE = "wholesale", "Wholesale rates"

    code = models.SlugField(help_text="Short, for commands and addresses.")
    name = models.CharField(max_length=200)
    kind = models.CharField(max_length=16, choices=Kind.choices, default=Kind.RATE)
    published = models.BooleanField(
        default=False, help_text="Anyone may see its adopted versions, without signing in."
    )
    ends = models.DateField(
        "closed after", null=True, blank=True, help_text="Nothing is priced under it after this day."
    )

    class Meta:
        ordering = ["name"]
        verbose_name = "schedule"
        constraints = [models.UniqueConstraint(fields=["utility", "code"], name="schedule_code")]

    def __str__(self) -> str:
        return self.name

    @classmethod
    def public(cls) -> Q:
        return Q(published=True)

    @property
    def names(self) -> tuple[str, ...]:
        return self.code, self.name

    def check_against_others(self) -> None:
        if other := self.others().filter(code__iexact=self.code).first():
            raise ValidationError({"code": f"“{self.code}” already stands for {other}"})
        stored = RateSchedule.objects.filter(pk=self.pk, versions__status=Version.Status.ADOPTED).first()
        if stored and stored.code != self.code:
            raise ValidationError({"code": "it cannot change once a version is adopted"})
        if stored and stored.kind != self.kind and (reason := self._held_to_kind()):
            raise ValidationError({"kind": f"it cannot change, since the schedule is in use: {reason}"})

    def _held_to_kind(self) -> str:
        """Names a record that uses one of its versions, such as a rate case, which offers only one kind."""
        for relation in Version._meta.related_objects:
            rows = relation.related_model._default_manager  # type: ignore[union-attr]
            if user := rows.filter(**{f"{relation.field.name}__schedule": self}).first():
                return f"see the {user._meta.verbose_name} “{user}”"
        return ""


@lru_cache(256)
def _tables(content: str, effective: str) -> Schedule:
    return read_tables(content.encode()).with_settings(effective=effective)


class Version(Record):
    """An adopted version holds until the next one takes effect, so two can never overlap."""

    class Status(models.TextChoices):
        DRAFT = "draft"
        PROPOSED = "proposed"
        ADOPTED = "adopted"

    schedule = models.ForeignKey(RateSchedule, models.PROTECT, related_name="versions")
    effective = models.DateField(help_text="Once adopted, it holds until the next version takes effect.")
    label = models.CharField(max_length=100, blank=True, help_text="To tell alternatives apart.")
    status = models.CharField(max_length=16, choices=Status.choices, default=Status.DRAFT, editable=False)
    content = models.TextField(editable=False)
    published = models.BooleanField("published as a proposal", default=False, editable=False)
    adopted_on = models.DateField(null=True, blank=True, editable=False)
    adopted_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, blank=True, editable=False, related_name="+"
    )
    authority = models.CharField(max_length=200, blank=True, editable=False)
    checksum = models.CharField(max_length=64, editable=False)

    class Meta:
        ordering = ["schedule__name", "-effective", "-pk"]
        verbose_name = "schedule version"
        constraints = [
            models.UniqueConstraint(
                fields=["schedule", "effective"], condition=Q(status="adopted"), name="one_version_a_day"
            )
        ]

    def __str__(self) -> str:
        return f"{self.schedule}, {self.title}"

    def save(self, *args: Any, **options: Any) -> None:
        self._refuse_if_adopted()
        self.checksum = self.digest()
        super().save(*args, **options)

    def delete(self, *args: Any, **options: Any) -> Any:
        self._refuse_if_adopted()
        return super().delete(*args, **options)

    def _refuse_if_adopted(self) -> None:
        if self.pk and Version.objects.filter(pk=self.pk, status=self.Status.ADOPTED).exists():
            raise Refused("An adopted version never changes. Copy it, and adopt the copy from a later day.")

    @classmethod
    def shared(cls) -> Q:
        return Q(status=cls.Status.ADOPTED)

    @classmethod
    def public(cls) -> Q:
        shown = Q(status=cls.Status.ADOPTED) | Q(status=cls.Status.PROPOSED, published=True)
        return Q(schedule__published=True) & shown

    @property
    def title(self) -> str:
        notes = ", ".join(filter(None, ["" if self.is_adopted else self.status, self.label]))
        return f"from {long_date(self.effective)}" + (f" ({notes})" if notes else "")

    @property
    def tables(self) -> Schedule:
        """Returns what the engine prices."""
        return _tables(self.content, self.effective.isoformat())

    @tables.setter
    def tables(self, tables: Schedule) -> None:
        self.content = write_schedule(tables.with_settings(effective=""))

    @property
    def is_draft(self) -> bool:
        return self.status == self.Status.DRAFT

    @property
    def is_proposed(self) -> bool:
        return self.status == self.Status.PROPOSED

    @property
    def is_adopted(self) -> bool:
        return self.status == self.Status.ADOPTED

    def digest(self) -> str:
        return hashlib.sha256(f"{self.effective}\n{self.content}".encode()).hexdigest()
