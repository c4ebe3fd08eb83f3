from copy import copy
from typing import Any

from django import forms
from django.core.exceptions import ValidationError

from agencies.core.fields import DayInput, MoneyField
from agencies.models import Connection
from tariffs.billing.models import MeterReading, MeterVolume
from tariffs.billing.rules.registers import INSTALLED
from tariffs.billing.services.readings import doubts_about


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


class QuestionedReadingForm(forms.ModelForm[MeterReading]):
    """A reading that is far from the usual is saved only once its sender has ticked that it is right."""

    checked = forms.BooleanField(
        label="I have checked it, and it is right",
        required=False,
        help_text="Needed only if it is questioned.",
    )

    def _post_clean(self) -> None:
        super()._post_clean()  # type: ignore[misc]
        if self.errors or self.cleaned_data["checked"] or not set(self.changed_data) - {"note"}:
            return
        for cause in doubts_about(self.instance.meter, self.instance.entry):
            self.add_error("reading", ValidationError(f"Please check: {cause.rstrip('?')}.", "doubt"))


class ReadingAtMeterForm(QuestionedReadingForm):
    date = DayInput()

    class Meta:
        model = MeterReading
        fields = ["reading", "checked", "date", "kind", "note"]
        widgets = {"reading": forms.TextInput({"inputmode": "decimal", "autocomplete": "off"})}

    def __init__(self, connection: Connection, kind: str, **options: Any) -> None:
        utility = connection.utility
        reading = MeterReading(utility=utility, connection=connection, date=utility.today(), kind=kind)
        super().__init__(instance=reading, **options)
        if kind == INSTALLED:
            self.fields |= forms.fields_for_model(MeterReading, ["multiplier", "digits"])
            self._meta = copy(self._meta)
            self._meta.fields = list(self.fields)

    def _get_validation_exclusions(self) -> set[str]:
        return set(super()._get_validation_exclusions()) - {"connection"}  # type: ignore[misc]

    def add_error(self, field: str | None, error: Any) -> None:
        for name in set(getattr(error, "error_dict", ())) - {*self.fields, "__all__"}:
            error.error_dict.setdefault("__all__", []).extend(error.error_dict.pop(name))
        super().add_error(field, error)
