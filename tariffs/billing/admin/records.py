from decimal import Decimal
from typing import Any

from django.contrib import admin
from django.db.models import OuterRef, Subquery
from django.http import HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.http import urlencode

from agencies.core.admin.base import RecordAdmin, ReviewedAdmin
from agencies.core.admin.current import current_utility
from agencies.core.admin.verbs import verb
from agencies.core.documents.blocks import Block, Fact, Facts, Link, Note, Steps
from agencies.core.documents.frozen import thaw
from agencies.core.quantities.figures import dollars
from agencies.core.quantities.periods import long_date
from agencies.core.quantities.working import Working
from agencies.models import Connection
from tariffs.billing import models
from tariffs.billing.admin.invoices import SECTION
from tariffs.billing.forms import MoveVolumeForm, QueryAnswerForm, QueryCreditForm
from tariffs.billing.services import queries
from tariffs.billing.services.deliveries import Deliveries, move_volume
from tariffs.billing.wording.account import conversation, history_blocks
from tariffs.billing.wording.invoice import deliveries_grid, lines_grid


class MoneyAdmin(ReviewedAdmin):
    section = SECTION
    autocomplete_fields = ["agency"]

    @admin.display(description="amount", ordering="amount")
    def in_dollars(self, record: Any) -> str:
        return dollars(record.amount)

    def get_changeform_initial_data(self, request: Any) -> dict[str, Any]:
        utility = current_utility(request)
        today = dict.fromkeys(("received", "posted_on"), utility.today() if utility else None)
        return today | super().get_changeform_initial_data(request)


class PostedAdmin(MoneyAdmin):
    def has_change_permission(self, request: Any, obj: Any = None) -> bool:
        return super().has_change_permission(request, obj) and not (obj and obj.is_closed)

    def summary(self, request: Any, entry: Any) -> list[Block]:
        notes = [f"It posts on {long_date(entry.posted_on)}, as its own month was closed."] * bool(
            entry.posted_late_on
        )
        notes += [
            "It is in a closed month. Add an entry that corrects it, or reopen the month."
        ] * entry.is_closed
        return [Note(text) for text in notes]


@admin.register(models.Payment)
class PaymentAdmin(PostedAdmin):
    order = 30
    list_display = ["received", "agency", "in_dollars", "reference", "invoice", "opening_balance"]
    list_filter = ["received", "agency"]
    search_fields = ["reference", "agency__name", "invoice__number"]
    autocomplete_fields = ["agency", "invoice", "opening_balance"]


@admin.register(models.Charge)
class ChargeAdmin(MoneyAdmin):
    order = 50
    list_display = ["description", "agency", "kind", "in_dollars", "posted_on", "invoice"]
    list_filter = ["kind", "agency"]
    search_fields = ["description", "agency__name"]

    def get_queryset(self, request: Any) -> Any:
        billed = models.InvoiceLine.objects.filter(models.InvoiceLine.in_force(), charge=OuterRef("pk"))
        own = models.Account.objects.filter(agency=OuterRef("agency"))
        setup = models.BillingSetup.objects.filter(utility=OuterRef("utility"))
        return (
            super()
            .get_queryset(request)
            .annotate(
                number=Subquery(billed.values("invoice__number")[:1]),
                own_start=Subquery(own.values("first_month")[:1]),
                start=Subquery(setup.values("first_month")[:1]),
            )
        )

    def invoice(self, charge: Any) -> str:
        if not charge.start:
            return "Billing is not set up"
        begins = max(charge.start, charge.own_start or charge.start).first
        return str(charge.number or ("The next" if charge.posted_on >= begins else "Before billing began"))

    def has_change_permission(self, request: Any, obj: Any = None) -> bool:
        """One that a rule posted is corrected where it came from, and one that is billed by another."""
        return super().has_change_permission(request, obj) and not (obj and (obj.key or obj.is_billed))

    def summary(self, request: Any, charge: Any) -> list[Block]:
        working = [Steps(thaw(Working, charge.working), "Working")] if charge.working else []
        return [Note(f"Invoice: {self.invoice(charge)}."), *working]


def about_query(query: models.Query) -> list[Block]:
    history = history_blocks(query.line, queries.history_today(query.line), for_staff=True)
    return [lines_grid([query.line.line]), *history, *conversation(query)]


