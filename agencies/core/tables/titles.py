"""What a sheet's name and a table's title say about its rows: a year, a unit, a period. Imports no Django."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from itertools import islice

from agencies.core.quantities.parsing import MONTHS, UNIT_NAMES, fold, parse_year, tidy
from agencies.core.quantities.periods import Month, Year
from agencies.core.tables.conventions import looks_dated, short_month
from agencies.core.tables.headers import YEAR_ALONE, is_number, measure
from agencies.core.tables.layout import FoundTable
from agencies.core.tables.spool import rows_like
from agencies.core.tables.wanted import YEAR, Sheet, Wanted

MONTH = "|".join(sorted(MONTHS, key=len, reverse=True))
DAY = re.compile(rf"\d+([-/.])\d\d?\1\d+|\b({MONTH})\.? \d\d?,? \d{{4}}|\b\d\d? ({MONTH}) \d{{4}}")
RUN = re.compile(rf"\b({MONTH})\.? (?:1, )?(\d{{4}}) ?(?:-|to|through) ?({MONTH})\.? (?:\d\d, )?(\d{{4}})")
FISCAL = re.compile(r"(?:fy ?|(?<!\w)(?=\d{4}))(\d{4}|\d\d) ?[-/_] ?(\d{4}|\d\d)\b")
UNSURE = re.compile(r"\b(fye?|wy|fiscal|water year|end(ed|ing))(\b|\d)")
NO_YEAR = (
    "“{}” has no year, and neither the sheet's name nor a title settles it: "
    "give the year (--fill year=FY2024-25, or 2024 for a calendar year)"
)


def labels(table: FoundTable) -> list[str]:
    """The sheet's name, the cells above the header and, in a wide table, its corner."""
    cells = [cell for _, line in table.titles for cell in line]
    cells += table.header.cells[:1] if table.header.across and 0 not in table.header.across else []
    return [tidy(text) for text in (table.page.name, *cells) if 0 < len(text) < 300]


def _units_in(texts: list[str]) -> set[str]:
    """“Thousands of acre-feet” is none that we have, and gives ""."""
    found = set()
    for text in texts:
        words = re.findall(r"[a-z]+|[\d,]*000s?", text.lower())
        while words:
            size = next((size for size in (3, 2, 1) if measure(" ".join(words[:size])) in UNIT_NAMES), 0)
            if size or re.fullmatch(r"(thousand|million|hundred|[\d,]*000)s?|taf|day|daily", words[0]):
                found.add(measure(" ".join(words[:size])))
            words = words[size or 1 :]
    return found


def stated_unit(table: FoundTable) -> str:
    """The one unit that is named over this table or, failing any, at the top of its page."""
    top = [cell for _, line in table.first_titles for cell in line if len(cell) < 300]
    found = _units_in(labels(table)) or _units_in(top)
    return found.pop() if len(found) == 1 else ""


def mentioned_value(table: FoundTable, column: str, wanted: Wanted) -> str:
    """A value of that column among the words of the sheet's name or a title."""
    for words in (text.split()[:20] for text in labels(table)[:5]):
        runs = (" ".join(words[at : at + size]) for size in (1, 2, 3) for at in range(len(words)))
        if found := next(
            (run for run in runs if len(run) > 3 and not is_number(run) and wanted.accepts(column, run)), ""
        ):
            return found
    return ""


def stated_value(table: FoundTable, column: str, wanted: Wanted) -> str:
    """The sheet's name or a title, where the whole of it is a value of that column."""
    texts = [text for text in labels(table) if wanted.accepts(column, text)]
    texts = [text for text in texts if column in wanted.dates or not is_number(text)]
    if column in wanted.dates:
        texts = [text for text in texts if looks_dated(text) and not DAY.search(text.lower())]
    return texts[0] if len(set(map(fold, texts))) == 1 else ""


