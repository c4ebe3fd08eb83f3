"""Turns a table as it was laid out into rows under our columns. Imports no Django."""

import re
from collections.abc import Collection, Iterable, Iterator
from itertools import groupby, islice

from agencies.core.quantities.parsing import UNIT_NAMES, fold
from agencies.core.tables import conventions, titles
from agencies.core.tables.headers import MEASURES, cell_at, is_number, measure, nearly
from agencies.core.tables.layout import FoundTable
from agencies.core.tables.spool import rows_like
from agencies.core.tables.text import MAX_COLUMNS, MAX_FAULTS, MAX_ROWS, UNCALCULATED, Line, refuse, too_long
from agencies.core.tables.totals import check_totals
from agencies.core.tables.wanted import UNDER, UNIT, YEAR, Sheet, Wanted

UNSAVED = "this formula was saved without its value: open the file in a spreadsheet, recalculate, and save it"
MISSING = "the column is missing: say which header gives it (--map), or give it one value (--fill)"
SAMPLES = 3


def shape(table: FoundTable, wanted: Wanted, name: str = "", commas: Collection[str] | None = None) -> Sheet:
    """`commas` is for a part of a long file, whose top has shown which columns have decimal commas."""
    return _Shaping(table, wanted, name).run(commas)


def name_lines(lines: Iterable[int]) -> str:
    rest = iter(lines)
    numbers, others = list(islice(rest, 10)), sum(1 for _ in rest)
    more = f" and {others:,} more" * bool(others)
    return f"line{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers))}{more}"


