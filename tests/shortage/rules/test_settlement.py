"""The bank, transfers, excess use and the forecast, as worked examples."""

from datetime import date
from decimal import Decimal as D
from fractions import Fraction as F

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from agencies.core.errors import Refused
from agencies.core.quantities.periods import Month
from agencies.rules.forecast import Forecast
from shortage.plan.rules.accounts import PartyYear, Rationing
from shortage.plan.rules.bank import post_year
from shortage.plan.rules.excess_use import settle
from shortage.plan.rules.monitoring import indicate, look_ahead
from shortage.plan.rules.multipliers import parse_multipliers
from shortage.plan.rules.transfers import Holdings, check_costs, check_cover, months_moved, split_costs

JULY = Month(2021, 7)
BANDS = parse_multipliers("0%: 1; 10%: 3")
MANDATORY, VOLUNTARY = Rationing(True, BANDS, rate=F(2)), Rationing(False)


def monthly(*values):
    return {JULY + i: v if isinstance(v, Rationing) else F(v) for i, v in enumerate(values) if v is not None}


def account(budgets, use, party="a", **more):
    annual = dict.fromkeys(monthly(*budgets), F(sum(budgets)))
    return PartyYear(party, monthly(*budgets), annual, monthly(*use), **more)


def posted(book, *regime):
    return [posting.volume for posting in post_year(book, monthly(*regime)).postings.values()]


def test_savings_are_credited_and_overuse_debited():
    year = post_year(account([100, 100], [70, 150], carried=F(5)), monthly(MANDATORY, MANDATORY))
    assert [(p.volume, p.balance) for p in year.postings.values()] == [(30, 35), (-50, -15)]
    assert (year.cleared, year.carried) == (15, 0)


def test_a_missing_month_is_not_posted():
    year = post_year(account([100, 100], [None, 60]), monthly(MANDATORY, MANDATORY))
    assert (list(year.postings), year.closing) == ([JULY + 1], 40)


def test_a_suspension_stops_accumulation_but_lets_a_debit_be_paid_off():
    suspended = Rationing(True, ceiling=F(0))
    assert posted(account([100] * 3, [80, 80, 110]), MANDATORY, suspended, suspended) == [20, 0, -10]
    assert posted(account([100] * 2, [110, 70]), suspended, suspended) == [-10, 10]


def test_a_ceiling_is_a_ratio_of_the_annual_allocation_and_takes_nothing_back():
    tenth = Rationing(True, ceiling=F(1, 10))
    assert posted(account([100] * 3, [80, 80, 80]), tenth, tenth, tenth) == [20, 10, 0]
    assert posted(account([100] * 2, [50, 80]), MANDATORY, tenth) == [50, 0]


def test_banked_water_moves_the_balance_once_and_is_no_monthly_excess():
    giver = account([100, 100], [60, 100], banked=monthly(None, -40))
    assert post_year(giver, monthly(MANDATORY, MANDATORY)).closing == 0
    assert (giver.allocation, giver.monthly_excess(JULY + 1)) == (160, 0)


def test_pending_transfers_and_debits_reduce_what_can_be_given():
    check_cover("Alder", F(60), Holdings(F(100), {}, F(40)), banked=True)
    with pytest.raises(Refused, match=r"at most 60\.00 CCF, not 60\.01 CCF.*40\.00 CCF is promised"):
        check_cover("Alder", F("60.01"), Holdings(F(100), {}, F(40)), banked=True)
    with pytest.raises(Refused, match=r"at most 170\.00 CCF.*30\.00 CCF in debit"):
        check_cover("Alder", F(171), Holdings(F(-30), monthly(100, 100)), banked=False)


def test_allocation_moves_in_proportion_to_the_remaining_budgets():
    assert months_moved(F(40), monthly(300, 100, -5)) == monthly(30, 10, 0)


