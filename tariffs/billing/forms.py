from typing import Any

from django import forms

from agencies.core.fields import MoneyField
from agencies.models import Connection
from tariffs.billing.models import MeterVolume


class QueryForm(forms.Form):
    question = forms.CharField(label="Your question about this line", widget=forms.Textarea, max_length=4000)


class QueryAnswerForm(forms.Form):
    answer = forms.CharField(widget=forms.Textarea, max_length=4000)
    credit = MoneyField(blank=True).formfield(
        label="Credit on the next invoice ($)",
        help_text="Optional. If a delivery was wrong, correct it instead: the next invoice follows.",
    )
    further = forms.BooleanField(
        label="This is a further credit",
        required=False,
        help_text="Needed only if the same amount has been given back already.",
    )


class QueryCreditForm(forms.Form):
    credit = MoneyField().formfield(label="The whole credit ($)", help_text="Enter 0 to take it back.")
    reason = forms.CharField(max_length=300, help_text="It is mailed to the agency.")


class MoveVolumeForm(forms.Form):
    connection = forms.ModelChoiceField(
        Connection.objects.none(),
        label="The water belongs to",
        required=False,
        empty_label="The agency's total",
    )
    add = forms.TypedChoiceField(
        label="If that has a figure for the month",
        choices=[("", "Choose"), ("add", "Add this to it"), ("replace", "Replace it with this")],
        coerce=lambda choice: choice == "add",
    )

    def __init__(self, record: MeterVolume, **options: Any) -> None:
        super().__init__(**options)
        field: Any = self.fields["connection"]
        field.queryset = Connection.objects.filter(agency=record.agency)
