"""The `when` column: tests joined by semicolons, such as `class=single-family; meter=5/8, 3/4; usage>0`."""

import operator
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from agencies.core.quantities.parsing import tidy
from tariffs.engine.fields import Field, Option, either
from tariffs.engine.formulas import NAME, VARIANT, Formula, parse_formula
from tariffs.engine.keys import meter_inches

MAX_LENGTH = 10_000
ORDER = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
PRESENCE = ("is given", "is blank")
TEST = re.compile(rf"({NAME}) ?(!=|<=|>=|=|<|>|is given$|is blank$) ?(.*)")


@dataclass(frozen=True)
class Test:
    """`keys` holds the choices named; `figures` the numbers or formulas that are compared with."""

    name: str
    op: str
    keys: frozenset[str] = frozenset()
    figures: tuple[Formula, ...] = ()
    typed: tuple[str, ...] = field(default=(), compare=False)

    @property
    def names(self) -> tuple[str, ...]:
        return (self.name, *(name for figure in self.figures for name in figure.names))

    @property
    def values(self) -> frozenset[object]:
        return self.keys | {f.tree.number if f.tree.op == "number" else f for f in self.figures}

    def covers(self, other: "Test") -> bool:
        """Says whether this is sure to hold wherever the other does."""
        if self.name != other.name:
            return False
        if self.op == other.op == "=":
            return other.values <= self.values
        if self.op[0] == other.op[0] and self.op in ORDER:
            mine, theirs = self.figures[0].figure, other.figures[0].figure
            if mine is not None and theirs is not None and mine != theirs:
                return bool(ORDER[self.op](theirs, mine))
        return self.op == other.op and self.values == other.values


When = tuple[Test, ...]


def parse_when(text: str, fields: Mapping[str, Field]) -> When:
    """Raises ValueError with the cause. Each choice named is added to its field, unless that is closed."""
    if len(text) > MAX_LENGTH:
        raise ValueError(f"conditions have at most {MAX_LENGTH:,} characters")
    parts = re.sub(VARIANT, lambda match: match[0].replace(";", ","), text).split(";")
    return tuple(_test(part, fields) for part in parts if part.strip())


def _test(text: str, fields: Mapping[str, Field]) -> Test:
    spaced = re.sub("(?=[¼-¾⅐-⅞])", " ", text).replace("≤", "<=").replace("≥", ">=").replace("≠", "!=")
    match = TEST.fullmatch(tidy(spaced))
    if not match or bool(match[3]) == (match[2] in PRESENCE):
        raise ValueError(f"“{text.strip()}” is not a condition: write it as class=other or usage>0")
    name, op, rest = match.groups()
    subject = fields.get(name)
    if op in PRESENCE:
        if not subject:
            raise ValueError(f"“{name}” is not an input: use {either(fields)}")
        return Test(name, op)
    if op in ORDER:
        inches = meter_inches(rest) if subject and subject.kind == "meter" else None
        figure = parse_formula(
            rest if inches is None else f"{inches.numerator * 10**6 // inches.denominator}e-6"
        )
        return Test(name, op, figures=(figure,), typed=(rest,))
    numeric = subject is None or subject.numeric
    typed = (rest,) if numeric and "(" in rest else tuple(part.strip() for part in rest.split(","))
    if not all(typed):
        raise ValueError(f"“{text.strip()}” has an empty choice")
    if subject is None or subject.numeric:
        if re.search(r"\d,\d{3}\b", rest):
            raise ValueError(f"“{rest}” is ambiguous: leave out the comma, or put a space after it")
        return Test(name, op, figures=tuple(map(parse_formula, typed)), typed=typed)
    for value in typed:
        key = subject.key(value)
        if subject.closed and key not in subject.options:
            raise ValueError(f"“{value}” is not a choice of {name}: {subject.wanted()}")
        sized = subject.kind == "meter" and meter_inches(key)
        subject.options.setdefault(key, Option(key, f"{key} inch") if sized else Option(value, value))
    return Test(name, op, keys=frozenset(map(subject.key, typed)), typed=typed)
