"""The bulk path gives each row the single bill's total to the cent, and refuses the same rows."""

import operator
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tariffs.bulk import Usage, rate
from tariffs.bulk.columns import column, summed
from tariffs.engine import Unpriced, inputs, price
from tariffs.engine.arithmetic import WHOLE, greater, lesser, to_places
from tariffs.owrs import read_owrs
from tests.tariffs.rate_examples import OWRS, ebmud, schedule, versions

SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=25)
FIGURES = st.one_of(
    st.integers(0, 40),
    st.decimals(0, 3000, places=2),
    st.decimals(0, 50, places=9),
    st.sampled_from([10**11, 10**14 + 1, 10**25]),
)
SCHEDULES = {
    "water": ebmud("water", 2026),
    "wastewater": ebmud("wastewater", 2025),
    "pumping": versions("irrigation-pumping")[0][1],
    "owrs": read_owrs(OWRS.encode()),
}


def agree(rates, rows):
    rated = rate(rates, Usage.of({name: [row[name] for row in rows] for name in rows[0]}))
    singles, unused = [], 0
    for row in rows:
        try:
            singles.append(int((bill := price(rates, row)).total * 100))
            unused += sum(not note.startswith("Customer class") for note in bill.notes)
        except Unpriced:
            singles.append(None)
    assert [int(c) if ok else None for c, ok in zip(rated.cents, rated.priced, strict=True)] == singles
    assert rated.total.cents == sum(filter(None, singles))
    assert rated.refused == singles.count(None) == len(rated.faults)
    assert rated.unused.total() == unused


@SEEDED
@given(
    st.lists(
        st.fixed_dictionaries(
            {
                "class": st.sampled_from(["single-family", "multi-family", "nobody"]),
                "usage": st.sampled_from(["3", "9.5", "", "0.0000001", "1e13"]),
                "dwellings": st.sampled_from(["", "2", "6"]),
            }
        ),
        min_size=30,
        max_size=60,
    )
)
def test_rows_that_are_the_same_are_priced_once_and_counted_each_time(rows):
    rates = SCHEDULES["wastewater"]
    agree(rates, rows)
    rated = rate(rates, Usage.of({name: [row[name] for row in rows] for name in rows[0]}))
    assert rated.keys is not None
    for name, totals in rated.classes.items():
        own = [place for place, row in enumerate(rows) if row["class"] == name and rated.priced[place]]
        assert rated.rows_of(name).tolist() == own and totals.bills == len(own)
        assert totals.usage == sum(Fraction(rows[place]["usage"] or 0) for place in own)
        assert sum(totals.components.values()) * 100 == totals.cents


def test_an_unused_number_that_is_the_default_is_not_counted():
    rates = schedule("input months | value: 1", "charge service", "rate service | value: 10.00")
    assert rate(rates, Usage.of({"months": [1, 2, 3, 3, None, "x"]})).unused == {("months", "ALL"): 4}


@pytest.mark.parametrize("name", SCHEDULES)
@SEEDED
@given(st.data())
def test_example_schedules(name, data):
    """A few kinds of customer, each on several rows, so that rows are rated together."""
    fields = inputs(SCHEDULES[name])
    choices = {f.name: st.sampled_from([v for v, _ in f.choices]) for f in fields if not f.numeric}
    numbers = {f.name: st.integers(1, 40) if f.kind == "whole" else FIGURES for f in fields if f.numeric}
    rows = []
    for customer in data.draw(st.lists(st.fixed_dictionaries(choices), min_size=1, max_size=3)):
        blank = dict.fromkeys(data.draw(st.sets(st.sampled_from(list(numbers)), max_size=2)))
        figures = data.draw(st.lists(st.fixed_dictionaries(numbers), min_size=4, max_size=8))
        rows += [customer | each | blank for each in figures]
    agree(SCHEDULES[name], rows)


