"""A declared input, ready to read an answer and to say what it would accept."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction

from agencies.core.quantities.parsing import fold, parse_number, parse_yes_no
from tariffs.engine.arithmetic import Number, shown, to_places
from tariffs.engine.errors import NeedsAnswer, Unpriced
from tariffs.engine.keys import choice_key, meter_inches, meter_key

KINDS = ("number", "whole", "choice", "meter", "yes-no")
MAX_LISTED = 60
SAME_UNIT = ("CCF", "HCF")
UNIT_NAMES = (
    ("square feet", "square foot", "sq. ft.", "sq ft", "sqft", "sf", "ft²"),
    ("linear feet", "feet", "foot", "ft.", "ft", "lf", "'"),
)
# What a spreadsheet makes of 5/8 or 1-1/2.
DATE = re.compile(r"\d\d?-[a-z]{3}(-\d+)?|[a-z]{3}-\d+|\d{4}-\d\d-\d\d.*|\d\d?/\d\d?/\d{2,4}", re.IGNORECASE)


@dataclass(frozen=True)
class Option:
    value: str
    label: str


def either(words: Iterable[str]) -> str:
    *rest, last = list(dict.fromkeys(words)) or ["nothing"]
    if len(rest) > MAX_LISTED:
        rest, last = rest[:MAX_LISTED], f"{len(rest) + 1 - MAX_LISTED} more"
    return f"{', '.join(rest)} or {last}" if rest else last


@dataclass
class Field:
    """`options` is by key. Unless `closed`, the options are only those that the rates mention."""

    name: str
    label: str
    kind: str
    default: str = ""
    unit: str = ""
    minimum: Fraction | None = Fraction(0)
    maximum: Fraction | None = None
    also: tuple[str, ...] = ()
    options: dict[str, Option] = field(default_factory=dict)
    synonyms: dict[str, str] = field(default_factory=dict)
    closed: bool = False
    estimate: bool = False

    @property
    def numeric(self) -> bool:
        return self.kind in ("number", "whole")

    @property
    def choices(self) -> list[tuple[str, str]]:
        """Returns each choice's value and label, as a form wants them."""
        return [(option.value, option.label) for option in self.options.values()]

    @property
    def units(self) -> tuple[str, ...]:
        """Returns its unit under each of its names."""
        return SAME_UNIT if self.unit.upper() in SAME_UNIT else (self.unit,) if self.unit else ()

    @property
    def headings(self) -> list[str]:
        """Returns the ways in which a person might head its column.

        The bare label does not stand for an input with a default: "Billing period" may well hold dates.
        """
        measured = [f"{words} ({unit})" for words in (self.name, self.label) for unit in self.units]
        return [words for words in measured + [self.label] * (not self.default) if fold(words)]

    def bare(self, text: str) -> str:
        """Takes the input's own unit off an answer, such as 5 CCF, 8% or 800 sq ft."""
        others = next((names for names in UNIT_NAMES if self.unit.lower() in names), ())
        unit = next((unit for unit in (*self.units, *others) if text.lower().endswith(unit.lower())), "")
        return text[: len(text) - len(unit)] or text

    def _numbered(self, text: str) -> str:
        """Returns the key in "Band 3", where the words are the input's own."""
        match = re.fullmatch(r"([a-z][a-z _-]{0,60})#?(\d{1,6})", text.lower())
        own = set(re.findall("[a-z]+", f"{self.name} {self.label}".lower()))
        return self.key(match[2]) if match and set(re.findall("[a-z]+", match[1])) <= own else ""

    def key(self, text: str) -> str:
        key = meter_key(text) if self.kind == "meter" else choice_key(text)
        return self.synonyms.get(key, key)

    def read(self, text: str, comma_may_be_decimal: bool = False) -> Fraction | str:
        """Returns the number, or the choice's key."""
        try:
            if self.numeric:
                return Fraction(parse_number(self.bare(text), comma_may_be_decimal=comma_may_be_decimal))
            if self.kind == "yes-no":
                return "yes" if parse_yes_no(text) else "no"
        except ValueError as error:
            raise Unpriced(f"{self.name}: {error}", input=self.name) from None
        key = self.key(text)
        if self.kind == "meter" and key not in self.options:
            key = key.partition(" x ")[0]  # a 5/8 x 3/4 meter is a 5/8 meter on a 3/4 pipe
        if key in self.options or (self.kind == "meter" and not self.closed and meter_inches(key)):
            return key
        labelled = [own for own, option in self.options.items() if self.key(option.label) == key]
        if len(labelled) == 1:
            return labelled[0]
        if (number := self._numbered(text)) and number in self.options:
            return number
        dated = self.kind == "meter" and DATE.fullmatch(text)
        hint = "a spreadsheet has made a date of the size: format the column as text"
        raise Unpriced(
            f"{self.name} cannot be “{text[:60]}”: {hint if dated else self.wanted()}", input=self.name
        )

    def accepted(self, answer: str | Fraction) -> Fraction | str:
        """Reads an answer, and holds it to the limits."""
        value = answer if self.numeric and isinstance(answer, Fraction) else self.read(str(answer))
        return self.checked(value) if self.numeric else value

    def checked(self, value: Number) -> Number:
        if (
            (self.minimum is not None and value < self.minimum)
            or (self.maximum is not None and value > self.maximum)
            or (self.kind == "whole" and value != to_places(value, 0))
        ):
            raise Unpriced(f"{self.name} cannot be {shown(value)}: {self.wanted()}", input=self.name)
        return value

    def number_of(self, key: str) -> Fraction | None:
        """Returns what a choice counts as in a formula: a meter its inches, yes 1 and no 0, a
        figure itself.
        """
        if self.kind == "meter":
            return meter_inches(key)
        try:
            return Fraction(key == "yes") if key in ("yes", "no") else Fraction(key)
        except (ValueError, ZeroDivisionError):
            return None

    def value_of(self, key: str) -> str:
        return self.options[key].value if key in self.options else key

    def wanted(self) -> str:
        if not self.numeric:
            values = [option.value for option in self.options.values()]
            return f"choose {either(values)}" if values else "give a size in inches, such as 1-1/2"
        limits = [
            f"{word} {shown(limit)}"
            for word, limit in (("at least", self.minimum), ("at most", self.maximum))
            if limit is not None
        ]
        noun = "a whole number" if self.kind == "whole" else "a number"
        return ", ".join([f"give {noun}" + (f" ({self.unit})" if self.unit else ""), *limits])

    def missing(self) -> NeedsAnswer:
        return NeedsAnswer(f"{self.name} is missing: {self.wanted()}", input=self.name)
