"""Tables 1 and 7 of EBMUD's report on its FY2026 and FY2027 rates, in millions of dollars."""

from dataclasses import replace
from decimal import Decimal

import pytest

from agencies.core.quantities.figures import percent
from agencies.core.quantities.periods import Year
from tariffs.ratecases.rules.revenue import Budget, needs

# O&M, debt service, capital, other sources, bond proceeds, change in sales, and the printed requirement.
TABLE_1 = [
    "399.1 253.8 543.5 174.1 275.0 0 747.3",
    "456.4 266.3 579.5 148.4 355.0 3.0 798.9",
    "478.5 286.6 598.8 164.9 345.0 3.2 854.0",
]
TABLE_7 = [
    "111.0 32.8 59.1 36.9 30.0 0 136.0",
    "118.9 35.7 82.9 50.0 40.0 0 147.5",
    "123.7 35.5 87.9 52.0 35.0 0 160.1",
]


def millions(text):
    return [Decimal(figure) * 10**6 for figure in text.split()]


def budgets(table):
    return [Budget(Year(2024 + index), *millions(row)) for index, row in enumerate(table)]


def test_table_1_water():
    base, *years = needs(budgets(TABLE_1))
    assert base.shortfall is None
    assert [year.at_prior_rates for year in years] == millions("747.3 798.9")
    assert [year.shortfall for year in years] == millions("48.6 51.9")
    assert [percent(year.increase) for year in years] == ["6.5%", "6.5%"]


def test_table_1_prints_one_total_that_its_rounded_lines_miss_by_a_tenth():
    assert [budget.summed for budget in budgets(TABLE_1)] == millions("747.3 798.8 854.0")
    assert not any(budget.misstatement() for budget in budgets(TABLE_1))
    lines_only = needs(replace(budget, stated=None) for budget in budgets(TABLE_1))
    assert [percent(year.increase) for year in lines_only[1:]] == ["6.5%", "6.5%"]


def test_table_7_wastewater():
    years = needs(replace(budget, stated=None) for budget in budgets(TABLE_7))
    assert [year.budget.requirement for year in years] == millions("136.0 147.5 160.1")
    assert [percent(year.increase) for year in years[1:]] == ["8.5%", "8.5%"]
    # The table prints 11.6 and 12.5, from figures with more places than it shows.
    assert [year.shortfall for year in years[1:]] == millions("11.5 12.6")
    assert sum(year.shortfall for year in years[1:]) == sum(millions("11.6 12.5"))


@pytest.mark.parametrize("stated", ["789.9", "799.2", "7989"])
def test_a_total_that_rounding_cannot_explain_is_a_mistake(stated):
    wrong = replace(budgets(TABLE_1)[1], stated=millions(stated)[0])
    assert "$798,800,000.00" in wrong.misstatement()


def test_a_year_after_a_gap_needs_its_own_revenue():
    first, _, last = budgets(TABLE_1)
    assert needs([last, first])[1].shortfall is None
    (alone,) = needs([replace(last, at_prior_rates=millions("900")[0])])
    assert (alone.shortfall, percent(alone.increase)) == (millions("-49.2")[0], "-5.4%")