def test_costs_are_split_equally_if_noticed_in_time():
    due = date(2021, 9, 15)
    check_costs(D(100), due, due)
    assert split_costs(D("100.01")) == (D("50.01"), D("50.00"))
    with pytest.raises(Refused, match="due by September 15, 2021"):
        check_costs(D(100), date(2021, 9, 16), due)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("2", "a percentage and a multiple"),
        ("5: 2", "not at 0%"),
        ("0: 1; 0: 2", "same"),
        ("0: -1", "below"),
        ("0: a", "number"),
    ],
)
def test_bad_multipliers(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_multipliers(text)


def family(purchases, regime=MANDATORY, **first):
    books = [
        account([budget], [use], party, **(first if party == "a" else {}))
        for party, budget, use in zip("abc", [500, 300, 200], purchases, strict=True)
    ]
    return list(settle(books, monthly(regime)).lines.values())


def test_the_family_plan_shares_out_the_groups_excess():
    lines = family([560, 320, 150])
    assert [(line.chargeable, line.charge) for line in lines] == [(F("22.5"), 45), (F("7.5"), 15), (0, 0)]


def test_nobody_pays_while_the_group_is_within_tier1_or_rationing_is_voluntary():
    assert [line.charge for line in family([560, 320, 120])] == [0, 0, 0]
    lines = family([560, 320, 200], VOLUNTARY)
    assert [(line.excess, line.charge) for line in lines] == [(60, 0), (20, 0), (0, 0)]


def test_carried_credits_are_the_customers_own_and_nobody_pays_for_more_than_its_excess():
    assert [line.chargeable for line in family([560, 320, 200], carried=F(50))] == [10, 20, 0]


def test_water_from_the_supplier_moves_tier1():
    assert [line.chargeable for line in family([560, 320, 150], moved=monthly(30))] == [0, 0, 0]


def test_multipliers_are_marginal():
    assert family([580, 300, 200])[0].charge == (50 * 1 + 30 * 3) * 2


@pytest.mark.parametrize("lacking", [Rationing(True, BANDS), Rationing(True, rate=F(2))])
def test_without_a_rate_or_multipliers_there_is_no_figure(lacking):
    assert [line.charge for line in family([560, 300, 200], lacking)] == [None, 0, 0]


def test_a_changed_rate_applies_in_proportion_to_monthly_excess():
    regime = monthly(MANDATORY, MANDATORY, Rationing(True, BANDS, rate=F(4)))
    assert settle([account([100] * 3, [130, 80, 110])], regime).lines["a"].charge == 15 * 2 + 5 * 4


@pytest.mark.parametrize(("use", "chargeable"), [([140, 110], 10), ([95, 110], 5), ([140, 90], 0)])
def test_voluntary_months_can_only_help(use, chargeable):
    assert (
        settle([account([100, 100], use)], monthly(VOLUNTARY, MANDATORY)).lines["a"].chargeable == chargeable
    )


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.integers(0, 900), min_size=3, max_size=3))
def test_chargeable_volumes_add_up_to_the_groups_excess(purchases):
    lines = family(purchases)
    assert sum(line.chargeable for line in lines) == max(0, sum(purchases) - 1000)
    assert all(line.chargeable <= line.excess for line in lines)


def test_a_statement_looks_no_further_than_its_month_and_needs_the_group_for_the_family_plan():
    books = [account([100, 100], [110, 500]), account([100, 100], [96], "b")]
    regime = monthly(MANDATORY, MANDATORY)
    july = indicate(books, regime, JULY)["a"]
    assert (july.alone, july.shared.charge) == (20, 12)
    august = indicate(books, regime, JULY + 1)
    assert list(august) == ["a"] and august["a"].shared is None


def test_the_forecast_says_what_would_avoid_the_charge():
    books = [account([100, 200], [110]), account([100, 200], [96], "b")]
    forecasts = {"a": Forecast(F(110), monthly(None, 220), ()), "b": Forecast(F(96), monthly(None, 192), ())}
    ahead = look_ahead(books, monthly(MANDATORY, MANDATORY), forecasts)["a"]
    assert (ahead.line.purchased, ahead.to_acquire, ahead.to_save, ahead.line.charge) == (330, 30, 18, 36)
