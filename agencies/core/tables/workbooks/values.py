"""What the kinds of workbook share: a number under its format, and a cell that is merged with others."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime, timedelta
from decimal import Decimal
from functools import partial

from agencies.core.tables.text import MAX_CELLS, MAX_COLUMNS, CellFlaw, FilePage, Line, bounded, refuse

DAY_ZERO, DAY_ZERO_1904 = datetime.fromisoformat("1899-12-30"), datetime.fromisoformat("1904-01-01")
LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')
MERGED_FIGURE = "this figure is merged over several cells: it counts once in each row, in its first column"
# The first line and place of a merged cell, and its last.
Merge = tuple[int, int, int, int]


def figure_text(value: float) -> str:
    """The digits that a spreadsheet shows; the rest is binary noise."""
    text = f"{value:.15g}"
    return f"{Decimal(text):f}" if "e" in text else text


def percent_text(value: float) -> str:
    return f"{(Decimal(figure_text(value)) * 100).normalize():f}%"


def moment_text(moment: datetime) -> str:
    """To the nearest second, since a spreadsheet keeps 15:30 as 15:29:59.999. Midnight is the bare day."""
    return str((moment + timedelta(seconds=0.5)).replace(microsecond=0)).removesuffix(" 00:00:00")


def _serial_text(day_zero: datetime, value: float) -> str:
    if not 0 <= value < 2_900_000:
        return figure_text(value)
    text = moment_text(day_zero + timedelta(value))
    return text if value >= 1 else text[11:] or "00:00:00"


def _padded_text(pattern: str, value: float) -> str:
    if value < 0 or value % 1:
        return figure_text(value)
    digits = list(figure_text(value).zfill(pattern.count("0")))
    filled = [digits.pop() if mark == "0" else mark for mark in reversed(pattern)]
    return "".join([*digits, *reversed(filled)])


def number_reader(number_format: str, from_1904: bool) -> Callable[[float], str]:
    """Gives the text of a number under that format. A quoted or escaped sign is only decoration."""
    first = number_format[:255].split(";")[0]
    marks = LITERAL.sub("", first).lower().replace("general", "")
    if "%" in marks:
        return percent_text
    if re.search("[dmyhs]", marks):
        return partial(_serial_text, DAY_ZERO_1904 if from_1904 else DAY_ZERO)
    if re.fullmatch(r"0[0 -]*0", pattern := re.sub(r'["\\]', "", first)):
        return partial(_padded_text, pattern)
    return figure_text


def put(cells: list[str], place: int, text: str) -> None:
    """All that lies beyond the last column shares one place, so that a far cell costs no memory."""
    place = min(place, MAX_COLUMNS)
    if place < len(cells):
        cells[place] = text
    else:
        cells += [""] * (place - len(cells))
        cells.append(text)


def merged(page: FilePage, unmerged: Iterable[Line], merges: list[Merge]) -> Iterator[Line]:
    """A merged cell holds for each of its rows. `merges` is complete once the lines have been read."""
    lines = list(bounded(unmerged))
    numbers, work = [line for line, _ in lines], 0
    for top, place, bottom, right in merges:
        spanned = lines[bisect_left(numbers, top) : bisect_right(numbers, bottom)]
        if (work := work + len(spanned)) > MAX_CELLS // 10:
            raise refuse("the sheet has too many merged cells: save it as CSV")
        if not spanned or spanned[0][0] != top or not (text := "".join(spanned[0][1][place : place + 1])):
            continue
        for _, cells in spanned[1:]:
            put(cells, place, text)
        if (len(spanned) > 1 or right > place) and re.fullmatch(r"-?[\d.]+", text):
            page.flaws[top] = CellFlaw(place, MERGED_FIGURE, warning=True)
    yield from lines
