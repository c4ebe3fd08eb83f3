"""A form carries what its page showed. If that has changed when it is sent, nothing happens.

A post without the hidden field comes from a program, which was shown nothing, and is let through.
"""

from collections.abc import Iterable, Iterator
from difflib import SequenceMatcher
from itertools import zip_longest
from typing import Any

from django import forms
from django.core import signing
from django.db import models
from django.utils.text import capfirst

from agencies.core.documents.blocks import Block, Facts, Grid, Heading, Note, Row, Steps, Text
from agencies.core.errors import Refused
from agencies.core.tables.writer import plain

FIELD = "_seen"
MOST_SHOWN = 100


class Changed(Refused):
    """What the page showed is no longer so, and `difference` says how."""

    def __init__(self, difference: Grid) -> None:
        super().__init__("Nothing was done, because something changed after you opened the page. Check it.")
        self.difference = difference


def fingerprint(shown: object) -> str:
    return signing.dumps(shown, salt=FIELD, compress=True)


def seen(data: Any, otherwise: Any) -> Any:
    """Returns what a post says that its page showed. A fingerprint that cannot be read gives `otherwise`."""
    try:
        return signing.loads(data[FIELD], salt=FIELD) if FIELD in data else None
    except signing.BadSignature:
        return otherwise


def require_as_seen(data: Any, lines: list[str]) -> None:
    if (before := seen(data, [])) in (None, lines):
        return
    before = list(before)
    rows = [
        Row(pair)
        for change, a, b, c, d in SequenceMatcher(None, before, lines, False).get_opcodes()
        if change != "equal"
        for pair in zip_longest(before[a:b], lines[c:d], fillvalue="nothing")
    ]
    caption = "What has changed" + f", the first {MOST_SHOWN}" * (len(rows) > MOST_SHOWN)
    raise Changed(Grid(("The page showed", "It is now"), tuple(rows[:MOST_SHOWN]), caption, "l", True))


def block_lines(blocks: Iterable[Block]) -> Iterator[str]:
    for block in blocks:
        if isinstance(block, Heading | Text | Note):
            yield block.text
        elif isinstance(block, Facts):
            yield from (f"{fact.label}: {fact.value}" for fact in block.facts)
        elif isinstance(block, Steps):
            yield from (f"{step.label}: {step.result}" for step in block.working)
        elif isinstance(block, Grid):
            opening = f"{block.caption}: " if block.caption else ""
            yield from (opening + " · ".join(filter(None, row.cells)) for row in block.rows)


def record_lines(record: models.Model) -> Iterator[str]:
    for field in record._meta.fields:
        if field.editable and field.name not in ("id", "utility"):
            value = getattr(record, f"get_{field.name}_display", None) or getattr(record, field.name)
            yield f"{capfirst(field.verbose_name)}: {plain(value() if field.choices else value) or 'empty'}"


def stored_values(form: forms.BaseForm) -> dict[str, str]:
    """Returns what each field holds before anyone types in it."""
    return {
        name: plain(field.prepare_value(form.initial[name]))
        for name, field in form.fields.items()
        if name in form.initial
    }


def form_lines(form: forms.BaseForm) -> Iterator[str]:
    return (f"{form[name].label}: {value or 'empty'}" for name, value in stored_values(form).items())


def _words(field: forms.Field, value: str) -> str:
    choices = {str(key): str(label) for key, label in getattr(field, "choices", ())}
    return f"“{choices.get(value, value)}”" if value else "empty"


def refuse_stale_fields(form: forms.BaseForm, before: dict[str, str]) -> None:
    """A field that someone else has changed gets an error, and their value. Other typing is kept."""
    for name, now in stored_values(form).items():
        if (old := before.get(name, now)) != now:
            field, typed = form.fields[name], plain(form[name].data)
            lost = f" You had entered {_words(field, typed)}." * (typed not in (old, now))
            change = f"from {_words(field, old)} to {_words(field, now)}"
            form.add_error(
                None if form[name].is_hidden else name,
                f"Nothing was saved: this was changed {change} after you opened the page.{lost} "
                "It now shows the new value. Check it, and save again.",
            )
            field.bound_data = lambda data, initial: initial  # type: ignore[method-assign]
