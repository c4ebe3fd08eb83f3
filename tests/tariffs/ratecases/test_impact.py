import io
from decimal import Decimal as D

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from agencies.core.errors import BadFile, Refused
from agencies.core.tables import stream
from tariffs.engine import price, read_schedule, scaled
from tariffs.ratecases.rules.findings import BeforeAndAfter
from tariffs.ratecases.rules.history import BillingFile
from tariffs.ratecases.rules.impact import Questions, study
from tariffs.ratecases.rules.solver import solve
from tests.tariffs.rate_examples import ebmud, schedule

OLD, NEW = ebmud("water", 2025), ebmud("water", 2026)
# Twenty homes, whose quartiles and 95th percentile are those of the report's Table 5.
USES = [3] * 5 + [5] * 5 + [9] * 5 + [19] * 5
HOMES = "account,class,meter,usage\n" + "".join(f"{n},single-family,5/8,{u}\n" for n, u in enumerate(USES))
TABLE_5 = {3: ("51.71", "50.52"), 5: ("62.53", "66.30"), 9: ("88.23", "100.38"), 19: ("169.80", "196.80")}
SIMPLE = schedule(
    *("input usage", "charge service", "rate service | value: 10.00"),
    *("charge flow | quantity: usage", "rate flow | value: 2.00"),
)


def history(text, **options):
    return BillingFile(io.BytesIO(text.encode()), "bills.csv", **options)


def pair(current, proposed):
    return BeforeAndAfter(D(current), D(proposed))


def test_a_study_gives_the_published_bills_and_their_sums():
    done = []
    impact = study(OLD, NEW, history(HOMES + "x,commercial,1,50\n"), Questions(), done.append)
    homes, shops = impact.classes
    found = {customer.label: (customer.usage, customer.bill) for customer in homes.percentiles}
    for label, use in {
        "25th percentile": 3,
        "Median": 5,
        "75th percentile": 9,
        "95th percentile": 19,
    }.items():
        assert found[label] == (use, pair(*TABLE_5[use]))
    assert found["Mean"][0] == 9
    assert (homes.revenue, shops.revenue) == (pair("1861.35", "2070.00"), pair("434.60", "466.94"))
    assert homes.components["Service"] == pair("709.60", "537.00")
    assert impact.total.revenue == pair("2295.95", "2536.94")
    assert (impact.total.less, impact.total.same, impact.total.more) == (5, 0, 16)
    assert homes.bands == (0, 0, 5, 0, 5, 5, 5, 0)  # −2.3%, 6.0%, 13.8% and 15.9%
    assert done and done == sorted(done) and done[-1] <= 1


def test_a_study_names_unread_columns_and_counts_unused_answers(monkeypatch):
    for name, size in {"SMALL_BYTES": 0, "HEAD_BYTES": 64, "BLOCK_BYTES": 16}.items():
        monkeypatch.setattr(stream, name, size)
    rows = "a,single-family,5,2,North\n" * 7 + "b,single-family,5,,North\nc,multi-family,9,3,South\n"
    rates = ebmud("wastewater", 2025), ebmud("wastewater", 2026)
    unread, unused = study(*rates, history(f"account,class,usage,dwellings,route\n{rows}"), Questions()).notes
    assert unread.startswith(
        "The proposed rates do not use “route”. Their inputs are: class, usage, dwellings"
    )
    assert unused.startswith("“dwellings” is given but not used in 7 rows of single-family: ")
    assert study(OLD, NEW, history(HOMES), Questions()).notes == ()


def test_bills_are_gathered_by_account_across_blocks_and_bimonthly_bills_count_two_months(monkeypatch):
    for name, size in {"SMALL_BYTES": 0, "HEAD_BYTES": 64, "BLOCK_BYTES": 16}.items():
        monkeypatch.setattr(stream, name, size)
    text = "Cust ID;class;meter;usage\n" + "a;single-family;5/8;6.0\nb;single-family;5/8;38\n" * 3
    asked = Questions(income=D(80_000), limit=D("2.6"))
    impact = study(OLD, NEW, history(text, months=2, weight=D(100)), asked)
    assert (impact.by_account, impact.total.customers, impact.total.bills) == (True, 2, 6)
    assert impact.total.revenue.proposed == (D("50.52") + D("196.80")) * 6 * 100
    assert impact.classes[0].percentiles[0].bill == pair(*TABLE_5[3])
    # 2.6% of 80,000 is 2,080, between 12 × 169.80 and 12 × 196.80.
    assert (impact.affordability.over_now, impact.affordability.over_proposed) == (0, 1)


