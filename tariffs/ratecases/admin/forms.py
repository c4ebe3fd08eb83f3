from typing import Any

from django import forms

from agencies.core.fields import DayInput, FigureField
from tariffs.ratecases.models import AdjustmentClause, RateCase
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


class SettleLetterForm(forms.Form):
    parcel = forms.CharField(label="It is for parcel", max_length=60, required=False)
    reason = forms.CharField(
        label="Or set it aside because",
        max_length=200,
        required=False,
        help_text="The parcel is not served, say.",
    )


class AdjustmentForm(forms.Form):
    effective = DayInput(label="Takes effect on")
    earlier = FigureField().formfield(
        label="Earlier figure",
        help_text="The index, or the wholesale rate in dollars, that the rates rest on now.",
    )
    later = FigureField().formfield(label="New figure")
    source = forms.CharField(max_length=300, help_text="Where it is published, for the notice.")

    def __init__(self, record: AdjustmentClause, **options: Any) -> None:
        last = record.figures.order_by("step__effective").last()
        super().__init__(initial={"earlier": last.later if last else None}, **options)
