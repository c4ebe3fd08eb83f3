"""Which features a utility has switched on."""

import re
from collections.abc import Iterable
from typing import Any

from django import forms

from agencies.core.fields import ParsedField
from agencies.core.registry import features


def optional_features() -> dict[str, Any]:
    return {feature.code: feature for feature in features() if not feature.basic}


def with_needs(codes: Iterable[str]) -> list[str]:
    """Returns the codes and those of all that they need, in the order of the FEATURES setting."""
    known, wanted = optional_features(), list(codes)
    for code in wanted:
        wanted += [need for need in known[code].needs if need not in wanted]
    return [code for code in known if code in wanted]


def hidden_choices(utility: Any) -> set[str]:
    """Returns the values, in other features' lists of choices, that belong to features that are off."""
    values: dict[bool, set[str]] = {True: set(), False: set()}
    for each in features() if utility else ():
        values[utility.uses(each)] |= {*each.choices, *(item.name for item in (*each.terms, *each.notices))}
    return values[False] - values[True]


class FeaturesInput(forms.MultipleChoiceField):
    widget = forms.CheckboxSelectMultiple

    def __init__(self, **options: Any) -> None:
        choices = [(code, each.does or each.title) for code, each in optional_features().items()]
        super().__init__(choices=sorted(choices, key=lambda choice: choice[0] != "invoices"), **options)

    def prepare_value(self, value: Any) -> Any:
        return value.split(",") if isinstance(value, str) else value

    def has_changed(self, initial: Any, data: Any) -> bool:
        return super().has_changed(self.prepare_value(initial), data)

    def clean(self, value: Any) -> str | None:
        return ",".join(with_needs(super().clean(value))) or None


class FeaturesField(ParsedField[str | None, str | None]):
    """Holds features' codes, separated by commas. None means every feature, those of later releases too."""

    def parse(self, text: str) -> str | None:
        codes, known = re.findall(r"[^,;\s]+", text.lower()), optional_features()
        if unknown := [code for code in codes if code not in known]:
            raise ValueError(f"there is no feature “{unknown[0]}”: choose from {', '.join(known)}")
        return ",".join(with_needs(codes)) or None

    def formfield(self, *args: Any, **options: Any) -> FeaturesInput:
        return FeaturesInput(label="What does your utility do?", required=False, help_text=self.help_text)
