"""Reads a column as a whole, so that one cell settles what another leaves open. Imports no Django."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from datetime import date, timedelta
from functools import lru_cache, partial
from itertools import chain

from agencies.core.quantities.parsing import MONTHS, fold, parse_period, tidy
from agencies.core.quantities.periods import Month
from agencies.core.tables.spool import rows_like
from agencies.core.tables.wanted import DATE_ORDERS, YEAR, Sheet, Wanted

NUMERIC_DATE = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)(?![\d/.-])", re.ASCII)
NAMED_DATE = re.compile(r"(\d\d?[- ][a-z]{3,9}[- ])(\d\d)(?![\d:])", re.ASCII | re.IGNORECASE)
SHORT_MONTH = re.compile(r"([a-z]{3,9})\.?[-/ ]?['’]?(\d\d)", re.ASCII | re.IGNORECASE)
SERIAL = re.compile(r"[2-6]\d{4}(\.0+)?", re.ASCII)
COMPACT = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[012])(\d\d)?", re.ASCII)
MOST_REMEMBERED = 10_000
DAY_ZERO = date(1899, 12, 30)
# These two are also run by Polars.
COMMA_FIGURE = r"^[-+($ ]{0,4}(\d+|\d{1,3}([.\s]\d{3})+)(,\d+)?[-) ]{0,2}$"
DASH = r"^\$?\s*[-–—]$"
EITHER_WAY = re.compile(r"\W{0,4}[1-9]\d{0,2}[.,]\d{3}\W{0,2}")
POINT_IS_DECIMAL = re.compile(r"\W*\d[\d,]*\.\d+|\W*\d+(,\d{3}){2,}|\W*\$\W*\d[\d,]*")


def has_decimal_commas(texts: Iterable[str], semicolons: bool) -> bool:
    """Whether a column's figures show that they do. Among commas for thousands, one 1,50 is only a slip."""
    seen: set[str] = set()
    sure = doubtful = 0
    for text in texts:
        if ("," not in text and "." not in text) or len(text) >= 50 or text in seen:
            continue
        if len(seen) < MOST_REMEMBERED:
            seen.add(text)
        if not re.match(COMMA_FIGURE, text):
            if POINT_IS_DECIMAL.fullmatch(text):
                return False
        elif "," in text:
            either = bool(EITHER_WAY.fullmatch(text))
            sure, doubtful = sure + (not either), doubtful + either
    return sure > (0 if semicolons else max(doubtful, 1))


def with_point(text: str) -> str:
    return re.sub(r"[.\s]", "", text).replace(",", ".") if re.match(COMMA_FIGURE, text) else text


def date_order(texts: Iterable[str], months_only: bool = False) -> str:
    """The order of month and day that some of the dates show, and none contradicts."""
    pairs = {(int(found[1]), int(found[3])) for text in texts if (found := NUMERIC_DATE.match(text))}
    shown = {"dmy" if first > 12 else "mdy" for first, second in pairs if (first > 12) != (second > 12)}
    if months_only and not shown:  # A month is kept as its first day.
        shown = {"mdy"} if all(second == 1 for _, second in pairs) and pairs else set()
        shown |= {"dmy"} if all(first == 1 for first, _ in pairs) and len(pairs) > 1 else set()
    return shown.pop() if len(shown) == 1 else ""


def _full_year(digits: str) -> str:
    return digits if len(digits) == 4 else f"{19 if digits >= '70' else 20}{digits}"


def plain_date(text: str, order: str) -> str:
    """The date with its year first and in full; a time after it stays. Other text is left as it is."""
    if found := NUMERIC_DATE.match(text):
        month, day = int(found[1]), int(found[3])
        if not order and month != day and max(month, day) <= 12:
            raise ValueError(
                f"“{text}” is ambiguous (month or day first?), and no other date settles it: "
                "give the order (--date-order mdy or dmy), or write it as year-month-day"
            )
        if order == "dmy" or (not order and month > 12):
            month, day = day, month
        if order and month > 12:
            raise ValueError(f"“{text}” is not a date with its {DATE_ORDERS[order]}")
        return f"{_full_year(found[4])}-{month:02}-{day:02}{text[found.end() :]}"
    if found := NAMED_DATE.match(text):
        return f"{found[1]}{_full_year(found[2])}{text[found.end() :]}"
    if SERIAL.fullmatch(text):
        return str(DAY_ZERO + timedelta(int(text[:5])))
    return "-".join(filter(None, found.groups())) if (found := COMPACT.fullmatch(text)) else text


