"""Tier 1, Tier 2 and monthly budgets, as worked examples."""

from datetime import date
from decimal import Decimal as D
from fractions import Fraction as F

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from agencies.core.errors import Missing, Refused
from agencies.core.quantities.periods import Month, Year
from shortage.plan.rules import budgets, tier2
from shortage.plan.rules.tier1 import AgreedSplit, AvailableSupply, Band, ShortagePlan, split_supply

TABLE = [(5, "35.5"), (10, "36"), (15, "37"), (20, "37.5")]
PLAN = ShortagePlan(tuple(Band(F(top, 100), F(share) / 100) for top, share in TABLE), F(5, 100), 10, 30)
YEAR = Year(2021)
FLAT = dict.fromkeys(YEAR.months, F(100))


def split(available, retail=65, wholesale=135, agreed=None):
    result = split_supply(AvailableSupply(F(available), F(retail), F(wholesale)), PLAN, agreed)
    return result.retail, result.wholesale, result.storage


@pytest.mark.parametrize(
    ("available", "share"),
    [("190", ".355"), ("189.2", ".36"), ("180", ".36"), ("179.99", ".37"), ("170", ".37"), ("160", ".375")],
)
def test_a_band_includes_its_upper_bound(available, share):
    assert split(available, 80, 120) == (F(available) * F(share), F(available) * (1 - F(share)), 0)


def test_a_positive_retail_allocation_goes_to_wholesale_and_the_minimum_saving_to_storage():
    assert split(190) == (F("61.75"), 125, F("3.25"))
    assert split(180) == (F("61.75"), F("115.2"), F("3.05"))


def test_enough_supply_is_no_shortage():
    with pytest.raises(Refused, match=r"200\.000 mgd covers"):
        split(200)


def test_beyond_the_table_takes_an_agreed_split():
    with pytest.raises(Missing, match=r"25\.00% is beyond the table.*10 days.*30"):
        split(150)
    assert split(150, agreed=AgreedSplit(F("0.62"), "Joint letter")) == (57, 93, 0)
    assert PLAN.deadlines(date(2021, 4, 27)) == (date(2021, 5, 7), date(2021, 5, 27))


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.integers(1, 200), st.integers(1, 200), st.integers(1, 200))
def test_tier1_adds_up_to_the_supply_and_retail_always_saves(retail, wholesale, cut):
    available = F(retail + wholesale) * (1000 - cut) / 1000
    parts = split(available, retail, wholesale)
    assert sum(parts) == available and min(parts) >= 0 and parts[0] <= F(95, 100) * retail


def shares(text):
    return {f"a{index}": D(word) for index, word in enumerate(text.split())}


@pytest.mark.parametrize("text", ["50 30 20", "33.33 33.33 33.33", "33.3 33.3 33.300", "100 0"])
def test_allocations_add_up_to_tier1(text):
    assert sum(tier2.allocate(F("1000.01"), shares(text)).values()) == F("1000.01")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("50 30 19", "99%, not 100%: 1% too little"),
        ("50 30 19.9", "99.9%"),
        ("50.5 49.6", "0.1% too much"),
        ("33.33 33.33 33.32", "99.98%"),
        ("0.5 0.3 0.2", "add up to 1%"),
        ("110 -10", "below zero"),
        ("", "add up to 0%"),
    ],
)
def test_shares_must_add_up(text, cause):
    with pytest.raises(Refused, match=cause):
        tier2.check_shares(shares(text))


def test_shares_by_purchases():
    assert tier2.shares_by_purchases({"a": F(2), "b": F(1)}) == {"a": D("66.6667"), "b": D("33.3333")}


def test_the_base_year_is_the_latest_complete_one():
    months = [*Year(2019).months, *Year(2020).months]
    whole, to_march = dict.fromkeys(months, F(1)), dict.fromkeys(months[:21], F(1))
    assert budgets.base_year(YEAR, whole) == Year(2020)
    assert budgets.base_year(YEAR, to_march) == Year(2019)
    assert budgets.base_year(YEAR, dict.fromkeys(months[1:21], F(1))) is None


def test_a_customer_that_bought_nothing_is_budgeted_by_days():
    assert budgets.spread(365, dict.fromkeys(YEAR.months, 0))[Month(2022, 2)] == 28


@pytest.mark.parametrize(
    ("own", "day", "cause"),
    [
        (FLAT, 16, "1 day late: it was due on May 15, 2021"),
        (
            FLAT | {Month(2021, 7): F(90)},
            15,
            "1,190.00 CCF, but the allocation is 1,200.00 CCF: 10.00 CCF too l",
        ),
        (FLAT | {Month(2021, 7): F(-1), Month(2021, 8): F(201)}, 15, "July 2021 is -1.00 CCF"),
        (FLAT | {Month(2021, 7): F("99.999"), Month(2021, 8): F("100.001")}, 15, "two decimal places"),
        (FLAT | {Month(2022, 7): F(0)}, 15, "does not cover July 2022"),
        ({Month(2021, 7): F(1200)}, 15, "no figure for August 2021 to June 2022"),
    ],
)
def test_a_bad_alternative_budget(own, day, cause):
    with pytest.raises(Refused, match=cause):
        budgets.check_alternative(own, FLAT, date(2021, 5, day), date(2021, 5, 15))


def test_a_change_scales_its_own_months_only():
    annual = {month: F(1200 if month.year == 2021 else 1080) for month in YEAR.months}
    assert list(budgets.in_force(FLAT, annual).values()) == [100] * 6 + [90] * 6
