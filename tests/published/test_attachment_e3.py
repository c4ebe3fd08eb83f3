"""The three scenarios of Attachment E-3 to the SFPUC Water Supply Agreement."""

from fractions import Fraction

from agencies.minimums.rules.minimum_purchase import assess
from tests.agencies.minimum_cases import case, customer

MINIMUMS = ("6.682", "4.371", "6.047", "7.412")


def scenario(purchases, waived_year=(None,) * 4):
    columns = zip("abcd", MINIMUMS, purchases, waived_year, strict=True)
    result = assess(
        case(*(customer(code, m, bought, after_waiver=last) for code, m, bought, last in columns))
    )
    return result.group, list(result.standings.values())


def test_scenario_1_the_group_meets_its_sum():
    group, standings = scenario(("7.682", "3.871", "5.047", "7.912"))
    assert group.minimum == group.purchased == Fraction("24.512")
    assert [s.met for s in standings] == ["yes", "no", "no", "yes"]
    assert [s.imputed for s in standings] == [0, 0, 0, 0]


def test_scenario_2_the_group_is_one_mgd_short():
    group, standings = scenario(("7.182", "3.871", "4.547", "7.912"))
    assert (group.purchased, group.under) == (Fraction("23.512"), 2)
    assert [s.imputed for s in standings] == [0, Fraction("0.25"), Fraction("0.75"), 0]


def test_scenario_3_a_rebound_year():
    group, standings = scenario(("7.512", "3.591", "4.847", "7.782"), ("5.682", "3.371", "5.047", "6.412"))
    assert [s.minimum for s in standings] == list(map(Fraction, ("6.182", "3.871", "5.547", "6.912")))
    assert (group.minimum, group.purchased, group.under) == tuple(map(Fraction, ("22.512", "23.732", "0.98")))
    assert [s.imputed for s in standings] == [0, 0, 0, 0]
