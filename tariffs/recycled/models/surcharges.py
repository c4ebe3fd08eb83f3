"""The surcharge, and the water that the utility buys with it."""

from datetime import date
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.db import models

from agencies.core.fields import FigureField, MoneyField
from agencies.core.models.base import require_order
from agencies.core.quantities.figures import af
from agencies.models import Record
from tariffs.recycled.models.base import AgencyYear, once, require_plausible
from tariffs.recycled.rules.purchase import Lot
from tariffs.recycled.rules.reconciliation import total


class Surcharge(AgencyYear):
    """What has been posted for invoicing so far. A correction raises `revision` and posts the difference."""

    af = FigureField("acre-feet")
    amount = MoneyField()
    working = models.JSONField(default=list, editable=False)
    revision = models.PositiveSmallIntegerField(default=0)
    posted_on = models.DateField("first posted on")
    requested = models.BooleanField("asked for by the agency", default=False)
    paid_elsewhere_on = models.DateField(null=True, blank=True)

    class Meta:
        ordering = ["-year", "agency__name"]
        constraints = [once("surcharge", "agency", "year")]

    @property
    def key(self) -> str:
        """Returns the key of its one-off charges."""
        return f"recycled:{self.year}"


class WaterSource(Record):
    name = models.CharField(max_length=200, help_text="An offer at another price needs a name of its own.")
    price = FigureField(help_text="Dollars per acre-foot.")
    af = FigureField("acre-feet offered", help_text="In all, with what has been bought already.")
    available_from = models.DateField(null=True, blank=True)
    available_until = models.DateField(null=True, blank=True)

    class Meta:
        ordering = ["name"]
        verbose_name = "source of replacement water"
        verbose_name_plural = "sources of replacement water"
        constraints = [once("source", "utility", "name")]

    def __str__(self) -> str:
        return self.name

    @property
    def left(self) -> Decimal:
        return self.af - total(purchase.af for purchase in self.purchases.all())

    def is_available(self, day: date) -> bool:
        return (self.available_from or day) <= day <= (self.available_until or day)

    def prepare(self) -> None:
        super().prepare()
        require_plausible(self, "price", "af")
        require_order(self, "available_from", "available_until")
        if self.name.casefold().rstrip(":s") in ("total", "subtotal", "grand total", "sum"):
            raise ValidationError({"name": f"“{self.name}” is a row of totals, not a source: take it out"})

    def check_against_others(self) -> None:
        if self.others().filter(name__iexact=self.name).exists():
            raise ValidationError({"name": "another source has this name"})
        if self.pk and self.left < 0:
            raise ValidationError({"af": f"{af(self.af - self.left)} has been bought from it already"})


class Purchase(Record):
    """It keeps the price of its day."""

    agency_paths = ("surcharge__agency",)

    surcharge = models.ForeignKey(Surcharge, models.PROTECT, related_name="purchases")
    source = models.ForeignKey(WaterSource, models.PROTECT, related_name="purchases")
    af = FigureField("acre-feet")
    price = FigureField(help_text="Dollars per acre-foot.")
    bought_on = models.DateField()

    class Meta:
        ordering = ["bought_on", "pk"]

    def __str__(self) -> str:
        return f"{af(self.af)} from {self.source}"

    @property
    def lot(self) -> Lot:
        return Lot(self.source.name, self.af, self.price)
