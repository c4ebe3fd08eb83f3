from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any

from django import forms
from django.contrib import admin

from agencies.core.admin.base import RecordAdmin
from agencies.core.admin.verbs import verb
from agencies.core.documents.blocks import Block, Fact, Facts
from agencies.core.fields import DayInput, FigureField
from agencies.core.quantities.figures import dollars
from tariffs.fees.admin.common import SECTION
from tariffs.fees.models import FrontFootPayment, MainExtension
from tariffs.fees.services import mains


class FrontFootForm(forms.Form):
    premises = forms.CharField(max_length=200, help_text="Its address or parcel number.")
    frontage = FigureField().formfield(label="Frontage in feet")
    day = DayInput(label="Collected on")

    def __init__(self, record: MainExtension, **options: Any) -> None:
        super().__init__(initial={"day": record.utility.today()}, **options)


@admin.register(MainExtension)
class MainExtensionAdmin(RecordAdmin):
    section, order = SECTION, 20
    list_display = ["name", "began", "charge", "frontage", "financed_by"]
    search_fields = ["code", "name", "financed_by"]

    def summary(self, request: Any, main: MainExtension) -> list[Block]:
        paid = list(main.payments.all())
        facts = (
            Fact("For each foot", dollars(Fraction(main.charge) / Fraction(main.frontage))),
            Fact("Collected", dollars(sum(each.amount for each in paid)), f"Premises that paid: {len(paid)}"),
            Fact("Refunds still to pay", dollars(sum(each.refund for each in paid if not each.refunded_on))),
        )
        return [Facts(facts)]

    @verb("Record a payment", form=FrontFootForm, about="The amount follows from the frontage.")
    def collect(self, request: Any, main: MainExtension, premises: str, frontage: Decimal, day: date) -> str:
        payment = mains.collect(main, premises, frontage, day)
        return (
            f"{payment} paid {dollars(payment.amount)}, of which {dollars(payment.refund)} is to be refunded."
        )


@admin.register(FrontFootPayment)
class FrontFootPaymentAdmin(RecordAdmin):
    may_add = False
    section, order, seldom = SECTION, 25, True
    readonly_fields = ["premises", "extension", "frontage", "collected_on", "amount", "refund", "refund_due"]
    fields = [*readonly_fields, "refunded_on"]
    list_display = ["premises", "extension", "collected_on", "amount", "refund", "refund_due", "refunded_on"]
    list_filter = ["extension"]
    search_fields = ["premises"]

    def has_delete_permission(self, request: Any, obj: Any = None) -> bool:
        return bool(obj and not obj.refunded_on and super().has_delete_permission(request, obj))
