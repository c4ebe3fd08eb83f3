from datetime import date
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agencies.core.quantities.business_days import add_business_days
from agencies.core.quantities.figures import apportion, rounded
from agencies.core.quantities.parsing import parse_date, parse_number, parse_period
from agencies.core.quantities.periods import Month, Year, name_months
from agencies.core.quantities.units import Units


@pytest.mark.parametrize(("value", "result"), [("0.005", "0.01"), ("-0.005", "-0.01"), ("2.674999", "2.67")])
def test_rounding_is_half_up(value, result):
    assert rounded(Fraction(value)) == Decimal(result)


@given(st.integers(-(10**9), 10**9), st.lists(st.integers(1, 1000), min_size=1, max_size=9))
def test_shares_add_up_and_each_is_within_a_cent(cents, weights):
    shares = apportion(Fraction(cents, 100), dict(enumerate(weights)))
    assert sum(shares.values()) * 100 == cents
    assert all(
        abs(Fraction(shares[i]) * 100 - Fraction(cents * w, sum(weights))) < 1 for i, w in enumerate(weights)
    )


def test_units():
    assert Units().to_ccf(10, "af") == 4356
    assert Units().to_ccf(Decimal("0.748"), "mgd", Year(2023).days) == 366_000
    assert Units(Fraction(750)).to_ccf(3, "kgal") == 4


@pytest.mark.parametrize(
    "text", ["1234.5", "1,234.5", "$1,234.50", " 1 234.5 ", "1.2345E+3", "\u00a01,234.5"]
)
def test_numbers_as_people_type_them(text):
    assert parse_number(text) == Decimal("1234.5")


@pytest.mark.parametrize("text", ["1,5", "1.234,5", "12,34", "NaN", "inf", "1e999", "", "1.2.3", "5%"])
def test_numbers_that_are_refused(text):
    with pytest.raises(ValueError, match=r"ambiguous|not a number"):
        parse_number(text)


@pytest.mark.parametrize("text", ["Jul 2024", "july 2024", "7/2024", "2024-07", "2024/7", "JUL-2024"])
def test_months(text):
    assert parse_period(text) == Month(2024, 7)


@pytest.mark.parametrize("text", ["FY2024-25", "FY 2024-25", "FY24/25", "fy 2024–2025", "2024-25"])
def test_fiscal_years(text):
    assert parse_period(text) == Year(2024)


@pytest.mark.parametrize(
    ("parse", "text"), [(parse_period, "FY2025"), (parse_period, "Jul-24"), (parse_date, "7/1/2024")]
)
def test_ambiguous_dates_are_never_guessed(parse, text):
    with pytest.raises(ValueError, match="ambiguous"):
        parse(text)


def test_runs_of_months_in_words():
    months = [Month(2024, 7), *(Month(2024, 11) + index for index in range(3))]
    assert name_months(months) == "July 2024, November 2024 to January 2025"


def test_business_days_pass_over_weekends_and_holidays():
    assert add_business_days(date(2025, 7, 2), 3) == date(2025, 7, 8)
