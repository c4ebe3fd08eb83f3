from datetime import date

from django.core.exceptions import ValidationError
from django.db import models

from agencies.core.fields import MoneyField
from agencies.core.quantities.periods import long_date
from agencies.models import Agency, Record
from tariffs.billing.models.closings import PostedRecord
from tariffs.billing.models.invoices import Invoice
from tariffs.billing.rules.late import next_period


class OpeningBalance(PostedRecord):
    """An invoice of an earlier system that was unpaid at the change-over. It ages and is paid like any."""

    agency_paths = ("agency",)
    span = ("date", "due_on")
    dated, fixed = "date", ("agency_id", "reference", "date", "due_on", "amount")

    agency = models.ForeignKey(Agency, models.PROTECT, related_name="+")
    reference = models.CharField(max_length=40, help_text="Its number in the earlier system.")
    date = models.DateField(help_text="The day that it was invoiced.")
    due_on = models.DateField()
    amount = MoneyField(signed=True, help_text="What was left to pay. Negative for a credit.")

    class Meta:
        ordering = ["-date", "-pk"]
        constraints = [models.UniqueConstraint(fields=["utility", "reference"], name="opening_balance_once")]

    def __str__(self) -> str:
        return self.reference

    def prepare(self) -> None:
        super().prepare()
        if not self.agency.is_customer:
            raise ValidationError({"agency": f"{self.agency} is the association, not a customer"})
        if not self.amount:
            raise ValidationError({"amount": "it is zero"})
        if self.date > self.utility.today():
            raise ValidationError({"date": f"{self.date} is in the future"})

    def check_against_others(self) -> None:
        super().check_against_others()
        if other := self.others().filter(reference__iexact=self.reference).first():
            raise ValidationError({"reference": f"{other.agency} has it already: give each its own"})
        if Invoice.objects.filter(utility=self.utility, number__iexact=self.reference).exists():
            raise ValidationError({"reference": "an invoice issued here has this number"})
        if self.pk and self.payments.exclude(agency=self.agency).exists():
            raise ValidationError({"agency": "another customer's payments name this balance"})
        stored = OpeningBalance.objects.filter(pk=self.pk).exclude(reference=self.reference).first()
        if stored and LateWaiver.objects.filter(agency=stored.agency, reference=stored.reference).exists():
            raise ValidationError({"reference": "a waiver of late charges names it"})


class LateWaiver(Record):
    """It takes back an invoice's late charges. The next invoice credits any that have been billed."""

    agency_paths = ("agency",)

    agency = models.ForeignKey(Agency, models.PROTECT, related_name="+")
    reference = models.CharField("invoice", max_length=40, help_text="Or an opening balance's reference.")
    first_day = models.DateField(
        "periods that start from", null=True, blank=True, help_text="Leave empty to begin with the first."
    )
    last_day = models.DateField(
        "through", null=True, blank=True, help_text="Leave empty to waive those to come too."
    )
    reason = models.CharField(max_length=300, help_text="The customer sees it.")

    span = ("first_day", "last_day")

    class Meta:
        ordering = ["-pk"]
        verbose_name, verbose_name_plural = "waived late charge", "waived late charges"

    def __str__(self) -> str:
        return f"Waiver of late charges on {self.reference}"

    def check_against_others(self) -> None:
        invoices = Invoice.objects.filter(agency=self.agency, number__iexact=self.reference)
        balances = OpeningBalance.objects.filter(agency=self.agency, reference__iexact=self.reference)
        found = dict(
            [*invoices.values_list("number", "due_on"), *balances.values_list("reference", "due_on")]
        )
        if not found:
            raise ValidationError({"reference": f"{self.agency} has no invoice “{self.reference}”"})
        self.reference = self.reference if self.reference in found else min(found)
        starts = next_period(found[self.reference] or date.min, self.first_day or date.min)
        if self.last_day and self.last_day < starts:
            cause = f"nothing is waived: the next period starts only on {long_date(starts)}"
            raise ValidationError({"last_day": cause})
