"""Model fields that hold exact figures and periods, and read them as people type them.

SQLite keeps a DecimalField as a float, so figures are stored as text and money as whole cents.
Do sums on figures in Python; `Sum` is exact for money alone.
"""

import re
from datetime import date
from decimal import Decimal
from typing import Any, TypeVar

from django import forms
from django.core.exceptions import ValidationError
from django.db import models

from agencies.core.quantities.parsing import YEARS, parse_month, parse_number, parse_period, parse_year
from agencies.core.quantities.periods import Day, Month, Period, Year
from agencies.core.tables.writer import plain

Set = TypeVar("Set", contravariant=True)
Get = TypeVar("Get", covariant=True)


class TypedInput(forms.CharField):
    """The form field of a ParsedField. In a plain form, write `YearField().formfield(label=...)`."""

    def __init__(self, *, parser: "ParsedField", **options: Any) -> None:
        super().__init__(**options)
        self.parser = parser

    def to_python(self, value: Any) -> Any:
        return self.parser.to_python(super().to_python(plain(value)))

    def prepare_value(self, value: Any) -> str:
        return plain(value)

    def has_changed(self, initial: Any, data: Any) -> bool:
        return not self.disabled and plain(initial) != plain(data).strip()


class DayInput(forms.DateField):
    """The browser's own date picker, for a form that is not a model's."""

    widget = forms.DateInput({"type": "date"}, "%Y-%m-%d")

    def validate(self, value: date | None) -> None:
        super().validate(value)
        if value and value.year not in YEARS:
            raise ValidationError(f"Give a day between {YEARS[0]} and {YEARS[-1]}.")


class ParsedField(models.Field[Set, Get]):
    empty_strings_allowed = False

    def parse(self, text: str) -> Any:
        """Reads what a person typed, or raises ValueError with the cause."""
        return text

    def get_internal_type(self) -> str:
        return "TextField"

    def to_python(self, value: Any) -> Any:
        try:
            return None if value in (None, "") else self.parse(value) if isinstance(value, str) else value
        except ValueError as error:
            raise ValidationError(str(error)) from None

    def formfield(self, *args: Any, **options: Any) -> Any:
        return super().formfield(**{"form_class": TypedInput, "parser": self, **options})


class FigureField(ParsedField[Set, Get]):
    """A Decimal with every digit that was entered. It is never negative unless `signed`.

    A `percent` may be typed with its sign: 8% is 8.
    """

    _pyi_private_set_type: Decimal | int | str
    _pyi_private_get_type: Decimal
    _pyi_lookup_exact_type: Decimal | int | str

    def __init__(self, *args: Any, signed: bool = False, percent: bool = False, **options: Any) -> None:
        self.signed, self.percent = signed, percent
        super().__init__(*args, **options)

    def parse(self, text: str, comma_may_be_decimal: bool = False) -> Decimal:
        digits = text.rstrip().removesuffix("%") or text if self.percent else text
        figure = parse_number(digits, comma_may_be_decimal=comma_may_be_decimal)
        if figure < 0 and not self.signed:
            raise ValueError(f"“{text}” is negative")
        return figure

    def from_db_value(self, value: Any, *_: Any) -> Decimal | None:
        return None if value is None else Decimal(value)

    def get_prep_value(self, value: Any) -> Any:
        if not isinstance(value, Decimal | int | str | None):
            raise TypeError(f"{self} stores a Decimal, not {value!r}")
        return None if value is None else f"{Decimal(value):f}"


class MoneyField(FigureField[Set, Get]):
    """Dollars as a Decimal, stored as whole cents."""

    def get_internal_type(self) -> str:
        return "BigIntegerField"

    def parse(self, text: str, comma_may_be_decimal: bool = False) -> Decimal:
        figure = super().parse(text, comma_may_be_decimal)
        if abs(figure) >= 10**15:
            raise ValueError(f"“{text}” is too large an amount")
        if figure * 100 % 1:
            raise ValueError(f"“{text}” is not a whole number of cents")
        return figure.quantize(Decimal("0.01"))

    def from_db_value(self, value: Any, *_: Any) -> Decimal | None:
        return None if value is None else Decimal(value).scaleb(-2)

    def get_prep_value(self, value: Any) -> int | None:
        if value is None:
            return None
        cents = Decimal(super().get_prep_value(value)) * 100
        if cents % 1:
            raise ValueError(f"{self} stores whole cents, not {value}")
        return int(cents)


class PeriodField(ParsedField[Set, Get]):
    """A month or a year, stored in ISO 8601 so that it sorts: 2024-07, or 2024-07/P1Y.

    A year is the utility's own, or with `calendar` the calendar year. With `days` it may be a day too.
    """

    _pyi_private_set_type: Period | str
    _pyi_private_get_type: Period
    _pyi_lookup_exact_type: Period | str

    def __init__(self, *args: Any, calendar: bool = False, days: bool = False, **options: Any) -> None:
        self.calendar, self.days = calendar, days
        super().__init__(*args, **options)

    def parse(self, text: str) -> Period:
        period = parse_period(text)
        return parse_month(text) if isinstance(period, Day) and not self.days else period

    def for_utility(self, period: Period | None, first_month: int) -> Period | None:
        """Gives a year the utility's first month, which a typed FY2024-25 does not say."""
        if not isinstance(period, Year):
            return period
        return period.starting_in(1 if self.calendar else first_month)

    def to_python(self, value: Any) -> Any:
        if isinstance(value, str) and re.fullmatch(r"(19|2[01])\d\d-(0[1-9]|1[012])/P1Y", value):
            return self.from_db_value(value)
        return super().to_python(value)

    def from_db_value(self, value: str | None, *_: Any) -> Period | None:
        if value is None:
            return None
        if len(value) == 10:
            return Day(date.fromisoformat(value))
        return (Month if len(value) == 7 else Year)(int(value[:4]), int(value[5:7]))

    def get_prep_value(self, value: Any) -> str | None:
        period = self.to_python(value)
        return f"{period.first:%Y-%m}/P1Y" if isinstance(period, Year) else period and str(period)

    def value_to_string(self, obj: models.Model) -> str:
        return self.get_prep_value(self.value_from_object(obj)) or ""


class YearField(PeriodField[Set, Get]):
    _pyi_private_set_type: Year | str
    _pyi_private_get_type: Year

    def parse(self, text: str) -> Year:
        return parse_year(text)


class MonthField(PeriodField[Set, Get]):
    _pyi_private_set_type: Month | str
    _pyi_private_get_type: Month

    def parse(self, text: str) -> Month:
        return parse_month(text)
