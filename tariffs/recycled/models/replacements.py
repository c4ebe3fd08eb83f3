from typing import Any, ClassVar

from django.core.exceptions import ValidationError
from django.db import models

from agencies.core.fields import FigureField
from agencies.core.quantities.figures import af
from agencies.core.quantities.periods import long_date
from agencies.core.storage import DocumentField
from agencies.models import Agency
from tariffs.recycled.models.base import AgencyYear, require_plausible


class Replacement(AgencyYear):
    """An agency's evidence that it has replaced water. Only what staff verify counts."""

    class Kind(models.TextChoices):
        GROUNDWATER = "stored-groundwater", "Stored groundwater"
        ENTITLEMENT = "acquired-entitlement", "Acquired entitlement"

    class Status(models.TextChoices):
        PENDING = "pending", "Waiting to be verified"
        VERIFIED = "verified"
        DECLINED = "declined"

    agency_paths: ClassVar[Any] = ("agency", "seller")

    kind = models.CharField("replaced by", max_length=24, choices=Kind)
    seller = models.ForeignKey(
        Agency,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        verbose_name="acquired from",
        help_text="Only for acquired entitlement. That agency can see this record and its document.",
    )
    af = FigureField("acre-feet")
    document = DocumentField(help_text="The record of the transfer, or the agreement. Up to 25 MB.")
    received = models.DateField()
    status = models.CharField(max_length=10, choices=Status, default=Status.PENDING, editable=False)
    verified_af = FigureField("acre-feet verified", default=0, editable=False)
    decided_on = models.DateField(null=True, blank=True, editable=False)
    reason = models.CharField("reason for the decision", max_length=300, blank=True, editable=False)

    class Meta:
        ordering = ["-year", "-received", "-pk"]
        verbose_name = "replacement document"

    def __str__(self) -> str:
        return f"{af(self.af)} of {self.get_kind_display().lower()} for {self.agency}, {self.year}"

    @property
    def is_pending(self) -> bool:
        return self.status == self.Status.PENDING

    @property
    def decision(self) -> str:
        verdict = f"Verified {af(self.verified_af)}" if self.verified_af else self.get_status_display()
        return ": ".join(filter(None, [verdict, self.reason]))

    def prepare(self) -> None:
        super().prepare()
        require_plausible(self, "af", zero=False)
        if self.kind == self.Kind.GROUNDWATER and self.seller:
            raise ValidationError({"seller": "leave it empty for stored groundwater"})
        if self.kind == self.Kind.ENTITLEMENT and (not self.seller or self.seller == self.agency):
            raise ValidationError({"seller": "name the other agency, whose entitlement was acquired"})
        if not self.year.first <= self.received <= self.utility.today():
            raise ValidationError({"received": f"it must be from {long_date(self.year.first)} to today"})
