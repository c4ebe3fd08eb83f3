from decimal import Decimal
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from agencies.core.admin.base import RecordAdmin
from agencies.core.admin.verbs import verb
from agencies.core.fields import DayInput, FigureField
from agencies.models import Utility
from tariffs.fees.admin.common import SECTION
from tariffs.fees.models import IndexValue
from tariffs.fees.services import book
from tariffs.schedules.models import RateSchedule


class RaiseForm(forms.Form):
    schedules = forms.ModelMultipleChoiceField(
        RateSchedule.objects.none(), widget=forms.CheckboxSelectMultiple
    )
    earlier = forms.ModelChoiceField(IndexValue.objects.none(), label="From the reading")
    later = forms.ModelChoiceField(IndexValue.objects.none(), label="To the reading")
    effective = DayInput(label="Takes effect on")
    step = FigureField().formfield(label="Round to a multiple of ($)", initial=Decimal("0.01"))
    direction = forms.ChoiceField(
        label="Round", choices=[("nearest", "To the nearest"), ("up", "Up"), ("down", "Down")]
    )

    def __init__(self, record: Utility, **options: Any) -> None:
        super().__init__(initial={"effective": (record.this_year() + 1).first}, **options)
        fields: Any = self.fields
        fields["schedules"].queryset = RateSchedule.objects.filter(utility=record, kind=book.FEE)
        readings = IndexValue.objects.filter(utility=record)
        fields["earlier"].queryset = fields["later"].queryset = readings
        if latest := readings.order_by("month").last():
            before = readings.filter(index=latest.index).exclude(pk=latest.pk).order_by("month").last()
            self.initial.update(earlier=before, later=latest)


@admin.register(IndexValue)
class IndexValueAdmin(RecordAdmin):
    section, order, seldom = SECTION, 30, True
    list_display = ["index", "month", "value"]
    list_filter = ["index"]
    search_fields = ["index"]

    @verb(
        "Raise fees by an index",
        on_list=True,
        form=RaiseForm,
        about="Drafts each schedule with every price raised. Percentages and limits stay as they are.",
    )
    def raise_fees(self, request: Any, utility: Utility, **choices: Any) -> HttpResponse:
        drafts = book.raise_by_index(**choices)
        self.message_user(
            request, f"Drafts made: {len(drafts)}. Propose and adopt them under Schedule versions."
        )
        year = utility.year_of(choices["effective"])
        return redirect(reverse("fees:changes", args=[utility.code]) + f"?earlier={year - 1}&later={year}")

    @verb("Changes for the board", on_list=True, page=True, action="inspect")
    def changes(self, request: Any, utility: Utility) -> HttpResponse:
        return redirect("fees:changes", utility.code)
