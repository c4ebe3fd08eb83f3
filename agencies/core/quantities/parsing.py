"""Figures, periods and dates as people type them.

Each parser raises ValueError with the cause. A value that can be read in two ways is refused, never guessed.
"""

import calendar
import re
import unicodedata
from datetime import date
from decimal import Decimal

from agencies.core.quantities.periods import Day, Month, Period, Year
from agencies.core.quantities.units import UNITS

MAX_DIGITS = 30
YEARS = range(1900, 2200)
MONTHS = {
    name.lower(): index
    for names in (calendar.month_name, calendar.month_abbr)
    for index, name in enumerate(names)
    if name
} | {"sept": 9}
UNIT_NAMES = {unit: unit for unit in UNITS} | {
    "hcf": "ccf",
    "hundredcubicfeet": "ccf",
    "acft": "af",
    "acreft": "af",
    "acrefoot": "af",
    "acrefeet": "af",
    "gallon": "gal",
    "gallons": "gal",
    "thousandgallons": "kgal",
    "milliongallons": "mg",
}
DASHES = str.maketrans(dict.fromkeys("‐‑‒–—−", "-") | {"’": "'"})
INVISIBLE = re.compile("[\u200b-\u200f\u2060\ufeff\u00ad]")


def tidy(text: str) -> str:
    """Removes invisible characters, odd spaces and typographic dashes."""
    if not text.isascii():
        text = INVISIBLE.sub("", unicodedata.normalize("NFKC", text)).translate(DASHES)
    return " ".join(text.split())


def fold(text: str) -> str:
    """Returns the form in which headers, codes and names are compared: letters and digits, in lower case."""
    return re.sub(r"[\W_]+", "", tidy(text).casefold())


def parse_number(text: str, *, comma_may_be_decimal: bool = False) -> Decimal:
    """1234.5, 1,234.5, $1,234, 1.2E+3, or below zero as a ledger has it: (12.50), $(12.50), 12.50-.

    Files with semicolons often come from places that write 1,5 for 1.5, so `comma_may_be_decimal`
    makes a lone 1,234 ambiguous.
    """
    if len(text) < MAX_DIGITS and text.isascii() and text.replace(".", "", 1).isdigit():
        return Decimal(text)
    figure = tidy(text)
    if figure.endswith(")") and (opened := re.match(r"(\$?) ?\(", figure)):
        figure = "-" + opened[1] + figure[opened.end() : -1].strip()
    elif figure.endswith("-"):
        figure = "-" + figure[:-1].strip()
    figure = re.sub(r"^([+-]?) ?\$ ?", r"\1", figure)
    if comma_may_be_decimal and re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", figure):
        whole, part = figure.split(",")
        raise ValueError(f"“{text}” is ambiguous in this file: write {whole}{part} or {whole}.{part}")
    if re.fullmatch(r"[+-]?[1-9]\d{0,2}([, '])\d{3}(\1\d{3})*(\.\d*)?", figure):
        figure = re.sub("[, ']", "", figure)
    if not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?", figure, re.ASCII):
        if re.fullmatch(r"[+-]?[\d. ]+,[\d,]+", figure):
            raise ValueError(
                f"“{text}” is ambiguous: use a point for decimals, and commas only for thousands"
            )
        raise ValueError(f"“{text}” is not a number")
    plain = f"{Decimal(figure):f}"
    if len(plain) > MAX_DIGITS:
        raise ValueError(f"“{text[:40]}” has more than {MAX_DIGITS} digits")
    return Decimal(plain) or abs(Decimal(plain))


def parse_unit(text: str) -> str:
    if unit := UNIT_NAMES.get(fold(text)):
        return unit
    raise ValueError(f"“{text}” is not a unit: use ccf, hcf, af, gal, kgal, mg or mgd")


def parse_yes_no(text: str) -> bool:
    word = tidy(text).lower()
    if word in ("yes", "y", "true", "1", "no", "n", "false", "0"):
        return word[0] in "yt1"
    raise ValueError(f"“{text}” is neither yes nor no")


def _year_number(digits: str, text: str) -> int:
    if int(digits) not in YEARS:
        raise ValueError(f"“{text}” is not between {YEARS[0]} and {YEARS[-1]}")
    return int(digits)


def _month_number(word: str, text: str) -> int:
    month = int(word) if word.isdigit() else MONTHS.get(word, 0)
    if not 1 <= month <= 12:
        raise ValueError(f"“{text}” is not a date: there is no month “{word}”")
    return month


