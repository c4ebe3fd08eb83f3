"""Validation, the CSV, scaling and redlines."""

import re
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import pytest

from agencies.core.errors import BadFile, Refused
from tariffs.engine import price, rate_rows, read_schedule, redline, scaled, validate, write_schedule
from tests.tariffs.rate_examples import RATES, ebmud, schedule

BASE = ("input meter | kind: meter", "input usage", "input zone | kind: choice", "choice zone | value: hill")


@pytest.mark.parametrize(
    ("rows", "fault"),
    [
        (["rate a | value: usge * 2"], "line 7, column value: “usge” is neither .* is “usage” meant"),
        (["rate a | value: b", "charge b", "rate b | value: a"], "column name: .*cycle: . needs . needs"),
        (
            ["rate a | value: 1 | when: meter=1.5", 'rate a | value: 2 | when: meter=1 1/2"'],
            "line 8, column when: .*line 7",
        ),
        (
            ["rate a | value: 1 | when: meter=1, 2", "rate a | value: 2 | when: meter=2.0, 3"],
            "line 8.*same choice",
        ),
        (["rate a | value: 1 | when: usage<=9", "rate a | value: 2 | when: usage<5"], "line 8.*every case"),
        (["rate a | value: 1", "rate a | value: 2 | when: zone=hill"], "line 8.*every case"),
        (["rate a | value: 1", "choice meter | value: 3/4", "choice meter | value: .75"], "line 9.*collides"),
        (["rate a | value: 1 | when: zone=dale"], "line 7, column when: “dale” is not a choice"),
        (["rate a | value: 1 | when: usage"], "is not a condition"),
        (["rate a | value: zone * 2"], "zone is not a number"),
        (["rate a | value: __import__('os')"], "is not a function"),
        (["rate a | value: 2 ** 8"], "“\\*” at character 4"),
        (["rate a | value: 1,5"], "ambiguous"),
        (["rate a | value: " + "(" * 30 + "1" + ")" * 30], "nests at most 20"),
        (["rate a | value: " + "1+" * 200 + "1"], "at most 300"),
        (["rate a | value: 1 | up_to: 5", "rate a | value: 2"], "only tiers have limits"),
        (["rate a | value: 1", "rate z | value: 1"], "line 8, column name: “z” is not a charge"),
        (
            ["rate a | value: 1", "input n | kind: whole | value: 1.5"],
            "line 8, column value: n cannot be 1.5",
        ),
        (["rate a | value: 1", "setting rounding | value: up"], "“up” is not line or bill"),
        (["rate a | value: 1", "input a"], "already the name"),
        ([], "line 6, column name: a has no rate"),
    ],
)
def test_a_fault_is_named_by_line_and_column(rows, fault):
    faults = validate(schedule(*BASE, "charge a", *rows))
    assert any(re.search(fault, str(each)) for each in faults), faults


def test_checking_a_huge_table_of_ranges_is_bounded():
    faults = validate(
        schedule(*BASE, "charge a", *(f"rate a | value: 1 | when: usage<={n}" for n in range(600)))
    )
    assert [fault.cause for fault in faults] == [
        "this charge has too many ranges and lists to check: split it"
    ]


def test_tier_limits_rise_and_the_last_tier_is_open():
    tiers = ["rate a | value: 1 | up_to: 9", "rate a | value: 2 | up_to: 5"]
    faults = validate(schedule(*BASE, "charge a | kind: tiered | quantity: usage", *tiers))
    assert [(fault.line, fault.column) for fault in faults] == [(8, "up_to")] * 2


@pytest.mark.parametrize("path", sorted(RATES.glob("*.csv")), ids=lambda path: path.stem)
def test_export_reads_back_the_same(path):
    rates = read_schedule(path.read_bytes())
    assert read_schedule(write_schedule(rates).encode()) == rates


