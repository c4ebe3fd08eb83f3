"""Purchase orders, the Tier 1 Maximum, Tier 2 billing and certifications."""

from datetime import date
from decimal import Decimal
from fractions import Fraction as F

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from agencies.core.errors import Refused
from agencies.core.quantities.figures import af
from agencies.core.quantities.periods import Month, Year
from tariffs.wholesale.rules.purchase_order import AppealedProduction, Order, balance, commitment, final_bill
from tariffs.wholesale.rules.sales import Reclassification, Sale, certify
from tariffs.wholesale.rules.tier1_maximum import base_period_demand
from tariffs.wholesale.rules.tier2_billing import cumulative_position, yearly_position

ORDER = Order(2015, 2024, F(1000))
ANNUAL = dict.fromkeys(range(2015, 2025), F(900))
SIXTY = F("0.6")


def tier2(position):
    return [(str(water.delivered), str(water.billed), water.af) for water in position.tier2]


def test_a_volume_loses_only_the_zeros_after_its_point():
    assert [af(F("153100.2"), 0), af(F("1500.50")), af(F(0))] == ["153,100 AF", "1,500.5 AF", "0 AF"]


def test_only_allocation_years_that_touch_the_term_reduce_the_commitment():
    years = [Year(2013), Year(2014), Year(2024, 1), Year(2025, 1)]
    assert commitment(ORDER, SIXTY, years)[0] == 600 * 8


def test_production_counts_from_the_first_eligible_day():
    appeals = [
        AppealedProduction("Old", date(2013, 12, 31), F(70)),
        AppealedProduction("New", date(2014, 1, 1), F(200)),
    ]
    assert balance(ORDER, SIXTY, [], F(5000), appeals, date(2014, 1, 1)).remaining == 800
    assert balance(ORDER, SIXTY, [], F(5900), appeals, date(2014, 1, 1)).remaining == 0


def test_the_final_bill_weighs_each_rate_by_its_months():
    rates = {month: F(200 if month < Month(2022, 7) else 240) for month in ORDER.months}
    assert final_bill(ORDER, F(100), rates).parts == {Month(2024, 12): 21_000}


def test_twelve_parts_with_interest_are_a_level_loan():
    bill = final_bill(ORDER, F(500), dict.fromkeys(ORDER.months, F(200)), 12, F("0.06"))
    assert list(bill.parts) == list(Year(2025, 1).months)
    assert set(bill.parts.values()) == {Decimal("8606.64"), Decimal("8606.65")}  # $100,000 at 6%
    assert sum(bill.parts.values()) == Decimal("103279.72")


def test_the_base_resets_two_years_on_and_never_falls():
    yearly = {year: 3000 if year == 2015 else 900 for year in range(2008, 2024)}
    purchases = {month: F(total, 12) for year, total in yearly.items() for month in Year(year).months}
    bases = base_period_demand(ORDER, purchases)
    assert [bases[year].af for year in (2017, 2018, 2024)] == [1000, 1320, 1320]
    assert (bases[2024].reset_year, bases[2024].average) == (2018, 900)
    assert base_period_demand(ORDER, purchases, [Year(2015)])[2024].af == 1000


def test_a_missing_month_leaves_the_reset_untested():
    purchases = {month: F(500) for year in range(2008, 2013) for month in Year(year).months[1:]}
    base = base_period_demand(ORDER, purchases)[2015]
    assert (base.af, base.untested) == (1000, (2015,))


def test_without_an_order_tier_2_starts_in_the_month_of_crossing_and_ends_with_the_year():
    purchases = {Month(2021, 1) + n: F(55) for n in range(13)}
    assert tier2(yearly_position(purchases, F(600), Month(2021, 12))) == [
        ("2021-11", "2021-11", 5),
        ("2021-12", "2021-12", 55),
    ]
    assert yearly_position(purchases, F(600), Month(2022, 1)).headroom == 545


def test_at_the_maximum_in_year_five_tier_2_waits_for_the_end_of_the_term():
    purchases = {Month(2015, 3): F(4500), Month(2020, 1): F(4400), Month(2023, 8): F(300)}
    position = cumulative_position(ORDER, purchases, ANNUAL, Month(2024, 12))
    assert (position.accrued, tier2(position)) == (False, [("2023-08", "2024-12", 200)])


def test_above_the_maximum_in_year_five_tier_2_is_billed_then_and_as_it_accrues():
    purchases = {Month(2019, 6): F(4600), Month(2020, 2): F(800), Month(2020, 9): F(150)}
    assert cumulative_position(ORDER, purchases, ANNUAL, Month(2019, 11)).accrued is None
    position = cumulative_position(ORDER, purchases, ANNUAL, Month(2021, 1))
    assert tier2(position) == [("2019-06", "2019-12", 100), ("2020-09", "2020-09", 50)]
    assert position.headroom == 900


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.lists(st.integers(0, 200), min_size=120, max_size=120))
def test_tier_1_water_never_passes_the_maximum_of_the_term(volumes):
    purchases = dict(zip(ORDER.months, map(F, volumes), strict=True))
    position = cumulative_position(ORDER, purchases, ANNUAL, Month(2024, 12))
    assert position.purchased - position.above <= 9000
    assert position.accrued or position.above == max(sum(volumes) - 9000, 0)


def test_a_certification_moves_water_and_cannot_move_more_than_there_is():
    july = Month(2021, 7)
    sales = [Sale(july, "full-service", True, F(60)), Sale(july, "full-service", True, F(40))]
    moved = Reclassification(july, "full-service", "cyclic", True, F(70), date(2021, 9, 1))
    assert {sale.program: sale.af for sale in certify(sales, [moved])} == {"full-service": 30, "cyclic": 70}
    with pytest.raises(Refused, match="only 30 AF of treated full-service water"):
        certify(sales, [moved, moved])
