"""Forms that grow with their answers: each round asks what the schedules now show to apply."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from django import forms
from django.http import QueryDict

from agencies.core.errors import Refused
from agencies.models import Utility
from tariffs import engine
from tariffs.engine.fields import either
from tariffs.fees.models import Quote
from tariffs.fees.rules import estimates
from tariffs.fees.rules.estimates import Incomplete, ProjectEstimate, ProjectPart
from tariffs.fees.services import quotes


@dataclass(frozen=True)
class FieldGroup:
    """Some of a form's fields, in the shape that fields.html draws."""

    title: str
    note: str
    visible_fields: list[forms.BoundField]


def _field(question: engine.Field) -> forms.CharField:
    """Makes a text field, since the engine reads and checks every answer."""
    widget: forms.Widget = forms.TextInput({"inputmode": "decimal"} if question.minimum == 0 else {})
    if question.options:
        choices = [(value, label[:1].upper() + label[1:]) for value, label in question.choices]
        widget = forms.Select(choices=choices if question.default else [("", "—"), *choices])
    label = f"{question.label} ({question.unit})" if question.unit else question.label
    return forms.CharField(label=label, widget=widget, required=False, max_length=60)


class QuestionForm(forms.Form):
    """`estimate` is set once the answers suffice. `fresh` names the questions not yet shown to the user."""

    def __init__(self, data: QueryDict, staff: bool) -> None:
        super().__init__(data.copy())
        self.staff = staff
        self.answers = {
            name: str(data[name]).strip() for name in data if staff or not estimates.for_staff(name)
        }
        self.parts: Sequence[ProjectPart] = ()
        self.asked: dict[str, engine.Field] = {}
        self.fresh: list[str] = []
        self.estimate: ProjectEstimate | None = None

    def ask(self, parts: Sequence[ProjectPart]) -> None:
        self.parts = parts
        data: Any = self.data
        every = {name: question for part in reversed(parts) for name, question in part.inputs.items()}
        for name, question in estimates.questions(parts, self.answers).items():
            if name not in self.fields and (self.staff or not estimates.for_staff(name)):
                if self.answers.get(name):  # another choice may lead to other rates, so it keeps them all
                    question = replace(question, options=every[name].options)
                self.asked[name], self.fields[name] = question, _field(question)
                answer = self.answers.get(name) or question.default
                self.fresh += [name] * (name not in data)
                data[name] = question.value_of(question.key(answer)) if question.options else answer
        for name in every.keys() & self.answers.keys() - self.fields.keys():
            # Not asked just now, but a later answer may make it apply again.
            self.fields[name] = forms.CharField(widget=forms.HiddenInput, required=False)

    def _fault(self, name: str, error: engine.Unpriced) -> str:
        """Puts the engine's reason in the form's words, which are labels and not the names
        that commands take.
        """
        question, reason = self.asked[name], error.reasons[0]
        if " has no rate for " in reason:
            for narrowed in (
                q for part in self.parts for q in part.questions(self.answers) if q.name == name
            ):
                if narrowed.options and question.key(self.answers[name]) not in narrowed.options:
                    labels = either(label for _, label in narrowed.choices)
                    return f"This does not go with your other answers. Choose {labels}."
        return reason.removeprefix(f"{name}: ").replace(f"{name} cannot", "It cannot")

    def clean(self) -> None:
        if self.errors or not self.parts:
            return
        try:
            self.estimate = estimates.estimate(self.parts, self.answers)
        except Incomplete as incomplete:
            for name, error in incomplete.errors.items():
                if name not in self.asked:
                    self.add_error(None, error.reasons[0])
                elif not isinstance(error, engine.NeedsAnswer):
                    self.add_error(name, self._fault(name, error))
                elif name not in self.fresh:
                    self.add_error(name, "Choose one." if self.asked[name].options else "Enter a figure.")

    def _groups(self, names: set[str]) -> Iterator[FieldGroup]:
        """A schedule's note goes with the first of its questions, and is not repeated at each round."""
        left = set(self.asked)
        for part in self.parts:
            own = [question.name for question in part.questions(self.answers) if question.name in left]
            left -= set(own)
            if shown := [name for name in own if name in names]:
                note = part.schedule.setting("note") if own[0] in names else ""
                yield FieldGroup(part.title, note, [self[name] for name in shown])

    def _open(self) -> set[str]:
        waiting = [name for name in self.asked if estimates.for_staff(name) and not self.answers.get(name)]
        return {*self.fresh, *self.errors, *waiting} & set(self.asked)

    def open_groups(self) -> list[FieldGroup]:
        return list(self._groups(self._open()))

    def answered_groups(self) -> list[FieldGroup]:
        return list(self._groups(set(self.asked) - self._open()))

    @property
    def complete(self) -> bool:
        return self.is_valid() and self.estimate is not None and not self.fresh


class ProjectForm(QuestionForm):
    needs = forms.MultipleChoiceField(
        label="What does the project need?",
        widget=forms.CheckboxSelectMultiple,
        error_messages={"required": "Tick at least one."},
    )

    def __init__(self, utility: Utility, day: date, data: QueryDict, staff: bool = False) -> None:
        super().__init__(data, staff)
        offered, boxes = quotes.offered_needs(utility), self.fields["needs"]
        assert isinstance(boxes, forms.MultipleChoiceField)
        boxes.choices, boxes.required = list(offered.items()), bool(data)
        self.ticked = [need for need in offered if need in data.getlist("needs")]
        self.refusal: list[str] = []
        try:
            if self.ticked:
                self.ask(quotes.project_parts(utility, day, self.ticked, self.answers))
        except Refused as refusal:
            self.refusal = refusal.reasons

    def clean(self) -> None:
        for reason in self.refusal:
            self.add_error("needs", reason)
        super().clean()

    def open_groups(self) -> list[FieldGroup]:
        return super().open_groups() if self.parts else [FieldGroup("", "", [self["needs"]])]

    def answered_groups(self) -> list[FieldGroup]:
        return [FieldGroup("", "", [self["needs"]]), *super().answered_groups()] if self.parts else []


class RequestForm(forms.ModelForm[Quote]):
    use_required_attribute = False

    class Meta:
        model = Quote
        fields = ["applicant", "site", "contact", "remarks"]