def test_revenue_under_a_drought_cut():
    text = "class,meter,usage\nother,1,50\nother,1,50\n"
    impact = study(OLD, NEW, history(text), Questions(cut=D(20), stage="3"))
    assert not impact.by_account and impact.total.customers == 2
    assert impact.drought.revenue == BeforeAndAfter(
        2 * (D("53.60") + 40 * D("7.62")), 2 * (D("40.94") + 40 * D("8.52"))
    )
    assert impact.drought.surcharged == impact.drought.revenue.proposed + 2 * D("68.16")


def test_a_yearly_charge_with_no_classes_or_usage():
    old, new = ebmud("wet-weather", 2025), ebmud("wet-weather", 2026)
    impact = study(old, new, history("lot\n4000\n4000\n20000\n", months=12), Questions(income=D(10_000)))
    assert impact.total.revenue == pair("820.76", "890.50")
    assert [customer.bill for customer in impact.classes[0].percentiles] == [pair("12.28", "13.33")]
    assert impact.affordability.over_proposed == 1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HOMES + "x,other,1,lots\n", "line 22, column usage"),
        ("class,meter,usage\n", "no bills"),
        ("", "empty"),
    ],
)
def test_a_history_that_cannot_be_priced_is_refused_by_line(text, cause):
    with pytest.raises(BadFile, match=cause):
        study(OLD, NEW, history(text), Questions())
    with pytest.raises(BadFile, match=cause):
        solve(NEW, history(text), ["flow"], increase=D(5))


@pytest.mark.parametrize(
    ("options", "percent", "rate", "revenue"),
    [
        ({"target": D(270)}, "24.75", "2.50", 270),  # 2.495 rounds up to 2.50
        ({"target": D("270.01")}, "25.25", "2.51", 271),
        ({"increase": D(10)}, "10.75", "2.22", 242),
        ({"increase": D(0)}, "0", "2.00", 220),
        ({"target": D(120)}, "-50.25", "1.00", 120),
        ({"target": D(220), "sales_change": D(-20)}, "24.75", "2.50", 220),
    ],
)
def test_the_solver_scales_only_the_chosen_rates(options, percent, rate, revenue):
    found = solve(SIMPLE, history("usage\n40\n60\n"), ["flow"], **options)
    assert (found.percent, found.revenue.proposed) == (D(percent), revenue)
    assert [row.value for row in read_schedule(found.rates.encode()).rates] == ["10.00", rate]


@pytest.mark.parametrize(
    ("usage", "target", "cause"),
    [(0, 50, "no more"), (1, 5000, "only \\$32.00"), (1, 5, "other charges alone")],
)
def test_a_target_out_of_reach_is_refused(usage, target, cause):
    with pytest.raises(Refused, match=cause):
        solve(SIMPLE, history(f"usage\n{usage}\n"), ["flow"], target=D(target))


@settings(max_examples=8)
@given(st.lists(st.integers(1, 60), min_size=1, max_size=6), st.integers(1, 40))
def test_the_solution_is_the_least_that_meets_the_target_bill_by_bill(uses, increase):
    def revenue(percent):
        rates = scaled(NEW, percent, ["flow", "service"])
        return sum(price(rates, {"class": "single-family", "meter": "1", "usage": u}).total for u in uses)

    bills = history("usage\n" + "\n".join(map(str, uses)), defaults={"class": "single-family", "meter": "1"})
    found = solve(NEW, bills, ["flow", "service"], increase=D(increase))
    assert (
        revenue(found.percent - D("0.01")) < found.target <= revenue(found.percent) == found.revenue.proposed
    )


def test_the_commonest_meter_is_counted_over_its_spellings():
    meters = ["1.5", "1-1/2", "1 1/2 inch", "2", "2"]
    text = "class,meter,usage\n" + "".join(f"other,{meter},10\n" for meter in meters)
    (shops,) = study(OLD, NEW, history(text), Questions()).classes
    assert shops.percentiles[0].described == "meter size 1-1/2"
    assert shops.percentiles[0].bill.proposed == D("161.34")  # 76.14 + 10 × 8.52


def test_a_study_says_which_column_it_passed_over():
    impact = study(OLD, NEW, history("class,meter,usage,elevation\nother,1,10,3\n"), Questions())
    assert impact.notes == ("The column “elevation” is not used: is elevation_band meant?",)
    impact = study(OLD, NEW, history("class,meter,usage,billing_months\nother,1,10,2\n"), Questions())
    assert impact.notes == ("The column “billing_months” is not used: is months meant?",)


def test_revenue_with_a_price_elasticity():
    """The bill of $434.60 rises by 7.44% to $466.94, so at 0.5 its 50 units fall by 3.72%, to 48.14."""
    impact = study(OLD, NEW, history("class,meter,usage\nother,1,50\n"), Questions(elasticity=D("0.5")))
    assert impact.response == (D("-3.72"), D("40.94") + D("410.15"))
