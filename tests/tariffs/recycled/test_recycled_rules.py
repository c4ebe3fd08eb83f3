"""Expected figures are worked out in the comments, or are plain enough to check by eye."""

from datetime import date
from decimal import Decimal as D
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agencies.core.errors import Refused
from agencies.core.quantities.periods import Year
from tariffs.recycled.rules.credits import credit_surplus
from tariffs.recycled.rules.purchase import Lot, cheapest_first, purchase_deadline
from tariffs.recycled.rules.reconciliation import reconcile, reconcile_temporary
from tariffs.recycled.rules.replacement import ReplacementPosition, surcharge

volumes = st.decimals(0, 10**5, places=3)


@pytest.mark.parametrize(
    "use, excess, surplus", [("999.9", "0", "0.1"), ("1000", "0", "0"), ("1000.1", "0.1", "0")]
)
def test_either_side_of_the_entitlement(use, excess, surplus):
    result = reconcile(D(1000), D(use))
    assert (result.excess, result.surplus) == (D(excess), D(surplus))


@pytest.mark.parametrize(
    "grandfathered, later, excess",
    [(8324, 0, 0), (8325, 0, 1), (8000, 0, 0), (8000, 200, 200), (8500, 200, 376), (0, 50, 50)],
)
def test_the_temporary_entitlement_shelters_only_the_base_year_s_customers(grandfathered, later, excess):
    result = reconcile_temporary(D(8324), Year(2014), D(grandfathered + later), D(grandfathered))
    assert (result.excess, result.surplus) == (excess, 0)


def test_both_kinds_of_replacement_reduce_the_excess_but_never_below_zero():
    over = reconcile(D(1000), D(1500))
    position = ReplacementPosition(over, groundwater=D(120), acquired=D("80.5"))
    assert position.unreplaced == D("299.5")
    assert position.working[-1].calculation == "500 − 120 stored groundwater − 80.5 acquired entitlement"
    assert ReplacementPosition(over, groundwater=D(600)).unreplaced == 0


def test_entitlement_passed_on_earns_no_credit_and_beyond_the_surplus_must_be_replaced():
    under = reconcile(D(1000), D(700))
    assert [
        (p.surplus, p.unreplaced) for p in (ReplacementPosition(under, sold=D(n)) for n in (100, 340))
    ] == [
        (200, 0),
        (0, 40),
    ]


def test_the_surcharge_is_rounded_half_up_once():
    assert surcharge(D("10.01"), D("612.50")).amount == D("6131.13")  # 6,131.125


def test_the_cheapest_water_is_bought_first():
    offers = [
        Lot("dear", D(900), D(900)),
        Lot("empty", D(0), D(1)),
        Lot("b", D(50), D(600)),
        Lot("a", D(70), D(600)),
    ]
    assert [(lot.source, lot.af, lot.cost) for lot in cheapest_first(D(200), offers)] == [
        ("a", 70, 42000),
        ("b", 50, 30000),
        ("dear", 80, 72000),
    ]
    assert sum(lot.af for lot in cheapest_first(D(5000), offers)) == 1020


def test_twelve_months_from_a_leap_day():
    assert purchase_deadline(date(2024, 2, 29), 12) == date(2025, 2, 28)
    assert purchase_deadline(date(2023, 3, 1), 12) == date(2024, 3, 1)


def test_credits_follow_the_surplus_and_thirds_add_up():
    def credits(water, **surplus):
        return {code: credit.af for code, credit in credit_surplus(D(water), surplus).items()}

    assert credits(90, a=D(100), b=D(200), none=D(0)) == {"a": 30, "b": 60}
    assert credits(100, c=D(5), b=D(5), a=D(5)) == {"a": D("33.334"), "b": D("33.333"), "c": D("33.333")}
    with pytest.raises(Refused, match="No agency has surplus entitlement, so 5 AF"):
        credits(5, a=D(0))


@given(volumes, st.lists(volumes.filter(bool), min_size=1, max_size=9))
def test_credits_add_up_exactly_and_each_is_within_a_step_of_its_share(water, surpluses):
    credits = credit_surplus(water, {str(index): each for index, each in enumerate(surpluses)})
    assert sum(credit.af for credit in credits.values()) == water
    for index, surplus in enumerate(surpluses):
        exact = Fraction(water) * Fraction(surplus) / Fraction(sum(surpluses))
        assert abs(Fraction(credits[str(index)].af) - exact) < Fraction(1, 1000)
