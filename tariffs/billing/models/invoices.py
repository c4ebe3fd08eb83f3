from typing import Any

from django.conf import settings
from django.db import models
from django.db.models import Q

from agencies.core.documents.frozen import thaw
from agencies.core.errors import Refused
from agencies.core.fields import FigureField, MoneyField, MonthField
from agencies.core.quantities.working import Working
from agencies.models import Agency, Notice, Scoped
from tariffs.billing.models.charges import Charge
from tariffs.billing.rules.lines import KINDS, BilledLine


class Run(Scoped):
    """One month's invoices. Months are run in order, so none is passed over."""

    month = MonthField()
    drafted_on = models.DateField("last drafted on")
    # On a run that has just been drafted: whether its records were edited while it was being priced.
    overtaken = False

    class Meta:
        ordering = ["-month"]
        verbose_name = "monthly run"
        constraints = [models.UniqueConstraint(fields=["utility", "month"], name="one_run_a_month")]

    def __str__(self) -> str:
        return f"Invoices for {self.month.name}"


class Invoice(Scoped):
    """It gets its number, and its notice with the PDF, in the transaction that issues it.

    One that is withdrawn keeps its number and lines, and is credited in full on the day of its withdrawal.
    """

    class Status(models.TextChoices):
        HELD = "held"
        DRAFT = "draft"
        APPROVED = "approved", "Being issued"
        ISSUED = "issued"
        WITHDRAWN = "withdrawn"

    agency_paths = ("agency",)

    run = models.ForeignKey(Run, models.CASCADE, related_name="invoices")
    agency = models.ForeignKey(Agency, models.PROTECT, related_name="+")
    month = MonthField()
    status = models.CharField(max_length=16, choices=Status, default=Status.DRAFT)
    remark = models.TextField(blank=True, help_text="Why it is held, or has come back for review.")
    total = MoneyField(signed=True, null=True, blank=True)
    review = models.JSONField(null=True, editable=False)
    # The records' edit marks when it was priced, from which the next run knows what to price again.
    priced_at = models.JSONField(null=True, editable=False)
    approved_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, blank=True, related_name="+"
    )
    sequence = models.PositiveIntegerField(null=True, blank=True)
    number = models.CharField(max_length=40, blank=True)
    issued_on = models.DateField(null=True, blank=True)
    due_on = models.DateField(null=True, blank=True)
    withdrawn_on = models.DateField(null=True, blank=True)
    notice = models.OneToOneField(Notice, models.PROTECT, null=True, blank=True, related_name="+")

    class Meta:
        ordering = ["-month", "agency__name"]
        constraints = [
            models.UniqueConstraint(
                fields=["agency", "month"], condition=~Q(status="withdrawn"), name="one_invoice_a_month"
            ),
            models.UniqueConstraint(fields=["utility", "sequence"], name="invoice_number_once"),
        ]

    def __str__(self) -> str:
        return self.number or f"{self.agency}, {self.month.name}"

    def save(self, *args: Any, **options: Any) -> None:
        if self.pk and Invoice.objects.filter(self.released(), pk=self.pk).exists():
            raise Refused(f"{self} has been issued, and cannot be changed. The next invoice corrects it.")
        super().save(*args, **options)

    def get_absolute_url(self) -> str:
        return self.agency.url("billing:invoice", self.pk)

    @classmethod
    def released(cls) -> Q:
        return Q(status__in=[cls.Status.ISSUED, cls.Status.WITHDRAWN])

    @classmethod
    def in_force(cls) -> Q:
        """Returns those that have been issued and not withdrawn."""
        return Q(status=cls.Status.ISSUED)

    @property
    def names(self) -> tuple[str, ...]:
        return (self.number or f"draft {self.pk}",)

    @property
    def is_issued(self) -> bool:
        return self.status in (self.Status.ISSUED, self.Status.WITHDRAWN)


class InvoiceLine(Scoped):
    agency_paths = ("invoice__agency",)
    dated_by = "month"

    invoice = models.ForeignKey(Invoice, models.CASCADE, related_name="lines")
    position = models.PositiveIntegerField()
    kind = models.CharField(max_length=20, choices=KINDS)
    key = models.TextField()
    month = MonthField(null=True, blank=True)
    charge = models.ForeignKey(Charge, models.SET_NULL, null=True, blank=True, related_name="lines")
    is_correction = models.BooleanField(default=False)
    description = models.TextField()
    quantity = FigureField(signed=True, null=True, blank=True)
    unit = models.CharField(max_length=40, blank=True)
    rate = FigureField(signed=True, null=True, blank=True)
    amount = MoneyField(signed=True)
    working = models.JSONField(default=list)

    class Meta:
        ordering = ["invoice_id", "position"]
        constraints = [models.UniqueConstraint(fields=["invoice", "position"], name="one_line_a_position")]

    def __str__(self) -> str:
        return self.line.title

    @classmethod
    def released(cls) -> Q:
        return Q(invoice__status__in=[Invoice.Status.ISSUED, Invoice.Status.WITHDRAWN])

    @classmethod
    def in_force(cls) -> Q:
        return Q(invoice__status=Invoice.Status.ISSUED)

    @property
    def line(self) -> BilledLine:
        return BilledLine(
            *(self.key, self.description, self.amount, self.kind, self.quantity, self.unit, self.rate),
            *(thaw(Working, self.working), self.month, self.charge_id, self.is_correction),
        )
