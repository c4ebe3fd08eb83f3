from typing import Any

from django import forms
from django.contrib import admin
from django.shortcuts import redirect

from agencies.core.admin.base import RecordAdmin
from agencies.core.admin.verbs import verb
from agencies.core.documents.blocks import Block, Fact, Facts, Note
from agencies.core.errors import Missing
from agencies.core.fields import DayInput, FigureField
from agencies.core.quantities.figures import af, dollars, figure
from agencies.core.quantities.periods import long_date
from tariffs.recycled.admin.years import SECTION, AgencyRecordAdmin
from tariffs.recycled.models import Purchase, Surcharge, WaterSource
from tariffs.recycled.rules.reconciliation import total
from tariffs.recycled.services import purchases, surcharges
from tariffs.recycled.services.books import RecycledBooks
from tariffs.recycled.wording import year as blocks


class PurchaseForm(forms.Form):
    day = DayInput(label="Bought on", help_text="The sources on offer that day are used.")
    volume = FigureField(blank=True).formfield(
        label="Acre-feet", help_text="Leave empty for all that is shown."
    )

    def __init__(self, record: Surcharge, **options: Any) -> None:
        super().__init__(initial={"day": record.utility.today()}, **options)


class SurchargePaymentForm(forms.Form):
    day = DayInput(label="Paid on", required=False, help_text="Empty, if it is not paid.")

    def __init__(self, record: Surcharge, **options: Any) -> None:
        super().__init__(initial={"day": record.paid_elsewhere_on}, **options)


def _left(row: Surcharge) -> Any:
    books = RecycledBooks(row.utility)
    return not books.missing(row.agency, row.year) and purchases.left_to_buy(books, row)


def _plan(row: Surcharge) -> list[Block]:
    try:
        lots = purchases.plan_purchase(row, row.utility.today())
    except Missing as missing:
        return [Note(str(missing), "warning")]
    short = _left(row) - total(lot.af for lot in lots)
    warning = (
        [Note(f"The sources fall {af(short)} short. That stays to be bought.", "warning")] if short else []
    )
    return [*warning, blocks.lots_grid(lots, "On offer today, cheapest first")]


def _about_payment(row: Surcharge) -> list[Block]:
    settled = surcharges.settlements(RecycledBooks(row.utility))[row.agency_id, row.year]
    note = Note("For a surcharge that another system invoiced. Payments recorded here count by themselves.")
    return [note, Facts((blocks.surcharge_fact(row, settled),))]


def _about_undoing(purchase: Purchase) -> list[Block]:
    note = Note("For a purchase recorded in error. The next report to the Watermaster takes it back.")
    return [note, blocks.lots_grid([purchase.lot], f"Bought on {long_date(purchase.bought_on)}")]


@admin.register(Surcharge)
class SurchargeAdmin(AgencyRecordAdmin):
    order, frozen = 40, True
    list_display = ["agency", "year", "af", "amount", "posted_on", "requested"]
    fields = ["agency", "year", "posted_on", "requested", "revision", "paid_elsewhere_on"]

    def summary(self, request: Any, record: Surcharge) -> list[Block]:
        books = RecycledBooks(record.utility)
        settled = surcharges.settlements(books)[record.agency_id, record.year]
        left, spent = purchases.left_to_buy(books, record), total(p.lot.cost for p in record.purchases.all())
        due = f"By {long_date(settled.buy_by)}" if settled.buy_by and left else ""
        gap = f"{dollars(abs(record.amount - spent))} {'more' if spent > record.amount else 'less'}"
        facts = (
            blocks.surcharge_fact(record, settled),
            Fact("Left to buy", af(left), due),
            Fact("Spent on water", dollars(spent), f"{gap} than the surcharge"),
        )
        return [Facts(facts), *blocks.records(books, record.agency, record.year)]

    @verb("Record the purchase", when=_left, form=PurchaseForm, about=_plan)
    def buy(self, request: Any, row: Surcharge, **answers: Any) -> str:
        return f"Recorded: {'; '.join(map(str, purchases.buy(row, **answers)))}."

    @verb(
        "Paid elsewhere",
        form=SurchargePaymentForm,
        about=_about_payment,
    )
    def paid_elsewhere(self, request: Any, row: Surcharge, day: Any) -> str:
        surcharges.record_payment(row, day)
        return "The day of payment is saved."


@admin.register(WaterSource)
class WaterSourceAdmin(RecordAdmin):
    section, order, seldom = SECTION, 50, True
    list_display = ["name", "price", "af", "acre_feet_left", "available_from", "available_until"]
    search_fields = ["name"]

    def get_queryset(self, request: Any) -> Any:
        return super().get_queryset(request).prefetch_related("purchases")

    @admin.display(description="acre-feet left")
    def acre_feet_left(self, source: WaterSource) -> str:
        return figure(source.left)


@admin.register(Purchase)
class PurchaseAdmin(RecordAdmin):
    section, order, frozen, seldom = SECTION, 51, True, True
    list_display = ["source", "surcharge", "bought_on", "af", "price", "cost"]

    def get_queryset(self, request: Any) -> Any:
        return super().get_queryset(request).select_related("surcharge__agency")

    def cost(self, purchase: Purchase) -> str:
        return dollars(purchase.lot.cost)

    @verb("Undo", about=_about_undoing)
    def undo(self, request: Any, purchase: Purchase) -> Any:
        purchase.utility.lock()
        purchase.delete()
        self.message_user(request, f"Undone: {purchase}.")
        return redirect(self.url("changelist"))
