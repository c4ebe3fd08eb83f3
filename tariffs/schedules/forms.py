from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from django import forms

from agencies.core.documents.blocks import Note
from agencies.core.errors import Refused
from tariffs.engine import Bill, Field, Schedule, inputs, questions

Priced = TypeVar("Priced")


def _form_field(field: Field) -> forms.CharField:
    """The engine reads the answers, so that a form accepts just what a command or a file may hold."""
    label = f"{field.label} ({field.unit})" if field.unit else field.label
    widget: forms.Widget = forms.TextInput({"inputmode": "decimal"} if field.numeric else {})
    if field.options and not field.numeric:
        widget = forms.Select(choices=[("", "Choose")] * (not field.default) + field.choices)
    return forms.CharField(label=label, required=False, widget=widget, max_length=200)


def _default(field: Field) -> str:
    return (
        field.value_of(str(field.read(field.default))) if field.default and field.options else field.default
    )


class AnswersForm(forms.Form):
    """Asks for the inputs of these versions that may apply, given the answers so far.

    `data` is None until the form is sent. An input that comes to apply takes its default.
    """

    def __init__(
        self,
        versions: Sequence[Schedule],
        data: Mapping[str, Any] | None,
        *,
        prefix: str | None = None,
        initial: Mapping[str, str] | None = None,
        without: Collection[str] = (),
    ) -> None:
        super().__init__(prefix=prefix, label_suffix="")
        known: dict[str, Field] = {}
        for field in (f for tables in reversed(versions) for f in inputs(tables) if f.name not in without):
            later = known.get(field.name, field).options
            known[field.name] = replace(field, options={**field.options, **later, **field.options})
        start = {name: _default(field) for name, field in known.items()} | dict(initial or {})
        if data is None and (first := next(iter(known.values()), None)) and first.choices:
            start[first.name] = start[first.name] or first.choices[0][0]
        given = {name: (data or {}).get(self.add_prefix(name)) or start[name] for name in known}
        asked = {f.name for tables in versions for f in questions(tables, given, ahead=True)}
        self.fields = {name: _form_field(field) for name, field in known.items() if name in asked}
        self.passed_over = [
            f"{field.label}: “{given[name]}” is not used, since no charge of this bill depends on it."
            for name, field in known.items()
            if name not in asked and given[name] != start[name]
        ]
        self.initial, self.is_bound = start, data is not None
        self.data = {self.add_prefix(name): answer for name, answer in given.items()}

    def answers(self, tables: Schedule) -> dict[str, str]:
        """Returns the answers that this version asks for."""
        return {f.name: self.cleaned_data[f.name] for f in inputs(tables) if f.name in self.cleaned_data}

    def notes(self, bills: Iterable[Bill]) -> list[Note]:
        """Names the answers that none of these bills uses."""
        first, *others = [bill.notes for bill in bills]
        common = [note for note in first if all(note in notes for notes in others)]
        return [Note(note, "warning") for note in (*self.passed_over, *common)]

    def attempt(self, work: Callable[[], Priced]) -> Priced | None:
        """Each reason for a refusal goes to the field that it names."""
        try:
            return work() if self.is_valid() else None
        except Refused as refusal:
            for reason in refusal.reasons:
                name = reason.partition(" ")[0].rstrip(":")
                if name in self.fields:
                    self.add_error(name, f"{self.fields[name].label}{reason.removeprefix(name)}")
                else:
                    self.add_error(None, reason)
        return None