def _parts(text: str) -> list[str]:
    """Returns the words and numbers of a date, without a time of midnight."""
    day = re.sub(r"[ t](0?0:00(:00(\.0+)?)?(z|\+00:00)?|12:00(:00)? ?am)$", "", tidy(text).lower())
    return re.split(r"[-/., ]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", day)) if day.isascii() else []


def parse_date(text: str) -> date:
    """Reads 2024-07-01, July 1, 2024 or 1 Jul 2024. 7/15/2024 passes, but 7/1/2024 could be in January."""
    parts = _parts(text)
    if len(parts) != 3 or not all(re.fullmatch(r"\d{1,4}|[a-z]+", part) for part in parts):
        raise ValueError(f"“{text}” is not a date: write it as 2024-07-01")
    if re.fullmatch(r"\d{4}", parts[0]):
        year, month, day = parts
    elif re.fullmatch(r"\d{4}", parts[2]):
        month, day, year = parts
        if day.isalpha() or (month.isdigit() and int(month) > 12):
            month, day = day, month
        elif month.isdigit() and 0 < int(day) <= 12 and int(day) != int(month):
            raise ValueError(f"“{text}” is ambiguous (month or day first?): write it as year-month-day")
    else:
        raise ValueError(f"“{text}” is ambiguous without a four-digit year: write it as 2024-07-01")
    numbers = _year_number(year, text), _month_number(month, text)
    if not day.isdigit() or not 1 <= int(day) <= Month(*numbers).days:
        raise ValueError(f"“{text}” is not a date: {Month(*numbers).name} has no day {day}")
    return date(*numbers, int(day))


def parse_year(text: str, first_month: int = 7) -> Year:
    """FY2024-25, FY 24/25 or 2024-25 is a fiscal year from `first_month`; 2024 is a calendar year."""
    label = re.sub(r"^(\d{4})\.0+$", r"\1", tidy(text).upper())  # as a column of numbers is often saved
    if match := re.fullmatch(r"(?:CY ?)?(\d{4})", label, re.ASCII):
        return Year(_year_number(match[1], text), 1)
    if re.fullmatch(r"FYE? ?'?\d{2,4}", label):
        raise ValueError(f"“{text}” is ambiguous (the year it starts or ends?): write it as FY2024-25")
    match = re.fullmatch(r"(?:FY ?)?(\d{4}|\d{2}) ?[-/] ?(\d{4}|\d{2})", label, re.ASCII)
    if not match:
        raise ValueError(f"“{text}” is not a year: write it as FY2024-25, or 2024 for a calendar year")
    century = "" if len(match[1]) == 4 else "19" if match[1] >= "70" else "20"
    starts = _year_number(century + match[1], text)
    if not str(starts + 1).endswith(match[2]):
        raise ValueError(f"“{text}” is not a fiscal year: the one that starts in {starts} is {Year(starts)}")
    if first_month == 1:
        raise ValueError(f"“{text}” spans two years, but this utility's year is the calendar year")
    return Year(starts, first_month)


def parse_period(text: str, first_month: int = 7) -> Period:
    """Reads a month (2024-07, Jul 2024, 7/2024), a year or a day. 2011-12 is December, as ISO 8601 has it."""
    parts = _parts(text)
    if tidy(text).upper().startswith(("FY", "CY")) or re.fullmatch(r"\d{4}(\.0+)?", tidy(text)):
        return parse_year(text, first_month)
    if len(parts) == 3:
        return Day(parse_date(text))
    if len(parts) == 2 and all(re.fullmatch(r"\d{1,4}|[a-z]+", part) for part in parts):
        year, month = parts if re.fullmatch(r"\d{4}", parts[0]) else parts[::-1]
        if not re.fullmatch(r"\d{4}", year):
            raise ValueError(f"“{text}” is ambiguous without a four-digit year: write it as 2024-07")
        if len(month) > 1 and month.isdigit() and int(month) > 12 and str(int(year) + 1).endswith(month):
            return parse_year(text, first_month)
        return Month(_year_number(year, text), _month_number(month, text))
    raise ValueError(f"“{text}” is not a period: write a month as 2024-07, or a year as FY2024-25")


def parse_month(text: str) -> Month:
    """A month, or its first or last day, which is how a spreadsheet keeps one."""
    period = parse_period(text)
    if isinstance(period, Year) or period.first.day not in (1, Month.of(period.first).days):
        raise ValueError(f"“{text}” is not a month: write it as 2024-07")
    return Month.of(period.first)
