from datetime import date
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.db import models

from agencies.core.documents.frozen import thaw
from agencies.core.fields import MoneyField, MonthField, YearField
from agencies.core.models.base import SharedRecord
from agencies.core.models.utilities import CustomerRecord
from agencies.core.quantities.recording import FrozenCalls
from agencies.core.quantities.working import Working
from tariffs.wholesale.clauses import recited
from tariffs.wholesale.models.constraints import once
from tariffs.wholesale.rules.installments import PlanMonths


class ChargeKind(models.TextChoices):
    CAPACITY = "capacity", "Capacity Charge"
    READINESS = "readiness-to-serve", "Readiness-to-Serve Charge"


class PaymentPlan(models.TextChoices):
    """The codes of the plans with which each utility starts."""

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
    rules = models.JSONField(default=dict, editable=False)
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
        return recited(thaw(Working, self.steps))

    @property
    def calls(self) -> FrozenCalls:
        """The calls of the rules that gave the amount. One that release 0.1.0 assessed has none."""
        return thaw(FrozenCalls, self.rules) if self.rules else FrozenCalls(whole=False)


class InstallmentPlan(SharedRecord):
    """A way to pay a yearly charge that agencies may choose."""

    code = models.SlugField(max_length=12, help_text="Short, for files and the API.")
    name = models.CharField(max_length=40, help_text="Such as Quarterly.")
    effective = models.DateField(
        help_text="It holds for charge years that begin on or after this day, until the code's next row."
    )
    months = models.CharField(
        max_length=60, help_text="The months whose water invoices carry an installment, as 1, 4, 7, 10."
    )
    is_default = models.BooleanField("for those who have not chosen", default=False)

    class Meta:
        ordering = ["pk"]
        verbose_name = "plan on offer"
        verbose_name_plural = "plans on offer"
        constraints = [once("installment_plan", "utility", "code", "effective")]

    def __str__(self) -> str:
        return self.name

    @property
    def plan(self) -> PlanMonths:
        return PlanMonths(self.code, self.name, tuple(map(int, self.months.split(","))))

    def prepare(self) -> None:
        super().prepare()
        words = [word.lstrip("0") for word in self.months.replace(",", " ").split()]
        if not words or len(set(words)) < len(words) or set(words) - set(map(str, range(1, 13))):
            raise ValidationError({"months": "give months from 1 to 12, each once, as 1, 4, 7, 10"})
        self.code, self.months = self.code.lower(), ", ".join(sorted(words, key=int))


class PaymentChoice(CustomerRecord):
    charge = models.CharField(max_length=20, choices=ChargeKind)
    year = YearField(
        "from fiscal year",
        help_text="It holds until the next choice. For the Capacity Charge it starts in that year's January.",
    )
    plan = models.CharField(max_length=12, help_text="The code of a plan on offer, such as monthly.")

    class Meta:
        ordering = ["agency__name", "-year", "charge"]
        verbose_name = "payment plan"
        constraints = [once("payment_choice", "agency", "charge", "year")]

    def __str__(self) -> str:
        return f"{self.agency}: {self.get_charge_display()} {self.plan} from {self.year}"

    def prepare(self) -> None:
        super().prepare()
        self.plan = self.plan.lower()

    def check_against_others(self) -> None:
        first = date(self.year.last.year, 1, 1) if self.charge == ChargeKind.CAPACITY else self.year.first
        offered = InstallmentPlan.objects.filter(utility=self.utility, effective__lte=first)
        if self.plan not in (codes := dict.fromkeys(offered.values_list("code", flat=True))):
            cause = f"“{self.plan}” is not on offer for {self.year}. Choose from: {', '.join(codes)}"
            raise ValidationError({"plan": cause})
