"""Checks the totals that a table prints against the figures that it holds. Imports no Django."""

import re
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import accumulate, chain, islice

from agencies.core.errors import Fault
from agencies.core.tables.headers import cell_at
from agencies.core.tables.layout import FoundTable, figure_in
from agencies.core.tables.spool import rows_like
from agencies.core.tables.text import MAX_FAULTS, Line
from agencies.core.tables.wanted import PrintedTotal, Sheet

NOT_A_SUM = re.compile(r"(?i)\b(average|avg|mean)\b|%")
DIFFERS = "the total here is {}, but its figures add up to {:,f}"
# A total's line and place, what it prints, and what its figures come to.
Difference = tuple[int, int, str, Decimal]
Reading = Callable[[list[str], int], Decimal | None]


def check_totals(table: FoundTable, places: Mapping[int, str], commas: set[int], sheet: Sheet) -> None:
    """`places` are the columns of figures, of which `commas` have decimal commas."""

    def read(cells: list[str], place: int) -> Decimal | None:
        return figure_in(cell_at(cells, place), place in commas)

    if table.page.is_part:
        sheet.totals += [
            PrintedTotal(line, name, table.header.cells[place], cell_at(cells, place), read(cells, place))
            for _, (line, cells) in _sums_of(table)
            for place, name in places.items()
        ]
    down = (found for place in places if not table.page.is_part for found in _down(table, place, read))
    for line, place, total, parts in islice((*down, *_along(table, read)), MAX_FAULTS):
        sheet.warn(DIFFERS.format(total, parts), line, table.header.cells[place])


def wrong_totals(totals: Sequence[PrintedTotal], stretches: Sequence[tuple[int, Decimal]]) -> Iterator[Fault]:
    """Checks one table's column. A stretch is a line, and the sum of the rows from it to the next total."""
    starts = [line for line, _ in stretches]
    printed = [(bisect_left(starts, each.line), each.figure) for each in totals]
    for index, parts in _differences((part for _, part in stretches), printed):
        yield Fault(DIFFERS.format(totals[index].text, parts), totals[index].line, totals[index].header)


def _sums_of(table: FoundTable) -> Iterator[tuple[int, Line]]:
    return (each for each in table.totals if not NOT_A_SUM.search(next(filter(None, each[1][1]))))


def _differences(
    parts: Iterable[Decimal | None], totals: list[tuple[int, Decimal | None]]
) -> Iterator[tuple[int, Decimal]]:
    """Each total comes after so many parts. It may cover those back to any earlier total, or those below."""
    ends = [0, *(end for end, _ in totals), -1]
    sums = dict.fromkeys(ends, Decimal(0))
    for count, running in enumerate(accumulate(part or Decimal(0) for part in parts), 1):
        sums[count if count in sums else -1] = sums[-1] = running
    starts = {Decimal(0)}
    for index, (end, total) in enumerate(totals):
        here = sums[end]
        above = here - sums[ends[index]] if end > ends[index] else here if end else sums[-1]
        if total is not None and here - total not in starts:
            rounding = Decimal(5).scaleb(int(total.as_tuple().exponent) - 1)
            choices = (above, here, sums[ends[index + 2]] - here, sums[-1])
            if all(abs(total - choice) > rounding for choice in choices):
                yield index, above
        starts.add(here)


def _down(table: FoundTable, place: int, read: Reading) -> Iterator[Difference]:
    totals = rows_like(table.totals, _sums_of(table))
    printed = [(end, read(cells, place)) for end, (_, cells) in totals]
    if any(total is not None for _, total in printed):
        for index, parts in _differences((read(cells, place) for _, cells in table.rows), printed):
            line, cells = totals[index][1]
            yield line, place, cells[place], parts


def _along(table: FoundTable, read: Reading) -> Iterator[Difference]:
    header = table.header
    sums = [place for place in header.sums if not NOT_A_SUM.search(header.cells[place])]
    ends = [sum(each < place for each in header.across) for place in sums]
    for line, cells in chain(table.rows, (total for _, total in table.totals)) if sums else ():
        printed = [(end, read(cells, place)) for end, place in zip(ends, sums, strict=True)]
        if not NOT_A_SUM.search(next(filter(None, cells))):
            for index, parts in _differences([read(cells, place) for place in header.across], printed):
                yield line, sums[index], cells[sums[index]], parts
