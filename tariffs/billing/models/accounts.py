from datetime import date, timedelta

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator, validate_email
from django.db import models

from agencies.core.fields import FigureField, MonthField
from agencies.core.quantities.periods import Month
from agencies.models import Agency, Record
from tariffs.billing.models.invoices import Invoice, Run
from tariffs.billing.rules.lines import KINDS


class BillingSetup(Record):
    """A utility without one sends no invoices."""

    first_month = MonthField(
        "first month to bill", help_text="Deliveries and charges before it are history, and are never billed."
    )
    bills_deliveries = models.BooleanField(
        default=True, help_text="Otherwise invoices carry only installments and one-off charges."
    )
    prefix = models.SlugField("invoice numbers begin with", max_length=20, default="INV")
    first_number = models.PositiveIntegerField(
        default=1,
        validators=[MinValueValidator(1), MaxValueValidator(10**9)],
        help_text="To carry on from another system's numbers.",
    )
    days_to_pay = models.PositiveSmallIntegerField(default=30, validators=[MaxValueValidator(365)])
    due_at_month_end = models.BooleanField(
        default=False, help_text="Moves the due date to the last day of the month in which it falls."
    )
    how_to_pay = models.TextField(blank=True, help_text="Printed on each invoice.")
    review_percent = models.PositiveSmallIntegerField(
        "flag a change above (%)",
        default=20,
        validators=[MaxValueValidator(1000)],
        help_text="In daily deliveries, against the same month last year, or else last month.",
    )
    late_percent = FigureField(
        "late charge (%)",
        percent=True,
        null=True,
        blank=True,
        help_text="Of what is unpaid, for each 30 days begun after the due date. Leave empty for none.",
    )
    late_from = models.DateField(
        "late charges begin on",
        null=True,
        blank=True,
        help_text="Periods that start earlier are left out. By default, the first month to bill.",
    )
    board_addresses = models.TextField(
        "send the board's packet to", blank=True, help_text="Mail addresses, for the calendar to send it."
    )

    class Meta:
        ordering = ["pk"]
        verbose_name = verbose_name_plural = "billing setup"
        constraints = [
            models.UniqueConstraint(
                fields=["utility"], name="one_billing_setup", violation_error_message="Billing is set up."
            )
        ]

    def __str__(self) -> str:
        return f"Billing from {self.first_month.name}"

    @property
    def board(self) -> list[str]:
        return self.board_addresses.replace(",", " ").replace(";", " ").split()

    def prepare(self) -> None:
        super().prepare()
        if self.late_percent and self.late_percent > 10:
            raise ValidationError({"late_percent": "it is for 30 days, not a year, and at most 10"})
        for address in self.board:
            try:
                validate_email(address)
            except ValidationError:
                raise ValidationError({"board_addresses": f"“{address}” is not a mail address"}) from None

    def due_date(self, issued_on: date) -> date:
        due = issued_on + timedelta(self.days_to_pay)
        return Month.of(due).last if self.due_at_month_end else due

    def check_against_others(self) -> None:
        if not (stored := BillingSetup.objects.filter(pk=self.pk).first()):
            return
        if Invoice.objects.filter(Invoice.released(), utility=self.utility).exists():
            for name in ("first_month", "first_number", "bills_deliveries"):
                if getattr(stored, name) != getattr(self, name):
                    raise ValidationError({name: "it cannot change once an invoice has been issued"})
        if stored.first_month != self.first_month and Run.objects.filter(utility=self.utility).exists():
            raise ValidationError(
                {"first_month": "discard the monthly runs first, beginning with the latest"}
            )


class Account(Record):
    """Needed only for an agency that has a number in the ledger, or that joins the billing later."""

    agency_paths = ("agency",)

    agency = models.OneToOneField(Agency, models.CASCADE, related_name="+")
    number = models.CharField("account number", max_length=50, blank=True)
    first_month = MonthField(
        "first month to bill", null=True, blank=True, help_text="If it is later than the utility's."
    )

    class Meta:
        ordering = ["agency__name"]
        verbose_name = "customer account"

    def __str__(self) -> str:
        return f"Account of {self.agency}"

    def check_against_others(self) -> None:
        before = Account.objects.filter(agency=self.agency).values_list("first_month", flat=True).first()
        issued = Invoice.objects.filter(Invoice.in_force(), agency=self.agency)
        if before != self.first_month and issued.exists():
            raise ValidationError({"first_month": f"it cannot change once {self.agency} has been invoiced"})


class LedgerAccount(Record):
    PURPOSES = {
        "receivable": "Accounts receivable",
        "cash": "Cash",
        "unbilled": "Delivered, not yet billed",
        "opening": "Opening balances",
        **KINDS,
    }

    purpose = models.CharField(max_length=20, choices=PURPOSES)
    number = models.CharField("account number", max_length=50)

    class Meta:
        ordering = ["number"]
        constraints = [models.UniqueConstraint(fields=["utility", "purpose"], name="one_ledger_account")]

    def __str__(self) -> str:
        return f"{self.number} {self.get_purpose_display()}"
