from typing import Any

from django import forms

from agencies.core.fields import DayInput
from tariffs.ratecases.models import RateCase
from tariffs.ratecases.services import loading


class DayForm(forms.Form):
    day = DayInput(label="Day")

    def __init__(self, record: Any, **options: Any) -> None:
        super().__init__(initial={"day": record.utility.today()}, **options)


class EffectiveForm(forms.Form):
    effective = DayInput(label="Takes effect on")


class IssueNoticeForm(forms.Form):
    publish = forms.BooleanField(
        label="Show the notice, and the proposed rates in the bill calculator, to the public",
        initial=True,
        required=False,
    )


class ObjectionAnswerForm(forms.Form):
    answer = forms.CharField(
        widget=forms.Textarea,
        help_text="Say for each ground whether it changes the rates, and why or why not.",
    )


class AdoptionForm(forms.Form):
    on = DayInput(label="Day of the vote")
    authority = forms.CharField(max_length=200, help_text="The resolution or ordinance.")
    codes = forms.MultipleChoiceField(label="Schedules adopted", widget=forms.CheckboxSelectMultiple)

    def __init__(self, record: RateCase, **options: Any) -> None:
        titles = {proposal.code: proposal.title for proposal in loading.noticed(record).proposals}
        super().__init__(initial={"on": record.utility.today(), "codes": list(titles)}, **options)
        field: Any = self.fields["codes"]
        field.choices = titles.items()
