from django.core.exceptions import ValidationError
from django.db import models

from agencies.core.fields import MoneyField
from agencies.models import Agency, Record
from tariffs.billing.rules.lines import KINDS


class Charge(Record):
    """A one-off charge or credit for the next invoice. Those with one kind and key add up to what is owed."""

    agency_paths = ("agency",)
    archived_by = "posted_on"

    agency = models.ForeignKey(Agency, models.PROTECT, related_name="+")
    kind = models.CharField(max_length=20, choices=KINDS, default="adjustment")
    key = models.CharField(max_length=200, blank=True, editable=False)
    description = models.CharField(max_length=300)
    amount = MoneyField(signed=True, help_text="Negative for a credit.")
    posted_on = models.DateField(help_text="It goes on the first invoice drafted on or after this day.")
    working = models.JSONField(default=list, editable=False)

    class Meta:
        ordering = ["-posted_on", "-pk"]
        verbose_name = "one-off charge"

    def __str__(self) -> str:
        return f"{self.description} ({self.agency})"

    @property
    def is_billed(self) -> bool:
        return bool(self.pk) and self.lines.filter(invoice__status="issued").exists()

    def prepare(self) -> None:
        super().prepare()
        if not self.agency.is_customer:
            raise ValidationError({"agency": f"{self.agency} is the association, not a customer"})
        if not self.amount:
            raise ValidationError({"amount": "it is zero"})

    def check_against_others(self) -> None:
        if self.is_billed:
            raise ValidationError("This charge has been invoiced. Add another to correct it.")
        if self.key:
            raise ValidationError(
                "This charge comes from a notice or a decision. Correct that, or add another."
            )
