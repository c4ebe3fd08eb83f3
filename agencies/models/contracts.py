from django.db import models

from agencies.core.fields import FigureField
from agencies.core.models.base import Record
from agencies.core.models.utilities import Agency
from agencies.core.storage import DocumentField


class Contract(Record):
    agency_paths = ("agency",)
    span = ("starts", "ends")

    agency = models.ForeignKey(Agency, models.PROTECT, related_name="contracts")
    title = models.CharField(max_length=200, default="Water sales contract")
    starts = models.DateField()
    ends = models.DateField(null=True, blank=True)
    supply_guarantee_mgd = FigureField("supply guarantee (mgd)", null=True, blank=True)
    notes = models.TextField(blank=True)

    class Meta:
        ordering = ["agency__name", "-starts"]
        constraints = [models.UniqueConstraint(fields=["agency", "title", "starts"], name="contract_term")]

    def __str__(self) -> str:
        return f"{self.title} with {self.agency}"


class Attachment(Record):
    agency_paths = ("contract__agency",)

    contract = models.ForeignKey(Contract, models.CASCADE, related_name="attachments")
    title = models.CharField(max_length=200)
    file = DocumentField()

    class Meta:
        ordering = ["title"]

    def __str__(self) -> str:
        return self.title
