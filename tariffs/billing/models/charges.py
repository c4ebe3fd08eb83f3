from django.core.exceptions import ValidationError
from django.db import models
from django.db.models import Q

from agencies.core.fields import MoneyField, MonthField
from agencies.models import Agency, Record
from tariffs.billing.rules.lines import KINDS
from tariffs.billing.rules.recurring import MonthlyCharge
from tariffs.engine.keys import meter_key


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


class RecurringCharge(Record):
    """It is due in full for each month with a day of service, with or without water."""

    agency_paths = ("agency",)
    span = ("first_month", "last_month")

    description = models.CharField(max_length=200)
    amount = MoneyField("amount a month", signed=True, help_text="Negative for a credit.")
    first_month = MonthField(
        help_text="From this month it replaces an earlier row with the same description."
    )
    last_month = MonthField(null=True, blank=True, help_text="Leave empty while it lasts.")
    agency = models.ForeignKey(
        Agency, models.PROTECT, null=True, blank=True, related_name="+", help_text="Leave empty for all."
    )
    meter_size = models.CharField(
        max_length=20, blank=True, help_text="It is then due for each connection of this size, in inches."
    )

    class Meta:
        ordering = ["description", "-first_month", "pk"]

    def __str__(self) -> str:
        return f"{self.description}, from {self.first_month.name}"

    @classmethod
    def shared(cls) -> Q:
        return Q(agency=None)

    @property
    def terms(self) -> MonthlyCharge:
        size = meter_key(self.meter_size) if self.meter_size else ""
        return MonthlyCharge(
            self.description, self.amount, self.first_month, self.last_month, self.agency_id, size
        )

    def prepare(self) -> None:
        super().prepare()
        if self.agency and not self.agency.is_customer:
            raise ValidationError({"agency": f"{self.agency} is the association, not a customer"})

    def check_against_others(self) -> None:
        for other in self.others().filter(agency=self.agency, first_month=self.first_month):
            if other.terms.name == self.terms.name:
                raise ValidationError({"first_month": f"there is “{other}” already: change that one"})
