"""Schedule PI. It prints no example bill, so each figure is worked out beside its test."""

from datetime import date
from decimal import Decimal

import pytest

from agencies.core.errors import Missing, Refused
from agencies.core.quantities.periods import Month
from tariffs.engine import price
from tariffs.pumping.rules import PumpedPeriod, PumpingSeason, rank_seasons, reconnection, season_cost
from tests.tariffs.rate_examples import versions

PI = versions("irrigation-pumping")
PUMP, APRIL = {"horsepower": 50}, PumpingSeason(4)


def month(year, number, kwh):
    return PumpedPeriod(date(year, number, 1), Month(year, number).day(31), Decimal(kwh))


def totals(*readings, season=APRIL):
    return [str(each.bill.total) for each in season_cost(PI, PUMP, season, readings).bills]


def test_on_season_in_each_year():
    # 13.50 + 150 + 918; 15.50 + 200 + 895; 17 + 250 + 905
    assert totals(*(month(year, 7, 10_000) for year in (2025, 2026, 2027))) == [
        "1081.50",
        "1110.50",
        "1172.00",
    ]


def test_an_idle_month_pays_the_minimum_on_season_and_nothing_off_season():
    assert totals(month(2025, 9, 0), month(2025, 10, 0)) == ["163.50", "0.00"]


def test_off_season_takes_the_lesser():
    # 13.50 + 165.40 is under 163.50 + 91.80; 163.50 + 459 is under 13.50 + 827
    assert totals(month(2025, 1, 1000), month(2025, 2, 5000)) == ["178.90", "622.50"]


def test_a_period_takes_the_rates_at_its_end():
    assert totals(PumpedPeriod(date(2025, 12, 15), date(2026, 1, 14), Decimal(1000))) == ["180.90"]


@pytest.mark.parametrize(
    ("load", "charge"),
    [
        ({"equipment_kw": "74.6"}, "300.00"),
        ({"equipment_kw": "74.6", "service_entrance_kw": "74.6"}, "240.00"),
        ({"horsepower": 50, "service_entrance_kw": 100}, "150.00"),
        ({"service_entrance_kw": "37.3"}, "120.00"),
    ],
)
def test_connected_load_is_the_lesser_of_equipment_and_80_percent_of_the_entrance(load, charge):
    assert price(PI[0][1], {"season": "on", "kwh": 0} | load).amount("connected_load") == Decimal(charge)


def test_only_opening_and_closing_bills_prorate_the_load():
    opening = PumpedPeriod(date(2025, 5, 22), date(2025, 5, 31), Decimal(0), opening=True)
    closing = PumpedPeriod(date(2025, 8, 1), date(2025, 9, 5), Decimal(0), closing=True)
    assert totals(opening, month(2025, 7, 0), closing) == ["63.50", "163.50", "193.50"]


def test_an_opening_bill_under_ten_days_moves_to_the_next():
    opening = PumpedPeriod(date(2025, 5, 23), date(2025, 5, 31), Decimal(1000), opening=True)
    # 163.50 + 150 × 9 / 30 + 91.80
    assert totals(opening, month(2025, 6, 0), month(2025, 7, 0)) == ["0.00", "300.30", "163.50"]


def test_a_season_has_at_least_six_months_and_may_cross_the_new_year():
    assert totals(month(2025, 2, 0), month(2025, 5, 0), season=PumpingSeason(11)) == ["163.50", "0.00"]
    with pytest.raises(Refused, match="6 to 12 months"):
        totals(month(2025, 2, 0), season=PumpingSeason(4, 5))


def test_the_cheapest_season_covers_the_heavy_months():
    year = [month(2025, number, 10_000 if 5 <= number <= 10 else 0) for number in range(1, 13)]
    best, second, *_ = rank_seasons(PI, PUMP, year)
    assert (str(best.season), best.total) == ("May to October", 6 * Decimal("1081.50"))
    assert second.total == best.total + Decimal("163.50")


def test_reconnecting_within_twelve_months_makes_up_the_on_season_charges():
    # 15 days of August 75.00, September 163.50, April 2026 215.50, 9 days of May 60.00
    assert reconnection(PI, PUMP, APRIL, date(2025, 8, 16), date(2026, 5, 10)).total == Decimal("514.00")
    assert reconnection(PI, PUMP, APRIL, date(2025, 8, 16), date(2026, 8, 16)).total > 0
    assert reconnection(PI, PUMP, APRIL, date(2025, 8, 16), date(2026, 8, 17)).total == 0


def test_no_rates_before_2025_and_no_overlapping_periods():
    with pytest.raises(Missing, match="December 31, 2024"):
        totals(month(2024, 12, 1))
    with pytest.raises(Refused, match="both include"):
        totals(month(2025, 1, 1), month(2025, 1, 2))
