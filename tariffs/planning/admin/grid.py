"""A plan's lines as one grid, with the years across."""

from decimal import Decimal
from typing import Any

from django import forms
from django.core.exceptions import ValidationError

from tariffs.planning.imports import LINES
from tariffs.planning.models import Plan, PlanYear, percent_field
from tariffs.planning.rules import grown, steady_growth

FIELDS: dict[str, Any] = {name: PlanYear._meta.get_field(name) for name in LINES.split()}
GROWING = [name for name in FIELDS if not name.endswith("percent")]


class PlanGridForm(forms.Form):
    """An empty cell is zero, but an empty increase is solved, and operations must be given."""

    def __init__(self, plan: Plan, count: int, **options: Any) -> None:
        super().__init__(**options)
        self.plan, self.stored = plan, {row.year: row for row in plan.years.all()}
        self.years = [plan.first_year + step for step in range(count)]
        for name, field in FIELDS.items():
            for year in self.years:
                label = f"{field.verbose_name.capitalize()}, {year}"
                self._add(
                    f"{name}-{year}", field.formfield(label=label, required=False, initial=None, help_text="")
                )
                self.fields[f"{name}-{year}"].validators += field.validators
                value = getattr(self.stored.get(year), name, None)
                shown = value if value or name == "increase_percent" else None
                self.initial[f"{name}-{year}"] = shown if shown is None else f"{shown.normalize():,f}"
            if name in GROWING:
                growth = percent_field(f"Growth of {field.verbose_name} (%)", -100, 100, blank=True)
                self._add(f"{name}-growth", growth.formfield(validators=growth.validators))
                self.initial[f"{name}-growth"] = steady_growth(
                    [getattr(row, name) for row in self.stored.values()]
                )

    def _add(self, name: str, field: forms.Field) -> None:
        field.widget.attrs |= {"aria-label": field.label, "inputmode": "decimal", "autocomplete": "off"}
        self.fields[name] = field

    def rows(self) -> list[tuple[str, Any, list[forms.BoundField]]]:
        return [
            (
                str(field.verbose_name).capitalize(),
                self[f"{name}-growth"] if name in GROWING else None,
                [self[f"{name}-{year}"] for year in self.years],
            )
            for name, field in FIELDS.items()
        ]

    def _value(self, name: str, step: int) -> Decimal | None:
        first, growth = self.cleaned_data[f"{name}-{self.years[0]}"], self.cleaned_data.get(f"{name}-growth")
        is_typed = f"{name}-{self.years[step]}" in self.changed_data
        if step and growth is not None and first is not None and not is_typed:
            return grown(first, growth, step)
        value: Decimal | None = self.cleaned_data[f"{name}-{self.years[step]}"]
        return Decimal() if value is None and FIELDS[name].has_default() else value

    def save(self) -> None:
        """Years beyond the grid's last are deleted."""
        self.plan.require_draft()
        for step, year in enumerate(self.years):
            row = self.stored.get(year) or PlanYear(utility=self.plan.utility, plan=self.plan, year=year)
            values = {name: self._value(name, step) for name in FIELDS}
            if values["operations"] is None:
                raise ValidationError(
                    {f"operations-{year}": f"Give the operations of {year}, or their growth."}
                )
            if not row.pk or any(getattr(row, name) != value for name, value in values.items()):
                vars(row).update(values)
                if too_large := [name for name in GROWING if getattr(row, name) >= 10**15]:
                    raise ValidationError(
                        {f"{too_large[0]}-growth": f"By {year} this is too large an amount."}
                    )
                row.save()
        for year in self.stored.keys() - self.years:
            self.stored[year].delete()
