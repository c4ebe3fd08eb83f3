"""Finds a table's header, and says which of our columns each of its cells is. Imports no Django."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches

from agencies.core.quantities.parsing import MONTHS, UNIT_NAMES, fold, tidy
from agencies.core.tables.conventions import looks_dated
from agencies.core.tables.text import MAX_COLUMNS, UNCALCULATED, Line
from agencies.core.tables.wanted import UNIT, YEAR, Wanted

HEADER_WITHIN = 50
LONGEST_HEADER = 200
MEASURES = UNIT_NAMES | {name: name for name in ("cfs", "gpm", "kw", "kwh")} | {"afy": "af"}
SIGNS = ("$", "%", "usd", "dollars", "percent")
NUMBER = re.compile(r"[-+−($\s]{0,4}\.?\d[\d.,\s']{0,40}([eE][-+]?\d+)?[-)%\s]{0,2}")
TOTAL = re.compile(r"(?i)(?<![a-z])(sub|grand)?totals?(?![a-z])|^(sum|average|avg|mean|all \w+s)\W*$")
ONLY_TOTAL = re.compile(r"(?i)\W*((sub|grand)\W*)?totals?\W*")
YEAR_ALONE = re.compile(r"(?i)[fc]ye? ?'?[\d/ -]+|\d{4}(-\d{4}|-(1[3-9]|[2-9]\d))?|annual|ytd")


@dataclass
class TableHeader:
    """`places` has the place of each of our columns, and `left` those that were left out on purpose.

    In a wide table `across` has the values of `across_column` by place, and `sums` the columns of totals.
    """

    line: int
    cells: list[str]
    places: dict[str, int] = field(default_factory=dict)
    left: set[int] = field(default_factory=set)
    units: dict[int, str] = field(default_factory=dict)
    across: dict[int, str] = field(default_factory=dict)
    across_column: str = ""
    sums: list[int] = field(default_factory=list)

    @property
    def score(self) -> int:
        return len(self.places) + 2 * bool(self.across)

    def others(self) -> list[int]:
        """The places of the headers that are not ours."""
        taken = {*self.places.values(), *self.left, *self.across, *self.sums}
        return [place for place, cell in enumerate(self.cells) if cell and place not in taken]

    def lacks(self, wanted: Wanted) -> list[str]:
        given = {*self.places, *wanted.options.fills, *(self.across and (self.across_column, wanted.figure))}
        return [name for name in wanted.needed if name not in given]

    def is_whole(self, wanted: Wanted) -> bool:
        """Whether it has the needed columns, but for a unit and a wide table's corner."""
        return bool(self.score) and len(set(self.lacks(wanted)) - {UNIT}) <= bool(self.across)


def is_number(text: str) -> bool:
    return text == UNCALCULATED or bool(NUMBER.fullmatch(text))


def measure(text: str) -> str:
    """The unit in “AF”, “(in acre-feet)” or “$/AF”; "$" for money or a percentage; otherwise ""."""
    bare = re.sub(r"^(in |(\$|dollars|usd)? ?(/|per ) ?)", "", tidy(text).lower().strip("()[] "))
    return "$" if bare in SIGNS else MEASURES.get(fold(bare), "") if bare[:1].isalpha() else ""


def split_unit(text: str) -> tuple[str, str]:
    """The words and the unit of a header such as “Volume (AF)” or “volume_af”."""
    text = tidy(text)
    for gap in re.finditer(r"[ ,_]+|(?=[(\[])", text):
        if gap.start() and (unit := measure(text[gap.end() :])):
            scaled = re.search(r"(?i)(thousand|million|hundred|00)s?( of)?$", text[: gap.start()])
            return (text, "") if scaled else (text[: gap.start()], unit)
    return text, ""


