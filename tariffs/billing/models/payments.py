import re

from django.core.exceptions import ValidationError
from django.db import models

from agencies.core.fields import MoneyField
from agencies.core.quantities.parsing import fold
from agencies.core.quantities.periods import long_date
from agencies.models import Agency
from tariffs.billing.models.closings import PostedRecord
from tariffs.billing.models.invoices import Invoice
from tariffs.billing.models.receivables import OpeningBalance

# Within this many days, a reference with no number, such as “ACH”, is taken to name one payment.
NEAR_DAYS = 5


def _number(reference: str) -> str:
    """Check 1042, check #1042 and 001042 are one check. A reference without digits goes by its words."""
    return "-".join(digits.lstrip("0") for digits in re.findall(r"\d+", reference)) or fold(reference)


class Payment(PostedRecord):
    agency_paths = ("agency",)
    archived_by = dated = "received"
    fixed = ("agency_id", "received", "amount", "reference", "invoice_id", "opening_balance_id")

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
    opening_balance = models.ForeignKey(
        OpeningBalance,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="payments",
        help_text="In place of an invoice, where it pays one of an earlier system.",
    )
    separate = models.BooleanField(
        "a separate payment",
        default=False,
        help_text="Needed only if a payment on another day has the same reference and amount.",
    )

    class Meta:
        ordering = ["-received", "-pk"]

    def __str__(self) -> str:
        return f"Payment {self.reference} from {self.agency}"

    @property
    def pays(self) -> Invoice | OpeningBalance | None:
        return self.invoice or self.opening_balance

    def prepare(self) -> None:
        super().prepare()
        if not self.amount:
            raise ValidationError({"amount": "it is zero"})
        if self.received > self.utility.today():
            raise ValidationError({"received": f"{self.received} is in the future"})
        if self.invoice and not (self.invoice.is_issued and self.invoice.agency_id == self.agency_id):
            raise ValidationError({"invoice": f"{self.invoice} was not issued to {self.agency}"})
        if self.opening_balance and self.opening_balance.agency_id != self.agency_id:
            raise ValidationError({"invoice": f"{self.opening_balance} is not owed by {self.agency}"})
        if self.invoice and self.opening_balance:
            raise ValidationError({"opening_balance": "name an invoice or an opening balance, not both"})

    def check_against_others(self) -> None:
        """One check may be split between invoices, and may come back on the day that it was received."""
        super().check_against_others()
        theirs = self.others().filter(agency=self.agency)
        alike = [other for other in theirs if _number(other.reference) == _number(self.reference)]
        for other in filter(self._spelt_alike, alike):
            if other.received != self.received or other.amount * self.amount < 0:
                continue
            if other.pays == self.pays:
                raise ValidationError({"reference": "this payment has been recorded already"})
            if other.amount == self.amount and not (other.pays and self.pays):
                cause = f"this payment has been recorded already, for {other.pays or 'no one invoice'}"
                advice = "change it under Payments or, if this is a second part, give it its own reference"
                raise ValidationError({"reference": f"{cause}: {advice}"})
        if twin := None if self.separate else self._twin(alike):
            cause = f"{twin.reference} is recorded for this amount on {long_date(twin.received)}"
            raise ValidationError({"separate": f"{cause}: if this is a separate payment, say so here"})

    def _twin(self, alike: list["Payment"]) -> "Payment | None":
        """Finds the entry that this seems to repeat. A check that was returned may be paid in again."""
        entered = {name: getattr(self, name) for name in ("agency", "received", "amount", "reference")}
        if Payment.objects.filter(pk=self.pk, **entered).exists():
            return None
        if not any(map(str.isdigit, self.reference)):
            alike = [other for other in alike if abs((other.received - self.received).days) <= NEAR_DAYS]
        same = [other for other in alike if other.amount == self.amount]
        reversals = sum(other.amount == -self.amount for other in alike)
        expected = reversals if self.amount > 0 else reversals - 1
        apart = [each for each in same if each.received != self.received or not self._spelt_alike(each)]
        return apart[0] if apart and len(same) > expected else None

    def _spelt_alike(self, other: "Payment") -> bool:
        return other.reference.lower() == self.reference.lower()
