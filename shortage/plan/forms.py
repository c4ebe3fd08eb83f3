"""The forms of the portal, the admin and the API alike."""

from decimal import Decimal
from fractions import Fraction
from typing import Any

from django import forms

from agencies.core.fields import DayInput, FigureField, MoneyField, MonthField, YearField
from agencies.core.quantities.figures import (
    apportion,
    at_most,
    rounded,
    unit_figure,
    unit_name,
    unit_places,
    unit_size,
)
from agencies.core.quantities.periods import Month, Year
from agencies.core.storage import validate_document
from agencies.models import Agency, Utility
from shortage.plan.models import Declaration, Post, ShareList, WaterKind
from shortage.plan.models.fields import PercentField, VolumeField
from shortage.plan.rules.budgets import Monthly, total
from shortage.plan.services.declaring import month_offered
from shortage.plan.services.history import customers_in
from shortage.plan.services.transfers import open_posts
from shortage.plan.services.uploads import read_budgets, read_shares

MAX_SCENARIOS = 5
SUPPLIER_CHOICE = "(supplier)"


def typed(field: Any, label: str, **options: Any) -> Any:
    return field().formfield(label=label, **options)


class DeclareForm(forms.Form):
    resolution = forms.CharField(max_length=200, help_text="As the notice cites it: Resolution 27-0081.")
    declared_on = DayInput(label="Adopted on")
    from_month = typed(
        MonthField,
        "First month",
        required=False,
        help_text="As 2028-01. If empty, the draft's, or else the first that is open from the resolution on.",
    )
    document = forms.FileField(label="Signed resolution", required=False, validators=[validate_document])

    def __init__(self, *args: Any, record: Declaration | None = None, **options: Any) -> None:
        super().__init__(*args, **options)
        self.fields["from_month"].initial = record and month_offered(record)


class MonthCorrectionForm(forms.Form):
    month = typed(MonthField, "The right month", help_text="As 2028-01.")
    reason = forms.CharField(max_length=300, help_text="The letters quote it.")


class SplitForm(forms.Form):
    percent = typed(PercentField, "Wholesale share of the supply (%)")
    authority = forms.CharField(max_length=300, help_text="The written consent, or the clause that applies.")


class EndForm(forms.Form):
    resolution = forms.CharField(max_length=200)
    ended_on = DayInput(label="Adopted on")
    last_month = typed(
        MonthField,
        "Last month under allocation",
        required=False,
        help_text="As 2028-06. By default the resolution's own.",
    )


class CostsForm(forms.Form):
    amount = typed(MoneyField, "Extraordinary costs ($)", help_text="In all: each party bears half.")
    reason = forms.CharField(max_length=300)


class VolumesForm(forms.Form):
    """Its volumes are typed in the unit shown, and it is refused if that has changed since it was opened."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.unit = unit_name()
        # CCF are typed to the hundredths that are stored. Another unit is rounded to them.
        self.volume_field: Any = VolumeField if self.unit == "CCF" else FigureField
        self.fields["shown_in"] = forms.CharField(required=False, initial=self.unit, widget=forms.HiddenInput)

    def clean(self) -> None:
        if (shown := self.cleaned_data.pop("shown_in", "") or self.unit) != self.unit:
            raise forms.ValidationError(f"Volumes are now in {self.unit}, not {shown}. Open the page again.")


class TotalledForm(forms.Form):
    """A grid of figures with a running total, above the form's other fields."""

    figures: dict[Any, str]

    def add_figures(self, field: Any, labels: dict[Any, str], values: dict[Any, Any]) -> None:
        self.figures = {key: f"figure-{key}" for key in labels}
        for key, label in labels.items():
            box = self.fields[self.figures[key]] = typed(
                field, label, required=False, initial=values.get(key)
            )
            box.widget.attrs |= {"inputmode": "decimal", "autocomplete": "off", "data-part": ""}

    def parts(self) -> list[forms.BoundField]:
        return [self[name] for name in self.figures.values()]

    def visible_fields(self) -> list[forms.BoundField]:
        return [field for field in super().visible_fields() if field.name not in self.figures.values()]

    def entered(self) -> dict[Any, Decimal]:
        found = {key: self.cleaned_data.get(name) for key, name in self.figures.items()}
        return {key: value for key, value in found.items() if value is not None}


def upload(what: str, columns: str) -> forms.FileField:
    about = f"CSV or XLSX with the columns {columns}. It takes the place of the figures above."
    return forms.FileField(label=f"Or upload the {what}", required=False, help_text=about)


class BudgetForm(VolumesForm, TotalledForm):
    table = upload("budgets", "month and ccf")

    def __init__(self, agency: Agency, budgets: Monthly, **options: Any) -> None:
        super().__init__(**options)
        self.agency, self.before = agency, budgets
        self.shown = apportion(total(budgets) / unit_size(), budgets, unit_places())
        shown = {month: f"{volume:,f}" for month, volume in self.shown.items()}
        self.size = unit_size()
        self.add_figures(self.volume_field, {month: month.name for month in budgets}, shown)

    def budgets(self) -> dict[Month, Fraction]:
        """Figures that add up to the total as it is shown add up to it exactly in CCF."""
        if file := self.cleaned_data["table"]:
            return {month: Fraction(volume) for month, volume in read_budgets(file, self.agency).items()}
        if (volumes := self.entered()) == self.shown:
            return dict(self.before)
        exact = {month: Fraction(volume) * self.size for month, volume in volumes.items()}
        adds_up = sum(volumes.values()) == sum(self.shown.values()) and any(volumes.values())
        found = apportion(total(self.before), exact) if adds_up else {m: rounded(v) for m, v in exact.items()}
        return {month: Fraction(volume) for month, volume in found.items()}


