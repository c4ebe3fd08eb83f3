from fractions import Fraction

from django.db import models
from django.db.models import Q

from agencies.core.fields import MoneyField, YearField
from agencies.core.quantities.figures import ccf
from agencies.models import Agency, Record
from shortage.plan.models.fields import VolumeField
from shortage.plan.wording.transferring import Deal


class WaterKind(models.TextChoices):
    ALLOCATION = "allocation"
    BANKED = "banked", "Banked water"


class Post(Record):
    """Water offered or wanted, which every agency sees. With no agency it is the supplier's."""

    class Side(models.TextChoices):
        OFFERED = "offered"
        WANTED = "wanted"

    agency_paths = ("agency",)

    agency = models.ForeignKey(Agency, models.PROTECT, null=True, related_name="+")
    year = YearField()
    side = models.CharField(max_length=16, choices=Side)
    water = models.CharField(max_length=16, choices=WaterKind)
    volume = VolumeField("CCF", help_text="What is still offered or wanted.")
    note = models.CharField(max_length=300, blank=True)
    posted_on = models.DateField()
    is_open = models.BooleanField("open", default=True)

    class Meta:
        ordering = ["-pk"]
        verbose_name = "board post"

    def __str__(self) -> str:
        return f"{ccf(self.volume)} of {self.get_water_display().lower()} {self.side}"

    @classmethod
    def shared(cls) -> Q:
        return Q(is_open=True)


class Transfer(Record):
    """An empty giver or receiver is the supplier."""

    class Status(models.TextChoices):
        PROPOSED = "proposed"
        ACCEPTED = "accepted"
        EFFECTIVE = "effective", "In effect"
        DECLINED = "declined"
        WITHDRAWN = "withdrawn"
        LAPSED = "lapsed"

    agency_paths = ("giver", "receiver")

    year = YearField()
    water = models.CharField(max_length=16, choices=WaterKind)
    giver = models.ForeignKey(Agency, models.PROTECT, null=True, related_name="+")
    receiver = models.ForeignKey(Agency, models.PROTECT, null=True, related_name="+")
    volume = VolumeField("CCF")
    proposed_by_giver = models.BooleanField()
    note = models.CharField(max_length=300, blank=True)
    post = models.ForeignKey(Post, models.PROTECT, null=True)
    status = models.CharField(max_length=16, choices=Status, default=Status.PROPOSED)
    proposed_on = models.DateField()
    accepted_on = models.DateField(null=True)
    effective_on = models.DateField(null=True)
    months = models.JSONField(default=dict, help_text="The CCF by which it moved each month's budget.")
    costs_due = models.DateField("notice of costs due by", null=True)
    costs = MoneyField("extraordinary costs", null=True)
    costs_reason = models.CharField(max_length=300, blank=True)
    costs_noticed_on = models.DateField(null=True)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"Transfer {self.pk}"

    @property
    def banked(self) -> bool:
        return self.water == WaterKind.BANKED

    @property
    def has_lapsed(self) -> bool:
        return self.status == self.Status.LAPSED

    @property
    def deal(self) -> Deal:
        giver, receiver = (str(party or self.utility) for party in (self.giver, self.receiver))
        return Deal(giver, receiver, Fraction(self.volume), self.banked)

    @property
    def proposer(self) -> Agency | None:
        return self.giver if self.proposed_by_giver else self.receiver

    @property
    def answerer(self) -> Agency | None:
        return self.receiver if self.proposed_by_giver else self.giver

    @property
    def customers(self) -> list[Agency]:
        return [party for party in (self.giver, self.receiver) if party]
