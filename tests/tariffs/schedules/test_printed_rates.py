"""Printed tables show all that moves a bill, and the engine says what it does not use."""

from contextlib import suppress
from dataclasses import replace
from datetime import date
from decimal import Decimal
from itertools import product

import pytest

from agencies.core.errors import Refused
from tariffs.engine import Schedule, inputs, price, price_period, validate
from tariffs.owrs import read_owrs
from tariffs.schedules.forms import AnswersForm
from tariffs.schedules.wording import rate_tables
from tests.tariffs.rate_examples import OWRS, ebmud, schedule

CHANGES = {
    "value": lambda text: [f"({text}) * 2", f"max({text}, 1000)", "not priced", "2"],
    "when": lambda text: ["", f"{text}; usage>6", f"{text}; usage_ccf>6"],
    "up_to": lambda text: [f"({text}) + 1", f"floor({text})"] if text else [],
    "quantity": lambda text: ["", f"min({text}, 3)", "months", "usage", "usage_ccf"],
    "scale": lambda text: ["", "2"],
    "kind": lambda text: ["minimum", "flat"],
    "use": lambda text: ["price", "billed"],
}


def mutants(tables, most=2):
    """Each small change to the first rows under each name, and each swap of two neighboring rates."""
    rows, seen = list(tables.rows()), []
    for place, row in enumerate(rows):
        seen.append((row.table, row.name))
        if row.table == "choice" or seen.count(seen[-1]) > most:
            continue
        for column in sorted(CHANGES.keys() & set(row.columns())):
            for text in ["bill"] if row.table == "setting" else CHANGES[column](getattr(row, column)):
                yield Schedule.of([*rows[:place], replace(row, **{column: text}), *rows[place + 1 :]])
        if row.table == "rate" and place + 1 < len(rows):
            yield Schedule.of([*rows[:place], rows[place + 1], row, *rows[place + 2 :]])


def customers(tables):
    for turn, usage in product(range(5), ("4.5", "41")):
        yield {
            f.name: usage
            if f.numeric and f.kind != "whole"
            else f.choices[turn % len(f.choices)][0]
            if f.choices
            else "2"
            for f in inputs(tables)
            if turn % 2 or not f.default
        }


def bills(tables, cases):
    totals = []
    for case in cases:
        totals.append(None)
        with suppress(Refused):
            totals[-1] = price(tables, case).total
    return totals


def unseen_changes(tables, changed):
    """Returns how many of the changed schedules move a bill, and those of them that print the same."""
    cases, printed = list(customers(tables)), rate_tables([("Rates", tables)])
    before = bills(tables, cases)
    moved = [each for each in changed if not validate(each) and bills(each, cases) != before]
    return len(moved), [
        set(each.rows()) - set(tables.rows()) for each in moved if rate_tables([("Rates", each)]) == printed
    ]


@pytest.mark.parametrize("name", ["water", "wastewater", "owrs"])
def test_any_change_that_moves_a_bill_changes_its_table(name):
    tables = read_owrs(OWRS.encode()) if name == "owrs" else ebmud(name, 2026)
    moved, unseen = unseen_changes(tables, list(mutants(tables))[::3])
    assert moved > 10 and unseen == []


def cells(*versions):
    grids = rate_tables([(str(number), each) for number, each in enumerate(versions)])
    return [row.cells for grid in grids for row in grid.rows]


def test_formulas_conditions_and_caps_are_printed():
    tables = schedule(
        *("input usage | unit: CCF", "charge service", "rate service | value: 24.94*3.33"),
        *("charge tax | when: usage>10", "rate tax | value: 10% * service + 2.50"),
        *("charge flow | quantity: min(usage, 9) | unit: CCF", "rate flow | value: 2"),
    )
    assert cells(tables) == [
        ("Service", "", "$83.0502 (24.94 × 3.33)"),
        ("Tax\nApplies when: Usage over 10 CCF.", "", "10% × service + 2.50"),
        ("Flow\nCharged on: the lesser of usage and 9.", "per CCF", "$2.00"),
    ]


def test_rows_that_one_version_merges_are_filled_in_for_both():
    head = "input meter | kind: meter", "charge service"
    old = schedule(*head, "rate service | when: meter=5/8, 3/4 | value: 10", "rate service | value: 30")
    new = schedule(
        *head,
        *(
            f"rate service | when: meter={size} | value: {rate}"
            for size, rate in (("5/8", 11), ("3/4", 12), (1, 20))
        ),
        "rate service | value: 33",
    )
    assert [row[1:] for row in cells(old, new)] == [
        *(("$10.00", "$11.00"), ("$10.00", "$12.00"), ("$30.00", "$20.00"), ("$30.00", "$33.00"))
    ]


def tiers(*limits):
    return schedule(
        *(
            "input usage",
            "charge service",
            "rate service | value: 20",
            "charge flow | kind: tiered | quantity: usage",
        ),
        *(f"rate flow | up_to: {limit} | value: {rate}" for limit, rate in zip(limits, (3, 5), strict=True)),
        "rate flow | value: 8",
    )


@pytest.mark.parametrize("limits", [("0-6", "7-18"), ("1 to 6", "6–18"), ("6", "6.01 - 18 CCF")])
def test_a_range_is_read_as_a_range(limits):
    assert not validate(tiers(*limits))
    assert price(tiers(*limits), {"usage": 10}).total == Decimal(20 + 6 * 3 + 4 * 5)


@pytest.mark.parametrize(
    ("limits", "cause"),
    [
        (("0-6", "9-18"), "between 6 and 9"),
        (("0-6", "4-18"), "overlaps"),
        (("0", "18"), "above zero"),
        (("-6", "18"), "above zero"),
        (("6", "20-18"), "backwards"),
        (("6", "2025-07-18"), "made the date"),
    ],
)
def test_limits_that_cannot_be_meant_are_refused(limits, cause):
    (fault,) = validate(tiers(*limits))
    assert cause in fault.cause and fault.column == "up_to"


def test_an_unused_answer_and_a_long_period_are_named():
    sewer, house = ebmud("wastewater", 2026), {"class": "single-family", "usage": "4"}
    assert price(sewer, house).notes == ()
    assert "Dwellings: “3” is not used" in price(sewer, house | {"dwellings": "3"}).notes[0]
    assert "Dwellings: “3” is not used" in AnswersForm([sewer], house | {"dwellings": "3"}).passed_over[0]
    period = date(2025, 7, 1), date(2025, 8, 31)
    assert "62 days, but is billed as 1 month" in price_period([(period[0], sewer)], house, *period).notes[0]
    assert price_period([(period[0], sewer)], house | {"months": 2}, *period).notes == ()


def test_the_calculator_offers_a_choice_that_only_a_proposal_has():
    old, new = (
        schedule(
            "input zone | kind: choice",
            "charge fee",
            *(f"rate fee | when: zone={z} | value: 1" for z in zones),
        )
        for zones in ("ab", "abc")
    )
    assert [value for value, _ in AnswersForm([old, new], None).fields["zone"].widget.choices] == ["", *"abc"]


def test_an_owrs_tier_that_holds_no_water_is_left_out():
    tables = read_owrs(OWRS.replace("[0, 10, 21]", "[0, 1, 21]").encode())
    home = {"cust_class": "HOME", "meter_size": "1", "usage_ccf": 8}
    assert price(tables, home).total == Decimal("17.5") + 8 * Decimal("3.125")
