from decimal import Decimal

from django.db import models

from agencies.core.documents.frozen import thaw
from agencies.core.fields import MoneyField, MonthField, YearField
from agencies.core.models.base import SharedRecord
from agencies.core.models.utilities import CustomerRecord
from agencies.core.quantities.working import Working
from tariffs.wholesale.models.constraints import once


class ChargeKind(models.TextChoices):
    CAPACITY = "capacity", "Capacity Charge"
    READINESS = "readiness-to-serve", "Readiness-to-Serve Charge"


class PaymentPlan(models.TextChoices):
    MONTHLY = "monthly"
    QUARTERLY = "quarterly"
    SEMIANNUAL = "semiannual"


class AnnualCharge(SharedRecord):
    year = YearField(calendar=True, help_text="A calendar year.")
    charge = models.CharField(max_length=20, choices=ChargeKind)
    amount = MoneyField(help_text="Dollars per cfs for capacity; the year's total for readiness-to-serve.")
    authority = models.CharField(max_length=200, blank=True, help_text="The resolution.")

    class Meta:
        ordering = ["-year", "charge"]
        constraints = [once("annual_charge", "utility", "year", "charge")]

    def __str__(self) -> str:
        return f"{self.get_charge_display()}, {self.year}"


class Assessment(CustomerRecord):
    """An agency's charge as it was fixed for billing. Later deliveries and flows leave it alone."""

    ADJUSTMENT = "standby-adjustment"

    charge = models.CharField(
        max_length=20, choices=[*ChargeKind.choices, (ADJUSTMENT, "Readiness-to-Serve Adjustment")]
    )
    year = YearField()
    amount = MoneyField("payable", signed=True)
    standby = MoneyField("net Standby Charges", signed=True, default=Decimal(0))
    carried_forward = MoneyField(default=Decimal(0))
    month = MonthField("on the invoice for", null=True, blank=True, help_text="For an adjustment.")
    steps = models.JSONField()
    assessed_on = models.DateField()

    class Meta:
        ordering = ["-year", "agency__name"]
        constraints = [once("assessment_once", "agency", "charge", "year")]

    def __str__(self) -> str:
        return f"{self.title}, {self.agency}"

    @property
    def title(self) -> str:
        return f"{self.get_charge_display()}, {self.year}"

    @property
    def working(self) -> Working:
        return thaw(Working, self.steps)


class PaymentChoice(CustomerRecord):
    charge = models.CharField(max_length=20, choices=ChargeKind)
    year = YearField(
        "from fiscal year",
        help_text="It holds until the next choice. For the Capacity Charge it starts in that year's January.",
    )
    plan = models.CharField(max_length=12, choices=PaymentPlan)

    class Meta:
        ordering = ["agency__name", "-year", "charge"]
        verbose_name = "payment plan"
        constraints = [once("payment_choice", "agency", "charge", "year")]

    def __str__(self) -> str:
        return f"{self.agency}: {self.get_charge_display()} {self.plan} from {self.year}"