FORMULAS = st.recursive(
    st.sampled_from(["a", "b", "a", "b", "0.5", "3", "7.5%", "1e9"]),
    lambda inner: st.one_of(
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*/"), inner),
        st.builds("{}({}, {})".format, st.sampled_from(["min", "max"]), inner, inner),
        st.builds("{}({}, {})".format, st.sampled_from(list(WHOLE)), inner, st.integers(-1, 2)),
    ),
    max_leaves=6,
)


@settings(SEEDED, max_examples=120)
@given(
    st.lists(FORMULAS, min_size=4, max_size=4),
    st.sampled_from(["line", "bill"]),
    st.sampled_from(["<", "<=", ">", ">=", "=", "!="]),
    st.lists(st.tuples(FIGURES | st.integers(-9, 0), FIGURES), min_size=3, max_size=12),
)
def test_random_schedules(formulas, rounding, test, figures):
    rates = schedule(
        f"setting rounding | value: {rounding}",
        "input a | minimum: none",
        "input b",
        "charge flow | kind: tiered | quantity: a",
        f"rate flow | value: 1.005 | up_to: {formulas[0]}",
        f"rate flow | value: {formulas[1]}",
        "charge extra | quantity: b",
        f"rate extra | value: {formulas[2]} | when: a{test}{formulas[3]}",
        "rate extra | value: -0.125",
        "charge least | kind: minimum | quantity: flow + extra",
        "rate least | value: 4.445 | when: b<20",
        "rate least | value: -1e15",
    )
    agree(rates, [{"a": a, "b": b} for a, b in figures])


EDGES = st.one_of(st.integers(-(2**63), 2**63 - 1), st.integers(-20, 20), st.integers(2**31, 2**33))


@settings(SEEDED, max_examples=150)
@given(
    st.lists(st.tuples(EDGES, EDGES), min_size=2, max_size=4),
    st.integers(1, 8) | st.integers(1, 2**64),
    st.sampled_from([operator.add, operator.sub, operator.mul, lesser, greater]),
    st.sampled_from(list(WHOLE)),
)
def test_columns_never_wrap(pairs, over, operation, rule):
    a, b = (column(np.array(side, np.int64), over) for side in zip(*pairs, strict=True))
    exact = [to_places(operation(Fraction(x, over), Fraction(y, over) * 3), 0, rule) for x, y in pairs]
    assert summed(to_places(operation(a, b * 3), 0, rule), len(pairs)) == sum(exact)


def test_a_bill_beyond_64_bits_is_refused_and_its_neighbours_are_exact():
    rates = schedule("input usage", "charge flow | quantity: usage * usage", "rate flow | value: 1.01")
    rated = rate(rates, Usage.of({"usage": [3, 4_000_000_000, *[90_000_000] * 20]}))
    assert [str(fault)[:26] for fault in rated.faults] == ["line 3: the bill overflows"]
    assert rated.total.revenue == Decimal("9.09") + 20 * 8_181_000_000_000_000


def test_dividing_by_many_different_numbers():
    rates = schedule("input days", "charge daily", "rate daily | value: 1000000 / days")
    agree(rates, [{"days": days} for days in range(0, 3000, 7)])


def test_totals_by_class_and_component_under_a_drought_cut():
    usage = Usage.of({"cust_class": ["other", "RESIDENTIAL_SINGLE", "commercial"], "usage_ccf": [10, 5, 20]})
    rated = rate(
        SCHEDULES["water"],
        usage,
        fixed={"drought_stage": 2},
        defaults={"meter": 1},
        usage_factor={"other": Fraction(1, 2)},
    )
    other = rated.classes["other"]
    assert (other.bills, other.usage, rated.rows_of("other").tolist()) == (2, 15, [0, 2])
    assert other.components == {
        "Service": Fraction("81.88"),
        "Flow": Fraction("127.80"),
        "Drought": Fraction("12.78"),
    }
    assert rated.cents[1] == 4094 + 3945 + 395
