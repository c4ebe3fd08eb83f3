from django.core.exceptions import ValidationError
from django.db import models

from agencies.core.fields import MoneyField
from agencies.models import Agency, Record
from tariffs.billing.models.invoices import Invoice


class Payment(Record):
    agency_paths = ("agency",)
    archived_by = "received"

    agency = models.ForeignKey(Agency, models.PROTECT, related_name="+")
    received = models.DateField()
    amount = MoneyField(signed=True, help_text="Negative for a refund or a returned payment.")
    reference = models.CharField(max_length=100, help_text="The check's or transfer's number.")
    invoice = models.ForeignKey(
        Invoice,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="payments",
        limit_choices_to=Invoice.released(),
        help_text="Leave empty to settle the oldest invoices first.",
    )

    class Meta:
        ordering = ["-received", "-pk"]

    def __str__(self) -> str:
        return f"Payment {self.reference} from {self.agency}"

    def prepare(self) -> None:
        super().prepare()
        if not self.amount:
            raise ValidationError({"amount": "it is zero"})
        if self.received > self.utility.today():
            raise ValidationError({"received": f"{self.received} is in the future"})
        if self.invoice and not (self.invoice.is_issued and self.invoice.agency_id == self.agency_id):
            raise ValidationError({"invoice": f"{self.invoice} was not issued to {self.agency}"})

    def check_against_others(self) -> None:
        """One check may be split between invoices."""
        same = {"agency": self.agency, "received": self.received, "reference__iexact": self.reference}
        for other in self.others().filter(**same):
            if other.invoice_id == self.invoice_id:
                raise ValidationError({"reference": "this payment has been recorded already"})
            if other.amount == self.amount and not (other.invoice_id and self.invoice_id):
                cause = f"this payment has been recorded already, for {other.invoice or 'no one invoice'}"
                advice = "change it under Payments or, if this is a second part, give it its own reference"
                raise ValidationError({"reference": f"{cause}: {advice}"})