def short_month(text: str) -> Month | None:
    """Jul-24 as a month, though by itself it may be a day."""
    found = SHORT_MONTH.fullmatch(text)
    number = MONTHS.get(found[1].lower()) if found else None
    return Month(int(_full_year(found[2])), number) if found and number else None


def are_months(months: Collection[Month]) -> bool:
    """Whether these, each written as Jul-24, cannot well be days with no year."""
    if any(month.year % 100 > 31 for month in months):
        return True
    firsts_or_lasts = all(month.year % 100 in (1, month.days) for month in months)
    return len({month.month for month in months}) > 1 and not firsts_or_lasts


def looks_dated(text: str) -> bool:
    """Whether it is meant as a period, even one that takes more to read."""
    if len(text) > 30:
        return False
    if fold(text) in MONTHS or short_month(text) or re.fullmatch(r"(?i)FYE? ?'?\d{2,4}", text):
        return True
    with suppress(ValueError):
        return bool(NUMERIC_DATE.match(text) or parse_period(plain_date(tidy(text), "")))
    return False


def rewrite(sheet: Sheet, column: str, plain: Callable[[str], str], ask: str = "") -> None:
    """Replaces a column's cells. Rows that `plain` refuses are taken out, with one fault for them all."""
    first, refused = (0, ""), 0

    @lru_cache(MOST_REMEMBERED)
    def read(text: str) -> tuple[str, str]:
        try:
            return plain(text), ""
        except ValueError as error:
            return "", str(error)

    def rewritten() -> Iterator[tuple[int, dict[str, str]]]:
        nonlocal first, refused
        for line, row in sheet.rows:
            if column in row:
                row[column], cause = read(row[column])
                if cause:
                    first, refused = first if refused else (line, cause), refused + 1
                    continue
            yield line, row

    if any(read(row[column]) != (row[column], "") for _, row in sheet.rows if column in row):
        sheet.rows = rows_like(sheet.rows, rewritten())
    if refused:
        sheet.fault(first[1] + f" (and {refused - 1:,} more like it)" * (refused > 1), first[0], column)
        sheet.asks.add(ask)


def settle_dates(sheets: list[Sheet], wanted: Wanted) -> None:
    """A column's own dates settle its order, or else those of the rest of the file."""
    columns = [
        (sheet, name, {row.get(name, "") for _, row in sheet.rows})
        for sheet in sheets
        for name in sheet.columns
        if wanted.dates.get(name, "year") != "year"
    ]
    elsewhere = date_order(text for *_, texts in columns for text in texts)
    months = are_months({month for *_, texts in columns for text in texts if (month := short_month(text))})
    for sheet, name, texts in columns:
        order = wanted.options.date_order or date_order(texts, wanted.dates[name] == "month") or elsewhere
        if wanted.dates[name] != "day" and any(map(short_month, texts)):
            rewrite(sheet, name, partial(_plain_month, months), YEAR)
        rewrite(sheet, name, partial(plain_date, order=order), "date_order")


def _plain_month(settled: bool, text: str) -> str:
    if (month := short_month(text)) and not settled:
        raise ValueError(
            f"“{text}” is ambiguous (a month or a day?), and no other month settles it: "
            f"give the year (--fill year={month.year}), or write it as {month}"
        )
    return str(month or text)


def weigh_separators(sheet: Sheet) -> None:
    """Files with semicolons often come from places that write 1.234,5. Its figures may say otherwise."""
    pointed = (
        (line, name, cell)
        for line, row in sheet.rows
        for name, cell in row.items()
        if len(cell) < 100 and POINT_IS_DECIMAL.fullmatch(cell)  # On long text the pattern backtracks.
        if name not in sheet.decimal_commas
    )
    first = next(pointed, None)
    sheet.comma_may_be_decimal = not first
    if first and all(re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", each[2]) for each in chain([first], pointed)):
        line, name, cell = first
        cause = f"“{cell}” is read with a decimal point; if it means {cell.replace('.', '')}, write it so"
        if sheet.decimal_commas:
            sheet.fault(
                f"“{cell}” is ambiguous in a file with decimal commas: leave out the point", line, name
            )
        else:
            sheet.warn(cause, line, name)
