"""A block of usage rows in memory. Each column keeps its distinct cells once, so each is parsed once."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from fractions import Fraction
from itertools import chain
from math import lcm

import numpy as np
import polars as pl

from agencies.core.errors import Fault
from agencies.core.quantities.parsing import fold
from agencies.core.tables.text import clean_cell
from tariffs.bulk.columns import column
from tariffs.engine import Field, Unpriced
from tariffs.engine.answers import SAME_INPUT, spellings
from tariffs.engine.arithmetic import Number
from tariffs.engine.tariff import Tariff

PLAIN_NUMBER = r"\A[0-9]{1,12}(\.[0-9]{1,6})?\z"
PLACES = 6
BLANK, UNREADABLE, SMALL, LARGE = range(4)


@dataclass
class Cells:
    """Row i holds distinct[codes[i]]."""

    distinct: pl.Series
    codes: np.ndarray
    parsed: dict[str, "Parsed"] = field(default_factory=dict)

    @classmethod
    def of(cls, texts: pl.Series) -> "Cells":
        codes = texts.cast(pl.Categorical(pl.Categories.random())).to_physical().to_numpy()
        rows = np.zeros(int(codes.max()) + 1 if len(codes) else 0, np.uint32)
        rows[codes] = np.arange(len(codes), dtype=np.uint32)
        return cls(texts.gather(rows), codes)

    def text(self, row: int) -> str:
        return clean_cell(self.distinct[int(self.codes[row])])


class Parsed:
    """A column read as one input. Rows in the same `state` have the same choice, or all have a number.

    Numbers with many digits have a state of their own, so that they do not slow down the rest.
    """

    def __init__(self, cells: Cells, subject: Field, comma_may_be_decimal: bool) -> None:
        self.codes = cells.codes
        self.keys: dict[str, int] = {}
        self.large: dict[int, Fraction] = {}
        plain = cells.distinct.str.contains(PLAIN_NUMBER) & subject.numeric
        digits = cells.distinct.filter(plain).cast(pl.Decimal(18, PLACES)).to_physical().cast(pl.Int64)
        small, self.states = np.zeros(len(plain), np.int64), np.full(len(plain), SMALL)
        small[plain.to_numpy()] = digits.to_numpy()
        for code, text in zip(
            (~plain).arg_true(), map(clean_cell, cells.distinct.filter(~plain)), strict=True
        ):
            try:
                value = subject.read(text, comma_may_be_decimal) if text else None
            except Unpriced:
                self.states[code] = UNREADABLE
                continue
            if value is None:
                self.states[code] = BLANK
            elif isinstance(value, str):
                self.states[code] = self.keys.setdefault(value, SMALL + len(self.keys))
            elif 10**PLACES % value.denominator == 0 and abs(value) < 10**12:
                small[code] = int(value * 10**PLACES)
            else:
                self.states[code], self.large[code] = LARGE, value
        self.choices = {state: key for key, state in self.keys.items()}
        common = int(np.gcd.reduce(small, initial=10**PLACES))
        self.small, self.over = small // common, 10**PLACES // common

    def answer(self, rows: np.ndarray, codes: np.ndarray | None = None) -> Number:
        """For rows in one state: None, a choice's key, their numbers or, if unreadable, an Unpriced.

        The rows are places in `codes`, which are by default the column's own.
        """
        codes = self.codes if codes is None else codes
        state = int(self.states[codes[rows[0]]])
        if state <= UNREADABLE:
            return Unpriced() if state else None
        if self.choices:
            return self.choices[state]
        if state == SMALL:
            return column(self.small.take(codes.take(rows)), self.over)
        values = [self.large[code] for code in codes[rows].tolist()]
        over = lcm(*{value.denominator for value in values})
        return column(np.array([int(value * over) for value in values], object), over)


@dataclass
class Usage:
    """`lines` has each row's line in its file. `faults` names the lines that could not be made rows."""

    table: pl.DataFrame
    lines: np.ndarray
    faults: list[Fault] = field(default_factory=list)
    comma_may_be_decimal: bool = False
    _cells: dict[str, Cells] = field(default_factory=dict)
    sheet: str = ""

    @classmethod
    def of(cls, columns: Mapping[str, Sequence[object]]) -> "Usage":
        """From lists of equal length, numbered as if under a header on line 1."""
        texts = {name: ["" if v is None else str(v) for v in values] for name, values in columns.items()}
        table = pl.DataFrame(texts, schema=dict.fromkeys(texts, pl.String))
        return cls(table, np.arange(2, table.height + 2))

    def __len__(self) -> int:
        return len(self.lines)

    def cells(self, header: str) -> Cells:
        if header not in self._cells:
            self._cells[header] = Cells.of(self.table[header])
        return self._cells[header]

    def parsed(self, header: str, subject: Field) -> Parsed:
        """Kept, so that rating the block again under other rates does not read it again."""
        cells, key = self.cells(header), repr(subject)
        if key not in cells.parsed:
            cells.parsed[key] = Parsed(cells, subject, self.comma_may_be_decimal)
        return cells.parsed[key]


def headers_of(tariff: Tariff, headers: Sequence[str]) -> dict[str, str]:
    """Returns the column that answers each input, preferring its own name to its others, and
    those to its label.
    """
    names = spellings(tariff)
    aliases = {fold(name) for name in chain(*SAME_INPUT, *(each.also for each in tariff.fields.values()))}
    ranked = sorted(headers, key=lambda header: fold(header) not in aliases)
    others = {names[fold(header)]: header for header in reversed(ranked) if fold(header) in names}
    own = {fold(header): header for header in headers}
    others |= {name: own[fold(name)] for name in tariff.fields if fold(name) in own}
    return others | {name: name for name in tariff.fields if name in headers}


def passed_over(tariff: Tariff, headers: Sequence[str]) -> Iterator[str]:
    """Notes on columns that look like an input's and are not read, which would otherwise go unnoticed."""
    names, used = spellings(tariff), headers_of(tariff, headers)
    absent = {
        fold(words): name
        for name, field in tariff.fields.items()
        if name not in used
        for words in (field.label, name)
    }
    for header in (header for header in headers if header not in used.values()):
        folded = fold(header)
        near = get_close_matches(folded, absent, 1, 0.8) or [
            words for words in absent if len(words) > 4 and words in folded
        ]
        if folded in names:
            yield f"The column “{header}” is not used, since “{used[names[folded]]}” gives {names[folded]}."
        elif near and folded != "month":  # a billing history's month is a date, and not a count of months
            yield f"The column “{header}” is not used: is {absent[near[0]]} meant?"
