from decimal import Decimal
from typing import Any

from django import forms
from unfold.widgets import UnfoldAdminSelectWidget

from agencies.core.fields import DayInput, FigureField
from agencies.core.tables.reader import MAX_BYTES
from agencies.models import Utility
from tariffs.engine import scalable
from tariffs.schedules.models import RateSchedule, Version
from tariffs.schedules.services.starters import STARTERS

STEPS = {"": "The places that each is written in", "0.01": "A cent", "0.05": "5 cents", "0.25": "25 cents"}
STEPS |= {"1": "A dollar", "5": "5 dollars", "10": "10 dollars"}


class VersionChoice(forms.ModelChoiceField[Version]):
    def label_from_instance(self, version: Version) -> str:
        return str(version)


class NewVersionForm(forms.ModelForm[Version]):
    start = forms.ChoiceField(
        label="Start from",
        choices=[("latest", "The schedule's latest version"), *((k, v[0]) for k, v in STARTERS.items())],
        widget=UnfoldAdminSelectWidget,
        help_text="You edit its tables on the next page.",
    )

    def clean(self) -> None:
        super().clean()
        schedule, start = self.cleaned_data.get("schedule"), self.cleaned_data.get("start")
        if schedule and start == "latest" and not schedule.versions.exists():
            self.add_error("start", f"{schedule} has no version yet: choose a layout to start from.")


class CopyVersionForm(forms.Form):
    effective = DayInput(label="The copy takes effect on")
    percent = FigureField(signed=True, percent=True).formfield(
        label="Increase, in percent", initial=0, help_text="6.5 for 6.5%. Tier limits and percentages stay."
    )
    charges = forms.MultipleChoiceField(
        label="Charges to raise", required=False, widget=forms.CheckboxSelectMultiple
    )
    step = forms.TypedChoiceField(
        label="Round to", choices=STEPS, required=False, coerce=Decimal, empty_value=None
    )
    direction = forms.ChoiceField(label="Round", choices={"nearest": "Half up", "up": "Up", "down": "Down"})
    label = forms.CharField(max_length=100, required=False, help_text="To tell alternatives apart.")

    def __init__(self, record: Version, **options: Any) -> None:
        charges, day = scalable(record.tables), record.effective
        a_year_on = day.replace(year=day.year + 1, day=min(day.day, 28) if day.month == 2 else day.day)
        super().__init__(initial={"effective": a_year_on, "charges": list(charges)}, **options)
        self.fields["charges"].choices = charges  # type: ignore[attr-defined]

    def clean(self) -> None:
        if self.cleaned_data.get("percent") and self.cleaned_data.get("charges") == []:
            self.add_error("charges", "Tick the charges that the increase applies to.")


class FileForm(forms.Form):
    file = forms.FileField(label="CSV, XLSX or OWRS file", help_text="An exported version shows the columns.")

    def clean_file(self) -> Any:
        if self.cleaned_data["file"].size > MAX_BYTES:
            raise forms.ValidationError(f"The file is larger than {MAX_BYTES // 2**20} MB.")
        return self.cleaned_data["file"]


class ImportForm(FileForm):
    schedule = forms.ModelChoiceField(
        RateSchedule.objects.none(), required=False, empty_label="A new schedule"
    )
    code = forms.SlugField(label="Code of the new schedule", max_length=50, required=False)
    kind = forms.ChoiceField(label="Its kind", choices=RateSchedule.Kind.choices, required=False)
    effective = DayInput(label="It takes effect on", required=False, help_text="If empty, as the file says.")

    def __init__(self, record: Utility, **options: Any) -> None:
        super().__init__(**options)
        self.fields["schedule"].queryset = RateSchedule.objects.filter(utility=record)  # type: ignore[attr-defined]

    def clean(self) -> None:
        if not self.errors and bool(self.cleaned_data["schedule"]) == bool(self.cleaned_data["code"]):
            self.add_error("code", "Choose a schedule, or give a code for a new one, but not both.")


class AdoptForm(forms.Form):
    on = DayInput(label="Adopted on")
    authority = forms.CharField(max_length=200, help_text="The resolution or ordinance that adopts it.")

    def __init__(self, record: Version, **options: Any) -> None:
        super().__init__(initial={"on": record.utility.today()}, **options)


class RedlineForm(forms.Form):
    old = VersionChoice(Version.objects.none(), label="From")
    new = VersionChoice(Version.objects.none(), label="To")
    unchanged = forms.BooleanField(label="List unchanged rates too", required=False)

    def __init__(self, versions: Any, data: Any) -> None:
        super().__init__(data)
        for name in ("old", "new"):
            self.fields[name].queryset = versions  # type: ignore[attr-defined]