def _years_in(text: str, first_month: int) -> set[Year | None]:
    """None stands for a year that could be either of two, such as FY2025."""
    text = text.lower()
    if run := RUN.search(text):
        first, last = Month(int(run[2]), MONTHS[run[1]]), Month(int(run[4]), MONTHS[run[3]])
        return {Year(first.year, first.month) if first <= last <= first + 11 else None}
    text = DAY.sub(" ", text)
    years: set[Year | None] = set()
    for found in FISCAL.finditer(text):
        with suppress(ValueError):
            years.add(parse_year(f"{found[1]}-{found[2]}", first_month))
    if years:
        return years
    unsure = first_month != 1 and UNSURE.search(text)
    plain = re.findall(r"(?<!\d)((?:19|20)\d\d)(?!\d)", text)
    return {None if unsure else Year(int(number), 1) for number in plain}


def stated_year(texts: list[str], first_month: int) -> Year | None:
    """The year on which they agree. A fiscal year's title may be joined by either of its calendar years."""
    years = {year for text in texts for year in _years_in(text, first_month)}
    fiscal = [year for year in years if year and year.first_month != 1]
    if len(fiscal) == 1:
        years -= {None, Year(fiscal[0].starts, 1), Year(fiscal[0].starts + 1, 1)}
    return years.pop() if len(years) == 1 else None


def years_above(table: FoundTable) -> dict[int, str]:
    """For each column of a wide table, the year over it or to its left in the line above the header."""
    above = table.titles[-1][1] if table.titles else []
    years = {place: cell for place, cell in enumerate(above) if YEAR_ALONE.fullmatch(cell) and place}
    starts = {place: [start for start in years if start <= place] for place in table.header.across}
    return {place: years[found[-1]] for place, found in starts.items() if found and len(years) > 1}


def _month_number(text: str, numbered: bool) -> int:
    if numbered and re.fullmatch(r"0?[1-9]|1[012]", text):
        return int(text)
    return MONTHS.get(text.lower().rstrip("."), 0)


def give_years(table: FoundTable, sheet: Sheet, column: str, wanted: Wanted) -> None:
    """Puts a year to each bare month: that of its row or column, of the title, or the one that was given."""
    texts = list(dict.fromkeys(row.get(column, "") for _, row in sheet.rows))
    numbered = any(YEAR in row for _, row in islice(sheet.rows, 100))
    numbers = {text: number for text in texts if (number := _month_number(text, numbered))}
    short = {text: month for text in texts if len(text) < 14 and (month := short_month(text))}
    if not numbers and not short:
        return
    year = stated_year(labels(table), wanted.first_month)
    order = [*numbers.values()]
    # July to June under “2024” may start in that year or end in it.
    wraps = 12 in order and 1 in order and order.index(12) + 1 == order.index(1)
    if year and year.first_month == 1 and wraps:
        year = None
    if given := wanted.options.fills.get(YEAR):
        stated, year = year, year or parse_year(given, wanted.first_month)
        if stated and str(stated) != str(parse_year(given, wanted.first_month)):
            sheet.warn(f"the months are read as those of {stated}, as the file says, and not of {given}")
    own = {text: stated_year([text], wanted.first_month) for text in {r.get(YEAR, "") for _, r in sheet.rows}}
    if wraps and len(own) == 1:
        own = {text: each if each and each.first_month != 1 else None for text, each in own.items()}
    unsettled: list[tuple[int, dict[str, str]]] = []

    @cache
    def months_of(year: Year) -> dict[int, Month]:
        return {month.month: month for month in year.months}

    def settled() -> Iterator[tuple[int, dict[str, str]]]:
        for line, row in sheet.rows:
            text = row.get(column, "")
            within = own[row[YEAR]] if row.get(YEAR) else year
            if text in numbers and within:
                row[column] = str(months_of(within)[numbers[text]])
            elif text in numbers:
                unsettled[:] = unsettled or [(line, row)]
                continue
            elif text in short and within and short[text] in months_of(within).values():
                row[column] = str(short[text])
            yield line, row

    sheet.rows = rows_like(sheet.rows, settled())
    for line, row in unsettled:
        cause = NO_YEAR.format(row[column])
        if row.get(YEAR):
            cause = f"“{row[YEAR]}” does not settle the year of “{row[column]}”: write it as FY2024-25"
        sheet.fault(cause, table.header.line if table.header.across_column == column else line, column)
        sheet.asks.add(YEAR)
