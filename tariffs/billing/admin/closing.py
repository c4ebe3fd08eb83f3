from decimal import Decimal
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.http import HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from agencies.core.admin.base import ScopedAdmin
from agencies.core.admin.verbs import verb
from agencies.core.documents.blocks import Block, Grid, Link, Note, Row
from agencies.core.fields import MoneyField, MonthField
from agencies.core.quantities.figures import dollars
from agencies.core.quantities.periods import Month, long_date
from agencies.models import Utility
from tariffs.billing import models
from tariffs.billing.admin.invoices import SECTION
from tariffs.billing.admin.records import MoneyAdmin, PostedAdmin
from tariffs.billing.services.accounts import closed_rows
from tariffs.billing.services.closing import checklist, close_month, next_to_close, reopen_month
from tariffs.billing.services.late import waived_so_far


class ClosingForm(forms.Form):
    month = MonthField().formfield(
        help_text="A first closing may be of a later month. It takes in all before, and accrues only its own."
    )
    deposits = MoneyField(signed=True, blank=True).formfield(
        label="Customers' deposits by the bank's statement ($)",
        help_text="Optional. It must equal the payments received in the month.",
    )
    entered = forms.BooleanField(label="Every payment of the month has been entered")

    def __init__(self, record: Utility, **options: Any) -> None:
        super().__init__(initial={"month": next_to_close(record)}, **options)


class ReopenMonthForm(forms.Form):
    reason = forms.CharField(max_length=300)


def about_closing(utility: Utility) -> list[Block]:
    month = next_to_close(utility)
    rows = (Row((c.name, "Yes" if c.passed else "No", c.finding)) for c in checklist(utility, month))
    return [
        Grid(("Check", "Passed", "Found"), tuple(rows), f"Checklist for {month.name}", "lll", stacked=True),
        Note("Its journal is kept as it is. What is entered for it later posts in the next open month."),
    ]


@admin.register(models.Closing)
class ClosingAdmin(ScopedAdmin):
    section, order, frozen, seldom = SECTION, 45, True, True
    list_display = ["__str__", "closed_on", "closed_by", "reopened_on", "reason"]
    fields = ["month", "closed_on", "closed_by", "reopened_on", "reopened_by", "reason"]
    search_fields = ["month", "reason"]

    def summary(self, request: Any, closing: models.Closing) -> list[Block]:
        rows = tuple(
            Row(
                (
                    *(long_date(row.date), row.document, row.account_name, row.agency),
                    *(dollars(side) if side else "" for side in (row.debit, row.credit)),
                )
            )
            for row in closed_rows(closing)
            if row.date in closing.month
        )
        headers = ("Date", "Document", "Account", "Customer", "Debit", "Credit")
        return [
            Link(
                "The board's packet",
                f"{reverse('billing:board', args=[closing.utility.code])}?month={closing.month}",
            ),
            Grid(headers, rows, "The journal as it was closed", "llllrr"),
        ]

    @verb("Close a month", on_list=True, form=ClosingForm, about=about_closing)
    def close(
        self, request: Any, utility: Utility, month: Month, deposits: Decimal | None, entered: bool
    ) -> HttpResponse:
        closing = close_month(utility, month, request.user, deposits)
        self.message_user(request, f"{month.name} is closed.")
        return redirect(self.url("change", closing.pk))

    @verb(
        "Reopen",
        form=ReopenMonthForm,
        when=lambda closing: not closing.reopened_on,
        about="Its accrual goes, and payments that were entered late move into it. Export its journal again.",
    )
    def reopen(self, request: Any, closing: models.Closing, reason: str) -> str:
        reopen_month(closing, reason, request.user)
        return f"{closing.month.name} is open again."


@admin.register(models.OpeningBalance)
class OpeningBalanceAdmin(PostedAdmin):
    order, seldom = 62, True
    list_display = ["reference", "agency", "date", "due_on", "in_dollars"]
    search_fields = ["reference", "agency__name"]


@admin.register(models.LateWaiver)
class LateWaiverAdmin(MoneyAdmin):
    order, seldom = 55, True
    list_display = ["reference", "agency", "first_day", "last_day", "reason"]
    search_fields = ["reference", "agency__name", "reason"]

    def save_model(self, request: Any, obj: Any, form: Any, change: bool) -> None:
        super().save_model(request, obj, form, change)
        messages.info(request, self.waived(obj))

    def summary(self, request: Any, waiver: models.LateWaiver) -> list[Block]:
        return [Note(self.waived(waiver))]

    def waived(self, waiver: models.LateWaiver) -> str:
        amount = dollars(waived_so_far(waiver))
        return f"It waives {amount} so far. The next invoice credits whatever of that has been billed."


@admin.register(models.SalesBudget)
class SalesBudgetAdmin(MoneyAdmin):
    order, seldom = 58, True
    list_display = ["month", "agency", "volume", "unit", "revenue"]
    search_fields = ["month", "agency__name"]