def test_the_manuals_example_gives_its_stated_bill():
    manual = (Path(__file__).parents[3] / "docs" / "schedule-format.md").read_text(encoding="utf-8")
    rates = read_schedule(manual.split("```csv\n")[1].split("```")[0].encode())
    assert price(rates, {"meter": "5/8", "usage": 5}).total == Decimal("66.30")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("table,name,value,rte\n", "line 1, column rte: unknown column"),
        ("table,name,value\nfee,a,1\n", "line 2, column table"),
        ("table,name,value\ncharge,a,1\n", "line 2, column value: charge rows leave this column empty"),
        ("table,name,value\n", "at least one billed charge"),
        ("table;name;value\ncharge;a;\nrate;a;1,234\n", "line 3, column value: .*ambiguous"),
    ],
)
def test_a_bad_file(text, message):
    with pytest.raises(BadFile, match=f"a.csv: .*{message}"):
        read_schedule(text.encode(), "a.csv")


MIXED = schedule(
    *("charge fee", "rate fee | value: 73", "charge energy", "rate energy | value: 0.0918"),
    *("charge cap", "rate cap | value: up to 101", "charge late", "rate late | value: 1.5%"),
    *("charge days | use: figure", "rate days | value: 30"),
)


@pytest.mark.parametrize(
    ("options", "values"),
    [
        ({}, "76.65 0.0964 up to 106.05 1.5% 30"),
        ({"charges": ["fee"], "step": Decimal("0.25")}, "76.75 0.0918 up to 101 1.5% 30"),
        ({"charges": ["fee", "cap"], "step": Decimal(5), "direction": "up"}, "80 0.0918 up to 110 1.5% 30"),
        ({"charges": ["fee"], "step": Decimal(1), "direction": "down"}, "76 0.0918 up to 101 1.5% 30"),
    ],
)
def test_scaling_moves_only_dollars(options, values):
    assert " ".join(rate.value for rate in scaled(MIXED, 5, **options).rates) == values


def test_a_charge_without_dollars_cannot_be_scaled():
    with pytest.raises(Refused, match="choose fee, energy or cap"):
        scaled(MIXED, 5, ["late"])


def test_the_redline_matches_rates_by_meaning():
    head = (*BASE, "charge a")
    old = schedule(
        *head,
        "rate a | value: 10 | when: meter=1.5",
        "rate a | value: 5 | when: meter=1",
        "rate a | value: 7 | when: meter=3",
    )
    new = schedule(
        *head,
        'rate a | value: 11 | when: meter=1 1/2"',
        "rate a | value: 9 | when: meter=2",
        "rate a | value: 7.00 | when: meter=3",
    )
    assert [
        (c.detail, c.status, c.old, c.new, c.share) for c in redline(old, new.with_settings(rounding="bill"))
    ] == [
        ("1-1/2 inch", "changed", "$10.00", "$11.00", Fraction(1, 10)),
        ("2 inch", "added", "", "$9.00", None),
        ("1 inch", "removed", "$5.00", "", None),
        ("", "added", "", "bill", None),
    ]
    assert redline(old, old) == []


def test_rates_in_words():
    row = [row for row in rate_rows(ebmud("water", 2026)) if row.charge == "flow"][1]
    assert (row.applies, row.tier, row.text) == (
        "Single-family residential",
        "Tier 2: over 7, up to 16 CCF",
        "$9.15",
    )


def test_a_rate_table_leaves_out_a_list_of_every_class_and_the_rounding_of_a_budget():
    rates = schedule(
        *("input class | kind: choice", "choice class | value: a", "choice class | value: b"),
        *("input usage", "input budget", "charge flow | kind: tiered | quantity: usage | unit: CCF"),
        "rate flow | when: class=a, b | up_to: round_even(125% * budget) | value: 2",
        "rate flow | when: class=a, b | value: 3",
    )
    first, _ = rate_rows(rates)
    assert (first.applies, first.tier) == ("", "Tier 1: up to 125% × budget CCF")
    assert first.basis == "tier limits are rounded to whole units"