def read_header(line: Line, wanted: Wanted) -> TableHeader:
    header = TableHeader(*line)
    named = {
        place: cell for place, cell in enumerate(line[1][:MAX_COLUMNS]) if 0 < len(cell) < LONGEST_HEADER
    }
    ours = wanted.ranked_names[1]
    split = {
        place: (cell, "") if wanted.carries or fold(cell) in ours else split_unit(cell)
        for place, cell in named.items()
    }
    header.units = {place: unit for place, (_, unit) in split.items() if unit}
    for texts in (named, {place: split[place][0] for place in header.units}):
        folded = {place: fold(text) or text for place, text in texts.items()}
        for names in wanted.ranked_names:
            for place, text in folded.items():
                if text in names and place not in header.left and place not in header.places.values():
                    header.places.setdefault(names[text], place) if names[text] else header.left.add(place)
    if wanted.figure and wanted.figure not in header.places:
        _find_across(header, {place: split[place][0] for place in header.others() if place in split}, wanted)
    for place in header.others() if wanted.figure and UNIT in wanted.columns and not header.across else ():
        if (unit := measure(named.get(place, ""))) in UNIT_NAMES:  # A unit alone may head the figures.
            header.places.setdefault(wanted.figure, place)
    if (place := header.places.get(wanted.figure, -1)) in named and (unit := measure(named[place])):
        header.units.setdefault(place, unit)
    period = next((name for name in wanted.months if name in header.lacks(wanted)), "")
    if period and wanted.takes_year and YEAR in header.places:  # With no months, the year is the period.
        header.places[period] = header.places.pop(YEAR)
    return header


def _find_across(header: TableHeader, labels: dict[int, str], wanted: Wanted) -> None:
    for column in (name for name in wanted.across if name not in header.places):
        dated = column in wanted.dates
        found = {
            place: text
            for place, text in labels.items()
            if (looks_dated(text) if dated else wanted.accepts(column, text))
        }
        years = [place for place, text in labels.items() if YEAR_ALONE.fullmatch(text)]
        # Beside months, a year heads their total, and a number is a figure and no serial date.
        if wanted.dates.get(column, "year") != "year" and not all(
            is_number(found[at]) for at in found.keys() - years
        ):
            found = {
                place: text for place, text in found.items() if place not in years and not is_number(text)
            }
        else:
            years = []
        figures = any(is_number(text) for place, text in labels.items() if place not in (*found, *years))
        enough = not figures and (len(found) > 1 or header.places)
        if enough and len(found) > len(header.across):
            header.across, header.across_column = found, column
            sums = (place for place, text in labels.items() if place in years or TOTAL.search(text))
            header.sums = [place for place in sums if place not in found]


def first_header(top: Sequence[Line], wanted: Wanted) -> TableHeader:
    """The first of these lines that is a whole header, or else the one that names most of our columns."""
    headers = []
    for line in top:
        headers.append(header := read_header(line, wanted))
        if wanted.needed and header.is_whole(wanted) and (header.places or not _only_numbers(header)):
            below = read_header(top[len(headers)], wanted) if len(top) > len(headers) else header
            months = any(fold(text) in MONTHS for text in below.across.values())
            over_months = months and len(below.across) >= len(header.across) > 0
            if not over_months and (header.score > 1 or below.score <= header.score):
                return header
    best = max(
        headers, key=lambda each: (each.score, sum(map(bool, each.cells)) > 1), default=TableHeader(0, [])
    )
    for header, (_, cells) in zip(headers, top[1:], strict=False) if not wanted.needed else ():
        figures = (place for name, place in header.places.items() if name in wanted.figures)
        if header is best or any(is_number(cell_at(cells, place)) for place in figures):
            return header
    return best


def _only_numbers(header: TableHeader) -> bool:
    """Such as a row of figures that happen to look like years."""
    years = [int(text) for text in header.across.values() if text.isascii() and text.isdigit()]
    return bool(years) and max(years) - min(years) > 40 * len(years)


def likely_header(top: Sequence[Line]) -> TableHeader:
    """Where no header is one of ours, the first line with most words is the one to ask about."""
    return TableHeader(*max(top, key=lambda line: sum(bool(c) and not is_number(c) for c in line[1])))


def cell_at(cells: list[str], place: int) -> str:
    return cells[place] if place < len(cells) else ""


def nearly(text: str, names: Collection[str], wanted: Wanted) -> str:
    """The one of these columns for which the header is most likely a slip, or a longer name."""
    spellings = {fold(other): name for name in names for other in (*wanted.columns[name], name)}
    if near := get_close_matches(fold(split_unit(text[:LONGEST_HEADER])[0]), spellings, 1, 0.75):
        return spellings[near[0]]
    words = set(re.findall(r"[^\W_]+", text.lower()))
    weighty = {*wanted.needed, *wanted.listed, *wanted.figures, *wanted.dates}
    return next((name for word, name in spellings.items() if word in words and name in weighty), "")