class SharesForm(TotalledForm):
    table = upload("shares", "agency and percent")
    document = forms.FileField(
        label="Signed list",
        required=False,
        validators=[validate_document],
        help_text="A PDF or a picture of it.",
    )

    def __init__(self, utility: Utility, year: Year, shares: dict[str, Decimal], **options: Any) -> None:
        super().__init__(**options)
        self.utility, self.year = utility, year
        names = {agency.code: agency.name for agency in customers_in(utility, year)}
        self.add_figures(PercentField, names, shares)

    def percents(self) -> dict[str, Decimal]:
        file = self.cleaned_data["table"]
        return read_shares(file, self.utility, self.year) if file else self.entered()


class StaffSharesForm(SharesForm):
    source = forms.ChoiceField(label="These shares are", choices=ShareList.Source.choices)
    authority = forms.CharField(
        max_length=300,
        required=False,
        help_text="For the supplier's decision: the decision, and the meeting before it.",
    )

    def terms(self) -> dict[str, Any]:
        """Returns the keywords of `submit_shares`."""
        return {"percents": self.percents()} | {
            n: self.cleaned_data[n] for n in ("source", "authority", "document")
        }


class WaterForm(VolumesForm):
    water = forms.ChoiceField(label="Kind of water", choices=WaterKind.choices)
    volume = typed(VolumeField, "Volume")
    note = forms.CharField(max_length=300, required=False, help_text="Any price is for the parties to agree.")

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.fields["volume"] = typed(self.volume_field, f"Volume ({self.unit})")

    def clean_volume(self) -> Decimal:
        volume: Decimal = VolumeField().to_python(
            rounded(Fraction(self.cleaned_data["volume"]) * unit_size())
        )
        return volume


class PostForm(WaterForm):
    side = forms.ChoiceField(label="The water is", choices=Post.Side.choices)
    field_order = ["side"]


class TransferForm(WaterForm):
    direction = forms.ChoiceField(
        label="We would", choices=[("give", "Give water"), ("receive", "Receive water")]
    )
    other = forms.ChoiceField(label="The other party")
    post = forms.IntegerField(required=False, widget=forms.HiddenInput, max_value=2**62, min_value=1)
    field_order = ["direction", "other"]

    def __init__(self, record: Utility, own: Agency | None = None, **options: Any) -> None:
        super().__init__(**options)
        self.utility = record
        self.parties: dict[str, Agency | None] = {agency.code: agency for agency in record.customers()}
        self.parties[SUPPLIER_CHOICE] = None
        field: Any = self.fields["other"]
        # Oneself is no choice to offer, but a request that names it should be told why it is refused.
        shown = [(code, str(p or record)) for code, p in self.parties.items() if p != own or self.is_bound]
        field.choices = [("", "Choose…"), *shown]

    @staticmethod
    def answering(utility: Utility, post_id: str | None) -> dict[str, object]:
        """Returns the initial values that take up a post on the board."""
        if not (post := next((each for each in open_posts(utility) if str(each.pk) == post_id), None)):
            return {}
        direction = "receive" if post.side == Post.Side.OFFERED else "give"
        other = post.agency.code if post.agency else SUPPLIER_CHOICE
        return {
            "direction": direction,
            "other": other,
            "water": post.water,
            "volume": unit_figure(at_most(post.volume), 2),
            "post": post.pk,
        }

    def terms(self) -> dict[str, Any]:
        """Returns the keywords of `propose_transfer`."""
        data = self.cleaned_data
        post = open_posts(self.utility).filter(pk=data["post"]).first()
        common = {name: data[name] for name in ("water", "volume", "note")}
        if post and data["volume"] == rounded(at_most(post.volume)):
            common["volume"] = post.volume
        return {
            "other": self.parties[data["other"]],
            "giving": data["direction"] == "give",
            "post": post,
            **common,
        }


class ScenarioForm(forms.Form):
    year = typed(YearField, "Supply year")
    reductions = forms.CharField(label="Reductions to compare (%)")
    retail_base_mgd = typed(FigureField, "Retail purchases (mgd)")
    wholesale_base_mgd = typed(FigureField, "Wholesale purchases (mgd)")

    def clean_reductions(self) -> list[Decimal]:
        words = self.cleaned_data["reductions"].replace(",", " ").replace(";", " ").replace("%", " ").split()
        cuts = sorted({PercentField().to_python(word) for word in words})
        if not 0 < len(cuts) <= MAX_SCENARIOS or not 0 < cuts[0] <= cuts[-1] < 100:
            raise forms.ValidationError(
                f"Give 1 to {MAX_SCENARIOS} figures between 0 and 100, as 10, 15, 20."
            )
        return cuts