def _letters(place: int) -> str:
    return (_letters(place // 26 - 1) if place >= 26 else "") + chr(65 + place % 26)


class _Shaping:
    def __init__(self, table: FoundTable, wanted: Wanted, name: str) -> None:
        self.table, self.header, self.wanted = table, table.header, wanted
        self.sheet = Sheet([], table.header.line, name=name)
        self.fills = {
            column: text for column, text in wanted.options.fills.items() if column in wanted.columns
        }

    def run(self, commas: Collection[str] | None) -> Sheet:
        table, header, wanted, sheet = self.table, self.header, self.wanted, self.sheet
        if any(header.cells[MAX_COLUMNS:]):
            raise refuse(f"the file has more than {MAX_COLUMNS} columns", header.line)
        self._take_corner()
        self.names = {place: name for name, place in header.places.items()}
        self.figures = {place: name for place, name in self.names.items() if name in wanted.figures}
        self.figures |= dict.fromkeys(header.across, wanted.figure)
        self._take_titles()
        self._take_units()
        given = [*header.places, *self.fills, *(header.across and (header.across_column, wanted.figure))]
        given += [UNIT] * (UNIT in wanted.columns and bool(self.units))
        self._check_header(given)
        if wanted.carries:
            self.names = dict(sorted(({p: header.cells[p] for p in header.others()} | self.names).items()))
        kept = (name for name in (*self.names.values(), *given) if name != YEAR or not wanted.takes_year)
        sheet.columns = list(dict.fromkeys(kept))
        sheet.decimal_commas = self._decimal_commas() if commas is None else set(commas)
        sheet.fills, sheet.wide_figure = self.fills, wanted.figure if header.across else ""
        sheet.rows = rows_like(table.rows, self._rows())
        self._settle_figures()
        for column in wanted.months if wanted.takes_year else ():
            titles.give_years(table, sheet, column, wanted)
        self._name_what_is_left()
        if table.abandoned:
            sheet.fault("reading stopped here, since so many rows above are wrong", table.rows[-1][0])
        return sheet

    def _cells(self, place: int, most: int | None = 200) -> Iterable[str]:
        """Those of the top rows that hold something."""
        rows = islice(self.table.rows, most)
        return (cells[place] for _, cells in rows if place < len(cells) and cells[place])

    def _take_corner(self) -> None:
        """The first column of a wide table often has no header, or one that is the table's title."""
        header, wanted = self.header, self.wanted
        for column in (name for name in header.lacks(wanted) if header.across and name in wanted.across):
            for place in range(min(header.across)):
                texts = list(islice(self._cells(place), 50))
                fits = conventions.looks_dated if column in wanted.dates else None
                sound = sum(fits(text) if fits else wanted.accepts(column, text) for text in texts)
                if place not in (*header.places.values(), *header.left) and 2 * sound > len(texts):
                    header.places.setdefault(column, place)
        header.sums = [place for place in header.sums if place not in header.places.values()]

    def _take_titles(self) -> None:
        header, wanted = self.header, self.wanted
        for column in wanted.columns:
            absent = column not in (*header.places, *self.fills, header.across_column, UNIT)
            stated = column in wanted.listed or (column in wanted.dates and column in wanted.needed)
            if absent and stated and (text := titles.stated_value(self.table, column, wanted)):
                self.fills[column] = text
                self.sheet.warn(
                    f"every row is read as “{text}”, from the sheet's name or title", None, column
                )
            elif (
                absent
                and column in wanted.listed
                and (text := titles.mentioned_value(self.table, column, wanted))
            ):
                self.sheet.warn(
                    f"a title mentions “{text}”, but no row is given it: should they be?", None, column
                )

    def _take_units(self) -> None:
        """`units` gets the unit of each column of figures, where the table has a column for it."""
        header, wanted, sheet = self.header, self.wanted, self.sheet
        corner = [header.units[at] for at in header.places.values() if header.across and at in header.units]
        title = "" if wanted.verbatim else titles.stated_unit(self.table)
        self.units: dict[int, str] = {}
        for place, name in self.figures.items():
            unit = header.units.get(place) or next(iter(corner), "")
            unit = "" if unit == "$" else unit
            fixed = next((MEASURES[word] for word in name.lower().split("_") if word in MEASURES), "")
            if fixed and unit and unit != fixed:
                cause = f"these figures are in {unit}, but {name} takes {fixed}: convert them"
                sheet.fault(cause, header.line, header.cells[place])
            elif fixed and not unit and title and title != fixed and name == wanted.figure:
                sheet.warn(f"the title says {title}, but these figures are read as {fixed}", None, name)
            elif name == wanted.figure and UNIT in wanted.columns and unit:
                self.units[place] = unit
        if UNIT not in wanted.columns:
            return
        given = self.fills.get(UNIT, "")
        if other := next((unit for unit in self.units.values() if given and unit != measure(given)), ""):
            sheet.fault(f"the header says {other}, but {given} was given", header.line, UNIT)
        elif title and given and title != measure(given):
            sheet.warn(f"the title says {title}, but the figures are read as {given}, as given", None, UNIT)
        elif len(set(self.units.values())) == 1 or (title and not self.units and UNIT not in header.places):
            self.fills.setdefault(UNIT, next(iter(self.units.values()), title))

    def _check_header(self, given: list[str]) -> None:
        header, wanted, sheet = self.header, self.wanted, self.sheet
        for place, cell in enumerate(header.cells):
            if cell and place not in header.across and place not in header.sums:
                column = "" if place in header.left else self.names.get(place)
                sheet.headers.setdefault(cell, (column, list(islice(self._cells(place), SAMPLES))))
        folded = [fold(cell) or cell for cell in header.cells]
        absent, unread = [name for name in wanted.columns if name not in given], []
        for place in header.others():
            cell = header.cells[place]
            twins = [at for at, text in enumerate(folded) if text == folded[place] and at != place]
            claimed = next(
                (names[folded[place]] for names in wanted.ranked_names if folded[place] in names), ""
            )
            if twins and (claimed or wanted.carries):
                sheet.fault("the column appears twice", header.line, claimed or cell)
            elif wanted.carries:
                continue
            elif claimed:
                cause = f"another header gives {claimed} too: leave one out (--map '{cell}=')"
                sheet.fault(cause, header.line, cell)
            elif cause := self._doubt(place, absent):
                sheet.fault(f"{cause}; say what it is, or leave it out (--map '{cell}=')", header.line, cell)
            else:
                unread.append(f"“{cell[:60]}”")
        if unread:
            sheet.warn(f"columns that are not ours are not read: {', '.join(unread)}", header.line)
        for name in wanted.needed:
            if name not in given:
                sheet.fault(MISSING, header.line, name)
        sheet.faults = list(dict.fromkeys(sheet.faults))
        sheet.asks |= {"columns"} if sheet.faults else set()

    def _doubt(self, place: int, absent: list[str]) -> str:
        """Why a header that is not ours cannot just be left."""
        header, cell = self.header, self.header.cells[place]
        if near := nearly(cell, absent, self.wanted):
            return f"there is no such column (did you mean “{near}”?)"
        texts = set(self._cells(place))
        for name in (
            name for name in absent if name in self.wanted.listed and name not in self.wanted.needed
        ):
            if texts and all(not is_number(text) and self.wanted.accepts(name, text) for text in texts):
                return f"it seems to give the {name}"
        if header.across and any(map(is_number, self._cells(place))):
            among = min(header.across) < place < max(header.across) and not re.match(
                r"(?i)q\d|.*quarter", cell
            )
            self.sheet.strangers += [cell] * (header.across_column == "agency")
            if among or self.wanted.resembles(header.across_column, cell):
                return (
                    f"it stands among the columns for each {header.across_column}, but is none that we know"
                )
        return ""

    def _decimal_commas(self) -> set[str]:
        semicolons = self.table.page.delimiter == ";"
        found = set()
        for name in set(self.figures.values()):
            texts = (
                text for at, each in self.figures.items() if each == name for text in self._cells(at, None)
            )
            if conventions.has_decimal_commas(texts, semicolons):
                found.add(name)
        return found

    def _rows(self) -> Iterator[tuple[int, dict[str, str]]]:
        header, sheet, fills = self.header, self.sheet, self.fills
        named = [bool(cell) or place in self.names for place, cell in enumerate(header.cells)]
        gaps = [place for place, has_name in enumerate(named) if not has_name]
        flaws, width, names = self.table.page.flaws, len(named), self.names
        years = titles.years_above(self.table) if self.wanted.takes_year else {}
        count = 0
        for line, cells in self.table.rows:
            odd = len(cells) > width or line in flaws or UNCALCULATED in cells
            if (odd or (gaps and any(cell_at(cells, at) for at in gaps))) and not self._fits(
                (line, cells), named
            ):
                if len(sheet.faults) >= MAX_FAULTS and not self.wanted.carries:
                    return
                continue
            row = {names[place]: cell for place, cell in enumerate(cells) if cell and place in names}
            if fills:
                row = fills | row
            if not header.across:
                yield line, row
                continue
            for place, label in header.across.items():
                if figure := cell_at(cells, place):  # An empty cell is missing, and not zero.
                    own = {
                        header.across_column: label,
                        self.wanted.figure: figure,
                        UNDER: header.cells[place],
                    }
                    own |= {UNIT: self.units[place]} if place in self.units and UNIT not in row else {}
                    yield line, ({YEAR: years[place]} if place in years else {}) | row | own
                    count += 1
            if count > MAX_ROWS:
                raise too_long()

    def _fits(self, row: Line, named: list[bool]) -> bool:
        (line, cells), sheet, before = row, self.sheet, len(self.sheet.faults)
        if (flaw := self.table.page.flaws.get(line)) and (not flaw.warning or self._weighs(flaw.place)):
            column = self.names.get(flaw.place) or cell_at(self.header.cells, flaw.place)
            (sheet.warn if flaw.warning else sheet.fault)(flaw.cause, line, column)
        for place, cell in enumerate(cells):
            if cell == UNCALCULATED and (place in self.names or place in self.header.across):
                sheet.fault(UNSAVED, line, _letters(place))
            elif cell and (place >= len(named) or not named[place]):
                if not self.table.page.delimiter and not is_number(cell) and not self.wanted.verbatim:
                    sheet.warn(f"“{cell[:40]}” is under no header, and is not read", line, _letters(place))
                    continue
                hint = "; put a value that holds a comma in quotes" * bool(self.table.page.delimiter)
                sheet.fault(f"“{cell[:40]}” is under no header{hint}", line, str(place + 1))
                break
        return len(sheet.faults) == before

    def _weighs(self, place: int) -> bool:
        """In a workbook, only a merged figure is worth a word: a code or a year is often merged."""
        return bool(self.table.page.delimiter) or place in self.figures

    def _settle_figures(self) -> None:
        sheet, wanted = self.sheet, self.wanted
        for name in dict.fromkeys(self.figures.values()):
            if name in sheet.decimal_commas:
                texts = (row.get(name, "") for _, row in sheet.rows)
                if doubtful := min(filter(conventions.EITHER_WAY.fullmatch, texts), default=""):
                    read = conventions.with_point(doubtful)
                    sheet.warn(f"the column has decimal commas, so “{doubtful}” is {read}", None, name)
                conventions.rewrite(sheet, name, conventions.with_point)
            texts = (row.get(name, "") for _, row in sheet.rows)
            dashes = {text for text in texts if text[-1:] in "-–—" and re.match(conventions.DASH, text)}
            if dashes and wanted.dash_is_zero:
                lines = groupby(line for line, row in sheet.rows if row.get(name) in dashes)
                sheet.warn(f"a dash is read as zero, on {name_lines(n for n, _ in lines)}", None, name)
                conventions.rewrite(
                    sheet, name, lambda text: "0" if re.match(conventions.DASH, text) else text
                )
        if len(units := set(self.units.values())) == 1 and UNIT in self.header.places:
            for line, row in sheet.rows:
                if UNIT_NAMES.get(fold(row[UNIT])) not in (None, *units):
                    sheet.fault(f"the row says {row[UNIT]}, but the header says {units.pop()}", line, UNIT)
                    break

    def _name_what_is_left(self) -> None:
        table, header, sheet, wanted = self.table, self.header, self.sheet, self.wanted
        page = table.page
        if above := [line for line, cells in table.titles if sum(map(bool, cells)) > 1]:
            sheet.warn(f"what is above the header is not read as rows: {name_lines(above)}")
        for line, cells in table.notes[:MAX_FAULTS]:
            text = next(filter(None, cells))
            absent = (name for name in wanted.listed if name not in (*header.places, header.across_column))
            if column := next((name for name in absent if wanted.accepts(name, text)), ""):
                sheet.fault(f"“{text}” heads the rows below: give each row its {column} in a column", line)
            else:
                sheet.warn(f"“{text[:60]}” is not a row of the table, and is passed over", line)
        if rest := [line for line, _ in table.notes[MAX_FAULTS:]]:
            sheet.warn(f"these are passed over too: {name_lines(rest)}")
        left = [name_lines(line for _, (line, _) in table.totals)] * bool(table.totals)
        if left := left + [f"column “{header.cells[place]}”" for place in header.sums]:
            sheet.warn(f"totals are left out: {'; '.join(left)}")
            commas = {
                at
                for at in (*self.figures, *header.sums)
                if self.figures.get(at, wanted.figure) in sheet.decimal_commas
            }
            check_totals(table, self.figures, commas, sheet)
        hidden = [line for line, _ in table.rows if line in page.hidden_rows] if page.hidden_rows else []
        unseen = [name_lines(hidden)] * bool(hidden)
        unseen += [
            f"column {_letters(at)}" for at in sorted(page.hidden_columns & {*self.names, *header.across})
        ]
        if unseen:
            sheet.warn(f"what is hidden is read like the rest: {'; '.join(unseen)}")
