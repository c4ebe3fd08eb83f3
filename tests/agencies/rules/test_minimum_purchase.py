from dataclasses import astuple, replace
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agencies.core.quantities.figures import rounded
from agencies.core.quantities.periods import Year
from agencies.minimums.rules.minimum_purchase import assess
from agencies.minimums.rules.reset import base_years
from agencies.minimums.rules.temporary_quantity import TemporaryQuantity
from tests.agencies.minimum_cases import case, customer

flows = st.integers(0, 12_000).map(lambda thousandths: Fraction(thousandths, 1000))
maybe = st.none() | flows
customers = st.lists(
    st.tuples(maybe, flows, maybe, st.sampled_from(["", "", "Drought"]), maybe), max_size=6
).map(lambda rows: [customer(str(i), *row) for i, row in enumerate(rows) if (row[0], row[2]) != (None, None)])


def imputed(*everyone):
    return [standing.imputed for standing in assess(case(*everyone)).standings.values()]


@given(customers)
def test_shares_add_up_to_the_groups_shortfall_and_so_do_their_charges(everyone):
    everyone = [replace(each, temporary=None) for each in everyone if each.original is not None]
    result = assess(case(*everyone, rate="5.67"))
    assert sum(each.imputed for each in result.standings.values()) == result.group.shortfall
    owed = result.group.shortfall * 365_000_000 / 748 * Fraction("5.67")
    assert sum(each.charge for each in result.standings.values()) == rounded(owed)


@given(customers, st.integers(0, 5), flows)
def test_buying_more_never_raises_anyones_imputed_sales(everyone, who, more):
    richer = [replace(c, purchased=c.purchased + more) if i == who else c for i, c in enumerate(everyone)]
    assert all(after <= before for before, after in zip(imputed(*everyone), imputed(*richer), strict=True))


def test_a_waived_customer_leaves_both_sides_of_the_collective_test():
    assert imputed(customer("a", 5, 9, waiver="Emergency"), customer("b", 5, 4)) == [0, 1]


def test_another_customer_owes_its_whole_shortfall_whatever_the_group_did():
    assert imputed(customer("a", 5, 9), customer("t", None, 1, temporary=3)) == [0, 2]


@pytest.mark.parametrize(
    ("bought", "other", "owed"),
    [(4, 9, 0), (4, 5, 1 + 2), (6, 1, 0 + 1), (7, 1, 0)],
)
def test_an_original_customer_with_a_larger_temporary_quantity(bought, other, owed):
    assert imputed(customer("a", 5, bought, temporary=7), customer("b", 5, other))[0] == owed


def test_purchases_above_the_minimum_do_not_raise_a_rebound_minimum():
    assert assess(case(customer("a", 5, 5, after_waiver=8))).standings["a"].minimum == 5


@pytest.mark.parametrize(("year", "charge"), [(2017, 3_650_000), (2019, 3_660_000)])
def test_imputed_sales_are_priced_over_the_years_real_days(year, charge):
    assert assess(case(customer("a", 5, 4), year=year)).standings["a"].charge == charge


def test_what_rests_on_a_missing_figure_is_unknown_and_never_zero():
    assert imputed(customer("a", 5, None), customer("b", 5, 4), customer("c", 5, 6)) == [None, None, 0]
    assert assess(case(customer("a", 5, 4), rate=None)).standings["a"].charge is None


def test_a_temporary_quantity_counts_only_years_that_met_it_in_full():
    quantity = TemporaryQuantity(
        Fraction(2), Year(2018), None, (Fraction(2), Fraction("1.9"), None, Fraction(3))
    )
    assert quantity.status == "2.000 mgd from FY2018-19: met in 2 of 4 years (1 not known)"


def test_the_reset_for_fy2024_25_rests_on_the_years_that_attachment_e_names():
    droughts = {Year(2021), Year(2022), Year(2023)}
    assert base_years(Year(2024), droughts, 4) == [Year(2017), Year(2018), Year(2019), Year(2020)]


@given(st.integers(1, 4999), st.integers(5001, 9000))
def test_a_lone_customers_charge_is_rounded_once_and_its_working_gives_the_volume(bought, temporary):
    bought, temporary = Fraction(bought, 1001), Fraction(temporary, 1000)
    (standing,) = assess(case(customer("a", 5, bought, temporary=temporary), rate="5.67")).standings.values()
    volume = (temporary - bought) * 365_000_000 / 748
    assert standing.charge == rounded(volume * Fraction("5.67"))
    printed = Fraction(astuple(standing.working[-2])[1].split()[0])
    assert abs(printed * 365_000_000 / 748 - volume) < Fraction(1, 10_000)