@admin.register(models.Query)
class QueryAdmin(RecordAdmin):
    section, order, frozen = SECTION, 40, True
    list_display = ["line", "agency", "asked_on", "answered_on"]
    list_filter = [("answered_on", admin.EmptyFieldListFilter), "agency"]
    search_fields = ["question", "answer", "agency__name", "line__invoice__number"]
    fields = ["agency", "asked_by", "asked_on", "answered_by", "answered_on"]

    def summary(self, request: Any, query: models.Query) -> list[Block]:
        link = Link(f"See it on invoice {query.line.invoice}", query.get_absolute_url())
        return [*about_query(query), link]

    @verb("Answer", form=QueryAnswerForm, when=lambda query: not query.answered_on, about=about_query)
    def reply(self, request: Any, query: models.Query, **answers: Any) -> str:
        queries.answer(query, by=request.user, **answers)
        return f"The answer has been sent to {query.agency}."

    @verb("Change the credit", form=QueryCreditForm, when=lambda query: query.answered_on, about=about_query)
    def change_credit(self, request: Any, query: models.Query, credit: Decimal, reason: str) -> str:
        queries.change_credit(query, credit, reason, request.user)
        return f"The credit is now {dollars(credit)}, and {query.agency} has been told."


def about_moving(volume: models.MeterVolume) -> list[Block]:
    waters = Deliveries(volume.utility, volume.month).waters[volume.agency_id, volume.month]
    fact = Fact(str(volume), f"{volume.volume:,f} {volume.get_unit_display()}", str(volume.agency))
    return [Facts((fact,)), *([deliveries_grid(volume.month, waters)] if waters else [])]


@admin.register(models.MeterVolume)
class MeterVolumeAdmin(ReviewedAdmin):
    section, order, seldom = "Deliveries", 15, True
    list_display = ["meter", "agency", "month", "volume", "unit", "matched"]
    list_filter = ["matched", "agency"]
    search_fields = ["meter", "agency__name", "month"]
    autocomplete_fields = ["agency"]

    def summary(self, request: Any, volume: models.MeterVolume) -> list[Block]:
        if volume.became_id:
            text = (
                "This has become a delivery. A change to either changes both, but deleting this row keeps it."
            )
            return [
                Note(text),
                Link("The delivery", reverse("admin:agencies_delivery_change", args=[volume.became_id])),
            ]
        if volume.matched:
            return [Note("Its delivery has been deleted. Saving this row makes it again.", "warning")]
        text = "Put it right, then draft the month again."
        blocks: list[Block] = [Note(f"This holds the invoice of {volume.agency}. {text}", "warning")]
        has_total = volume.agency.deliveries.filter(period=volume.month, connection=None).exists()
        if not has_total and not volume.delivery():
            known = urlencode(
                {"agency": str(volume.agency_id), "code": volume.meter, "in_service_from": str(volume.month)}
            )
            blocks.append(
                Link("Add it as a connection", f"{reverse('admin:agencies_connection_add')}?{known}")
            )
        return blocks

    @verb("Move to another meter", form=MoveVolumeForm, about=about_moving)
    def move(
        self, request: Any, volume: models.MeterVolume, connection: Connection | None, add: bool
    ) -> HttpResponse:
        delivery = move_volume(volume, connection, add)
        figure = f"{delivery.volume:,f} {delivery.get_unit_display()}"
        self.message_user(
            request, f"{connection or delivery.agency} now has {figure} for {volume.month.name}."
        )
        return redirect(self.url("changelist"))


@admin.register(models.BillingSetup)
class BillingSetupAdmin(RecordAdmin):
    section, order, seldom = SECTION, 60, True
    list_display = ["__str__", "prefix", "days_to_pay", "bills_deliveries"]

    def has_add_permission(self, request: Any) -> bool:
        return super().has_add_permission(request) and not self.get_queryset(request).exists()

    def has_delete_permission(self, request: Any, obj: Any = None) -> bool:
        runs = models.Run.objects.filter(utility=current_utility(request))
        return super().has_delete_permission(request, obj) and not runs.exists()


@admin.register(models.Account)
class AccountAdmin(RecordAdmin):
    section, order, seldom = SECTION, 70, True
    list_display = ["agency", "number", "first_month"]
    search_fields = ["agency__name", "number"]
    autocomplete_fields = ["agency"]

    def get_readonly_fields(self, request: Any, obj: Any = None) -> list[str]:
        return ["agency"] if obj else []

    def has_delete_permission(self, request: Any, obj: Any = None) -> bool:
        """Without its first month, the agency's earlier months would be billed."""
        return super().has_delete_permission(request, obj) and not (obj and obj.first_month)


@admin.register(models.LedgerAccount)
class LedgerAccountAdmin(RecordAdmin):
    section, order, seldom = SECTION, 80, True
    list_display = ["purpose", "number"]
    search_fields = ["number", "purpose"]
