"""The Capacity Charge, Standby Charges, installments and local resources incentives."""

from datetime import date
from decimal import Decimal as D
from fractions import Fraction as F

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from agencies.core.errors import Refused
from agencies.core.quantities.periods import Month, Year
from tariffs.wholesale.rules import capacity_charge as capacity
from tariffs.wholesale.rules import standby_charge as standby
from tariffs.wholesale.rules.installments import PLANS, installments
from tariffs.wholesale.rules.local_resources import Agreement, effective_rate, incentive

SEASON = capacity.PeakSeason()


def peak(*flows, exempt=None, entered=None):
    flows = [capacity.Flow(date.fromisoformat(f"2020-{day}"), meter, F(cfs)) for day, meter, cfs in flows]
    return capacity.summer_peak(2020, SEASON, flows, exempt or {}, entered)


def test_meters_are_added_up_before_the_peak_is_taken():
    found = peak(("07-01", "A", 30), ("07-01", "B", 1), ("07-02", "A", 20), ("07-02", "B", 15))
    assert (found.cfs, found.day, found.days_missing) == (35, date(2020, 7, 2), 151)


def test_an_agency_total_is_not_added_to_its_meters():
    assert peak(("07-01", "A", 30), ("07-01", "", 32)).cfs == 32


@pytest.mark.parametrize(
    ("day", "counted"), [("04-30", False), ("05-01", True), ("09-30", True), ("10-01", False)]
)
def test_the_season_runs_from_may_1_to_september_30(day, counted):
    assert peak((day, "A", 9), ("06-01", "A", 2)).cfs == (9 if counted else 2)


def test_exempt_water_can_move_the_peak_to_another_month():
    found = peak(
        ("07-01", "A", 40), ("08-01", "A", 38), exempt={Month(2020, 7): capacity.Exempt(F(1), F(10))}
    )
    assert (found.cfs, found.day) == (38, date(2020, 8, 1))


def test_the_higher_of_an_entered_peak_and_the_days_counts():
    assert [peak(("07-01", "A", 40), entered=F(entered)).cfs for entered in (39, 41)] == [40, 41]


@pytest.mark.parametrize(("year", "days", "cfs"), [(2004, 10, F("6.05")), (2003, 30, F(121, 60))])
def test_an_h_constant_meter_is_averaged_over_its_days_in_operation_from_2004(year, days, cfs):
    flows = capacity.constant_meter_flows("H", date(year, 6, 11), date(year, 6, 20), F(120), date(2004, 1, 1))
    assert [flow.cfs for flow in flows] == [cfs] * days


def test_a_summer_without_flows_is_named_and_no_rate_gives_no_charge():
    found = capacity.capacity_charge(2022, SEASON, {2020: peak(("07-01", "A", 4))}, None)
    assert (found.missing, found.peak.cfs, found.charge) == ((2018, 2019), 4, None)


def test_a_lower_peak_saves_only_once_higher_summers_have_dropped_out():
    peaks, rates = {2018: F(90), 2019: F(75), 2020: F(80)}, dict.fromkeys(range(2022, 2025), D(1000))
    saved = capacity.savings(2020, F(70), SEASON, peaks, rates)
    assert [(each.year, each.amount) for each in saved] == [(2022, 0), (2023, 5000), (2024, 10_000)]


def test_exempt_land_pays_neither_the_charge_nor_its_administration():
    found = standby.estimate(standby.Levy(D(10), F(1000), F(100)), F("0.02"), D("0.5"))
    assert (found.gross, found.net) == (9000, 9000 - 180 - 450)
    with pytest.raises(Refused, match="only 5 are levied"):
        standby.estimate(standby.Levy(D(10), F(5), F(6)), F(0), D(0))


@pytest.mark.parametrize(("carry", "payable", "carried"), [(False, -30, 0), (True, 0, 30)])
def test_excess_standby_charges_are_credited_or_carried_forward(carry, payable, carried):
    found = standby.net_charge(D(100), D(120), D(10), carry)
    assert (found.payable, found.carried_forward) == (payable, carried)


def test_the_reconciliation_bills_a_shortfall_and_credits_a_surplus():
    collections = {
        "a": standby.Collection(D(900), D(880), F(30)),
        "b": standby.Collection(D(200), D(250), F(10)),
    }
    found = standby.reconcile(collections, D(40))
    assert (found["a"].adjustment, found["b"].adjustment) == (50, -40)


@pytest.mark.parametrize(
    ("plan", "billed", "due"),
    [
        ("semiannual", [10, 4], [12, 6]),
        ("quarterly", [7, 10, 1, 4], [9, 12, 3, 6]),
        ("monthly", [*range(7, 13), *range(1, 7)], [*range(9, 13), *range(1, 9)]),
    ],
)
def test_installments_fall_as_in_section_6_5(plan, billed, due):
    parts = installments(D(1200), Year(2021), plan)
    assert ([part.month.month for part in parts], [part.due.month for part in parts]) == (billed, due)


@settings(derandomize=True, max_examples=50)
@given(st.decimals(-(10**8), 10**8, places=2), st.sampled_from(sorted(PLANS)))
def test_installments_add_up_and_differ_by_a_cent_at_most(amount, plan):
    parts = [part.amount for part in installments(amount, Year(2022, 1), plan)]
    assert sum(parts) == amount
    assert max(parts) - min(parts) <= D("0.01")


def test_the_effective_rate_weighs_the_tiers_and_adds_capacity():
    assert (
        effective_rate(F(1143), F(42), F(900_000), F(100_000), D(40_000_000)).rate == 1187
    )  # 1143 + 4.2 + 40


@pytest.mark.parametrize(
    ("years", "rate", "sliding", "above", "paid"),
    [(25, 340, True, 400, 340), (25, 340, True, -5, 0), (15, 475, True, 400, 400), (25, 305, False, -5, 305)],
)
def test_the_three_incentive_structures(years, rate, sliding, above, paid):
    agreement = Agreement(Month(2020, 7), years, D(rate), sliding)
    assert incentive(agreement, Month(2020 + years, 6), F(10), D(above)).amount == paid * 10
    assert incentive(agreement, Month(2020 + years, 7), F(10), D(above)).amount == 0
