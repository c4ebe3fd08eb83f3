"""Sorts a page's lines into tables, and their rows from titles, totals and footnotes. Imports no Django."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cache
from itertools import islice

from agencies.core.quantities.parsing import fold, parse_number
from agencies.core.tables.conventions import looks_dated, with_point
from agencies.core.tables.headers import (
    ONLY_TOTAL,
    TOTAL,
    TableHeader,
    cell_at,
    is_number,
    measure,
    read_header,
)
from agencies.core.tables.spool import Rows, rows_like
from agencies.core.tables.text import MAX_FAULTS, FilePage, Line
from agencies.core.tables.wanted import UNIT, Wanted

MOST_ODD, TRIAL_ROWS = 300, 2000
SUMS = ("sum", "average", "avg", "mean", "all agencies", "all customers")
FOOTNOTE = re.compile(r"(?i)[*†‡]|# |[(\[]\w[)\]] |(notes?|sources?)\b|(prepared|printed|exported|page) ")
UNIT_ROW = re.compile(r"(?i)[-–—]|[(\[].*[)\]]|units?:?|text|date|number|[ymd]{2,4}([-/][ymd]{2,4}){1,2}.*")


@dataclass
class FoundTable:
    """`titles` are the lines above the header, and `first_titles` those above the page's first.

    Each of `totals` comes with the count of rows before it. A `continued` table is a later stretch of a
    long one, and an `abandoned` one was not read to its end.
    """

    page: FilePage
    header: TableHeader
    titles: list[Line] = field(default_factory=list)
    rows: Rows[Line] = field(default_factory=list)
    totals: Rows[tuple[int, Line]] = field(default_factory=list)
    notes: list[Line] = field(default_factory=list)
    has_figures: bool = False
    first_titles: list[Line] = field(default_factory=list)
    continued: bool = False
    abandoned: bool = False


def figure_in(text: str, decimal_commas: bool = False) -> Decimal | None:
    with suppress(ValueError):
        return parse_number((with_point(text) if decimal_commas else text).removesuffix("%"))
    return None


def split_tables(table: FoundTable, lines: Iterable[Line], wanted: Wanted) -> Iterator[FoundTable]:
    """Fills `table` from the lines under its header, and starts another at each further header."""
    rest = iter(lines)
    while True:
        header = _RowSorter(table, wanted).fill(rest)
        last = max((line for line, _ in table.rows[-1:]), default=0)
        titles = [note for note in table.notes if header and note[0] > last and not _is_footnote(note[1])]
        table.notes = [
            note for note in table.notes if not titles or note[0] < titles[0][0] or note not in titles
        ]
        yield table
        if not header:
            return
        # A header that is repeated at the top of each printed page stays under the same title.
        same = not titles and header.cells == table.header.cells
        first_titles = table.first_titles or table.titles
        above, table = table, FoundTable(table.page, header, table.titles if same else titles)
        table.rows, table.totals, table.first_titles = (
            rows_like(above.rows),
            rows_like(above.rows),
            first_titles,
        )


def _is_footnote(cells: list[str]) -> bool:
    return bool(FOOTNOTE.match(next(filter(None, cells))))


class _RowSorter:
    def __init__(self, table: FoundTable, wanted: Wanted) -> None:
        self.table, self.header, self.wanted = table, table.header, wanted
        self.names = {place: name for name, place in self.header.places.items()}
        own = (place for place, name in self.names.items() if name in wanted.figures)
        self.figures = [*self.header.across, *own]
        self.width = sum(map(bool, self.header.cells))
        # For a column, from a row: the row up to which it has been added, and the sum.
        self.sums: dict[tuple[int, int], tuple[int, Decimal]] = {}

    def fill(self, lines: Iterator[Line]) -> TableHeader | None:
        """Stops at the next header. Most rows pass a few quick tests, and only the rest are weighed."""
        table, wanted = self.table, self.wanted
        spellings = {other for name, also in wanted.columns.items() for other in (name, *also)}
        words = {each.lower() for each in (*spellings, *wanted.options.headers, *self.header.cells)}
        words = {*words, *(word.replace("_", " ") for word in words), *SUMS} - {""}
        wide, odd, count = bool(self.header.across), 0, len(table.rows)
        first = next(place for place, cell in enumerate(self.header.cells) if cell)
        for line in lines:
            cells = line[1]
            text = "\t".join(cells).lower()
            if (
                "total" in text
                or not words.isdisjoint(text.split("\t"))
                or (
                    (len(cells) - cells.count("") < 2 or not cell_at(cells, first))
                    and (odd := odd + 1) < MOST_ODD
                )
                or (wide or not (count or odd >= MOST_ODD) or FOOTNOTE.match(text))
            ):
                if not (table.rows or table.continued or wanted.verbatim) and self._take_units(cells):
                    continue
                if header := self._as_header(line):
                    return header
                if not wanted.verbatim and self._is_total(cells):
                    table.totals.append((len(table.rows), line))
                    continue
                room = len(table.notes) < MOST_ODD + len(table.rows)
                if room and not wanted.verbatim and self._is_note(cells):
                    table.notes.append(line)
                    continue
            table.rows.append(line)
            if (count := count + 1) == TRIAL_ROWS and wanted.checks_rows and self._is_hopeless():
                table.abandoned = True
                break
        return None

    def _is_hopeless(self) -> bool:
        """Whether so many rows are wrong, however the rest reads, that there is no use in reading on."""
        wanted = self.wanted

        @cache
        def is_wrong(name: str, text: str) -> bool:
            if not text:  # A unit may come from elsewhere.
                return name in wanted.needed and name not in (UNIT, *wanted.options.fills)
            if name in wanted.dates or name not in wanted.columns:
                return name in wanted.dates and not (is_number(text) or looks_dated(text))
            unsettled = name in wanted.figures and not re.search("[a-zA-Z]", text)
            return not unsettled and not wanted.accepts(name, text)

        rows = (cells for _, cells in self.table.rows)
        wrong = (
            cells for cells in rows if any(is_wrong(n, cell_at(cells, at)) for at, n in self.names.items())
        )
        return len(list(islice(wrong, MAX_FAULTS))) == MAX_FAULTS

    def _take_units(self, cells: list[str]) -> bool:
        """Takes in a row of units, beside which a header that is merged down shows again."""
        own = {place: c for place, c in enumerate(cells) if c and c != cell_at(self.header.cells, place)}
        if not all(len(cell) < 40 and (measure(cell) or UNIT_ROW.fullmatch(cell)) for cell in own.values()):
            return False
        if self.width == 1 and own and not any(map(measure, own.values())):
            return False
        for place, cell in own.items():
            if place in self.figures and (measure(cell) or cell[0] in "(["):
                self.header.units[place] = measure(cell) or cell
        return True

    def _as_header(self, line: Line) -> TableHeader | None:
        wanted, cells = self.wanted, [cell for cell in line[1] if cell]
        if len(cells) < min(self.width, 2):
            return None
        if self.header.across:
            if self._names_a_record(line[1]) or any(TOTAL.search(cell[:200]) for cell in cells[:1]):
                return None
            if any(is_number(cell) and not looks_dated(cell) for cell in cells):
                return None
        elif any(is_number(cell_at(line[1], place)) for place in self.figures):
            return None
        header = read_header(line, wanted)
        if header.across:
            is_row = not self.header.across and self._has_the_shape_of_a_row(header)
            return header if header.is_whole(wanted) and len(header.across) > 1 and not is_row else None
        above = set(map(fold, self.header.cells))
        strange = sum(fold(line[1][place]) not in above for place in header.others())
        if not header.score or (strange and any(map(is_number, cells))):
            return None
        if wanted.needed:
            return header if not strange or (header.is_whole(wanted) and header.score > 1) else None
        return header if strange <= len(cells) // 2 * bool(self.figures) else None

    def _has_the_shape_of_a_row(self, wide: TableHeader) -> bool:
        """A row with two days in it looks like a wide table's header, but has none over our figures."""
        beyond = (place >= len(self.header.cells) or place in self.figures for place in wide.across)
        return not any(beyond) and self._names_a_record(wide.cells)

    def _names_a_record(self, cells: list[str]) -> bool:
        """Whether a cell is a sound value of a column that does not take just any text."""
        wanted = self.wanted
        return any(
            (name in wanted.listed and wanted.accepts(name, text))
            or (name in wanted.dates and looks_dated(text))
            for place, name in self.names.items()
            if (text := cell_at(cells, place))
        )

    def _is_total(self, cells: list[str]) -> bool:
        """The word alone does not make one: a charge or a customer may have it in its name."""
        wanted = self.wanted
        place = next((at for at, cell in enumerate(cells) if len(cell) < 100 and TOTAL.search(cell)), None)
        if not any(is_number(cell_at(cells, at)) for at in self.figures):
            return False
        if place is None:  # A row of sums may have no label at all.
            figures = (*self.figures, *self.header.sums)
            own, *above = (
                any(cell and at not in figures for at, cell in enumerate(each))
                for each in (cells, *(row for _, row in self.table.rows[-2:]))
            )
            return not own and all(above) and self._adds_up(cells)
        name, label = self.names.get(place, ""), cells[place]
        if name in wanted.listed and wanted.accepts(name, label):
            return False
        if name in wanted.listed or name in wanted.dates:
            return True
        needed = [at for at, each in self.names.items() if each in wanted.needed and at not in self.figures]
        if not all(cell_at(cells, at) for at in needed) and (name in wanted.needed or not any(cells[:place])):
            return True
        if self.header.across:
            return not any(cells[:place]) and not self._names_a_record(cells)
        bare = bool(ONLY_TOTAL.fullmatch(label)) or not re.search(r"\w\W+\w", label)
        alone = all(at == place or not cell or is_number(cell) for at, cell in enumerate(cells))
        if bare and alone:
            return True
        return (bare or alone) and (name in wanted.needed or not any(cells[:place])) and self._adds_up(cells)

    def _adds_up(self, cells: list[str]) -> bool:
        table = self.table
        start, end = table.totals[-1][0] if table.totals else 0, len(table.rows)
        place = next(at for at in self.figures if is_number(cell_at(cells, at)))
        added, total = self.sums.get((place, start), (start, Decimal(0)))
        total += sum(figure_in(cell_at(table.rows[at][1], place)) or 0 for at in range(added, end))
        self.sums[place, start] = end, total
        return end - start > 1 and total == figure_in(cells[place])

    def _is_note(self, cells: list[str]) -> bool:
        """A line of words that could not be a row."""
        wanted, filled = self.wanted, [cell for cell in cells if cell]
        if self.header.across and not any(cell_at(cells, place) for place in self.figures):
            return not self._names_a_record(cells)
        if self._names_a_record(cells) or not re.search(r"[^\W\d]", filled[0]) or self.width == 1:
            return False
        if any(is_number(cell_at(cells, place)) for place in self.figures):
            return False
        needed = [place for place, name in self.names.items() if name in wanted.needed]
        if needed and all(cell_at(cells, place) for place in needed):
            return False
        prose = len(filled) == 1 and (
            len(filled[0].split()) > 3 or len(needed) > 2 or TOTAL.search(filled[0])
        )
        return bool(prose) or _is_footnote(cells)
