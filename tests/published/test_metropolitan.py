"""Tables 1 to 7 and the example in §5.3 of Metropolitan's FY 2021/22 handbook, which rounds each figure."""

import csv
from datetime import date
from decimal import Decimal
from fractions import Fraction

import pytest

from agencies.core.quantities.figures import rounded
from agencies.core.quantities.periods import Month, Year
from tariffs.engine import price
from tariffs.wholesale.rules import capacity_charge as capacity
from tariffs.wholesale.rules import purchase_order, readiness_to_serve, standby_charge, tier1_maximum
from tests.tariffs.rate_examples import RATES, versions

with (RATES.parent / "mwd_members.csv").open() as file:
    MEMBERS = {
        row["code"]: {name: Fraction(cell or 0) for name, cell in row.items() if name not in ("code", "name")}
        for row in csv.DictReader(file)
    }
WITH_ORDER = [code for code, row in MEMBERS.items() if row["commitment"]]
ALLOCATION = [Year(2015)]
each_member = pytest.mark.parametrize("code", MEMBERS)


def order(code, agreed=None):
    return purchase_order.Order(2015, 2024, MEMBERS[code]["base_selected"], agreed)


@pytest.mark.parametrize(
    ("year", "costs"),
    [(2020, [755, 842, 1078, 1165]), (2021, [777, 819, 1104, 1146]), (2022, [799, 841, 1143, 1185])],
)
def test_table_1_full_service_costs(year, costs):
    rates = dict(versions("mwd-water"))[date(year, 1, 1)]
    cases = [
        {"usage": 1, "treated": treated, "tier2_usage": above}
        for treated in (False, True)
        for above in (0, 1)
    ]
    assert [price(rates, case).total for case in cases] == costs


def test_table_2_thirteen_commitments_follow_from_the_printed_base():
    derived = [
        code
        for code in WITH_ORDER
        if purchase_order.commitment(order(code), Fraction("0.6"), ALLOCATION)[0]
        == MEMBERS[code]["commitment"]
    ]
    assert (len(derived), len(WITH_ORDER)) == (13, 21)


@pytest.mark.parametrize("code", WITH_ORDER)
def test_table_2_remaining_commitments(code):
    row = MEMBERS[code]
    agreed = order(code, row["commitment"] * 10 / 9)
    left = purchase_order.balance(agreed, Fraction("0.6"), ALLOCATION, row["purchases"])
    assert left.commitment == row["commitment"]
    assert abs(left.remaining - row["remaining"]) <= 1


@each_member
def test_table_3_base_and_tier_1_maximum(code):
    row = MEMBERS[code]
    base, part = row["base_selected"], Fraction("0.6")
    if code in WITH_ORDER:
        purchases = {month: row["average"] / 12 for year in range(2016, 2020) for month in Year(year).months}
        recorded = {int(row["reset_year"]): row["base"]}
        found = tier1_maximum.base_period_demand(order(code), purchases, ALLOCATION, recorded)[2022]
        assert (found.average, found.reset_year or 0) == (row["average"], row["reset_year"])
        base, part = found.af, Fraction("0.9")
    assert base == row["base"]
    assert abs(rounded(tier1_maximum.annual_maximum(base, part)[0], 0) - int(row["tier1_maximum"])) <= 1


def test_table_4_capacity_charges():
    season, total = capacity.PeakSeason(), 0
    for row in MEMBERS.values():
        peaks = {
            year: capacity.summer_peak(year, season, [], {}, row[f"peak_{year}"])
            for year in (2018, 2019, 2020)
        }
        found = capacity.capacity_charge(2022, season, peaks, Decimal(12_200))
        assert (found.peak.cfs, found.charge) == (row["peak"], row["capacity_charge"])
        total += found.charge
    assert total == 40_111_160


def test_the_example_in_section_5_3():
    flows = [capacity.Flow(date(2020, 7, 15), "A-1", Fraction(40))]
    exempt = {Month(2020, 7): capacity.Exempt(Fraction(100), Fraction(1000))}
    assert capacity.summer_peak(2020, capacity.PeakSeason(), flows, exempt).cfs == 36


@pytest.mark.parametrize(("year", "total", "first"), [(2021, 130_000_000, 2009), (2022, 140_000_000, 2010)])
def test_table_5_readiness_to_serve(year, total, first):
    window = tier1_maximum.trailing_years(year, 10)
    assert (window[0], window[-1]) == (Year(first), Year(first + 9))
    demands = {
        code: {month: row[f"demand_{year}"] / 12 for fiscal in window for month in fiscal.months}
        for code, row in MEMBERS.items()
    }
    portions = readiness_to_serve.portions(year, 6, window, demands, Decimal(total))
    assert sum(portion.charge for portion in portions.values()) == total // 2
    for code, row in MEMBERS.items():
        assert rounded(portions[code].share * 100) == row[f"share_{year}"]
        assert abs(Fraction(portions[code].charge) - row[f"rts_{year}"]) < 1


def levy(code, gross=None):
    return standby_charge.Levy(rounded(MEMBERS[code]["parcel_charge"]), MEMBERS[code]["units"], gross=gross)


@each_member
def test_table_6_net_readiness_to_serve(code):
    """The cost per unit is not printed. $0.0244 fits it to three digits, which allows $0.00005 a unit."""
    row = MEMBERS[code]
    found = standby_charge.estimate(
        levy(code, rounded(row["standby_gross"])), Fraction("0.04"), Decimal("0.0244")
    )
    net = standby_charge.net_charge(rounded(row["rts"]), found.net, Decimal(0), carry_forward=False)
    allowed = min(1 + row["units"] * Fraction("0.00005"), 10)
    assert abs(Fraction(found.deductions) - row["standby_deductions"]) <= allowed
    assert abs(Fraction(net.payable) - row["rts_net"]) <= allowed
    exact = standby_charge.net_charge(rounded(row["rts"]), rounded(row["standby_net"]), Decimal(0), False)
    assert abs(Fraction(exact.payable) - row["rts_net"]) <= 1


@pytest.mark.parametrize("code", sorted(set(MEMBERS) - {"mwdoc"}))
def test_table_7_gross_standby_revenue(code):
    """The units are printed to the nearest whole one, so the revenue may be half a unit's charge off."""
    row = MEMBERS[code]
    found = standby_charge.estimate(levy(code), Fraction(), Decimal(0))
    assert abs(Fraction(found.gross) - row["standby_gross"]) <= row["parcel_charge"] / 2 + Fraction(1, 2)
