from fractions import Fraction

from agencies.core.quantities.periods import Year
from agencies.rules.forecast import forecast
from agencies.rules.purchases import Purchases

USUAL = Purchases(Year(2023), tuple(map(Fraction, [200] * 3 + [100] * 9)))


def so_far(*months):
    return Purchases(Year(2024), (*map(Fraction, months), *[None] * (12 - len(months))))


def test_the_rest_of_the_year_follows_the_customers_own_seasons():
    assert forecast(so_far(220, 220, 220), [USUAL]).total == 660 + 9 * 110


def test_before_any_month_is_in_the_usual_year_is_the_forecast():
    assert forecast(so_far(), [USUAL]).total == 1500


def test_without_a_full_year_each_day_is_alike():
    assert forecast(so_far(31), [Purchases(Year(2023), lump=Fraction(9))]).total == 365
    assert forecast(so_far(), []) is None


def test_what_if_changes_only_the_months_ahead():
    assert forecast(so_far(200, 200, 200), [USUAL]).changed_by(Fraction(-1, 10)).total == 600 + 9 * 90
