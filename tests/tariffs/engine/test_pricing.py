from datetime import date
from decimal import Decimal
from fractions import Fraction

import pytest

from agencies.core.errors import Missing
from tariffs.engine import (
    NeedsAnswer,
    NeedsEstimate,
    Unpriced,
    meter_key,
    price,
    price_period,
    questions,
    value_of,
)
from tests.tariffs.rate_examples import ebmud, schedule, versions

WATER = ebmud("water", 2026)
HOME = {"class": "single-family", "meter": "5/8", "usage": 20}
FEES = schedule(
    "input class | kind: choice",
    "input meter | kind: meter",
    "input old | kind: meter",
    "input gpd",
    "input hours",
    "charge table | use: price",
    "rate table | when: class=home; meter=3/4 | value: 100",
    "rate table | when: class=home; meter=1 | value: 150",
    "rate table | when: class=shop; meter<=1 1/2 | value: $1,000",
    "rate table | when: class=shop | value: max(2 * gpd, 1000)",
    "rate table | when: class=cottage | value: not priced | label: A {class} goes to staff",
    "charge capacity",
    "rate capacity | value: table",
    "charge credit | when: old is given",
    "rate credit | value: -min(capacity, table(meter=old))",
    "charge install | when: class=shop",
    "rate install | value: at cost",
    "charge review | when: hours is given | quantity: hours | unit: hour",
    "rate review | value: up to 80",
)


def total(rates, **answers):
    return str(price(rates, answers).total)


def test_a_line_has_quantity_rate_amount_working_and_clause():
    line = price(WATER, HOME).lines[2]
    assert (line.label, line.quantity, line.rate) == ("Water flow charge, tier 2", 9, Decimal("9.15"))
    assert (line.amount, line.clause) == (Decimal("82.35"), "Schedule A, C")
    assert line.working == "9 CCF × $9.15 (Single-family residential; over 7, up to 16 CCF)"


@pytest.mark.parametrize(
    "typed",
    ["1.5", '1 1/2"', "1-1/2 inch", "1½”", '1|1/2"', "1_1/2", "3/2", "1.50 in.", "1.5in", "1 1/2-inch"],
)
def test_a_meter_size_matches_however_it_is_typed(typed):
    assert meter_key(typed) == "1-1/2"


def test_a_5_8_by_3_4_meter_is_a_5_8():
    assert price(WATER, HOME | {"meter": '5/8" x 3/4"'}).total == price(WATER, HOME).total


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("1 + 2 * 3 - -4 / 8", "7.5"),
        ("(1 + 2) × 10%", "0.3"),
        ("1 / 3 * 3 - 8 / 2 / 2", "-1"),
        ("round(2.5) + round(-0.125, 2)", "2.87"),
        ("round_even(2.5) + floor(-0.5) + ceil(101, -1)", "111"),
        ("max(1, min(7, 5, 6), 2)", "5"),
    ],
)
def test_formulas_are_exact(formula, value):
    rates = schedule("setting rounding | value: bill", "charge a", f"rate a | value: {formula}")
    assert value_of(rates, "a", {}) == Fraction(value)


def test_rounding_per_line_or_per_bill():
    rates = schedule("charge a", "rate a | value: 1.005", "charge b", "rate b | value: 2.005")
    assert total(rates) == "3.02"
    once = price(rates.with_settings(rounding="bill"), {})
    assert [str(line.amount) for line in once.lines] == ["1.01", "2.01", "-0.01"]
    assert once.total == Decimal("3.01")


def test_a_period_that_spans_a_change_is_prorated_by_days_or_takes_its_end():
    dated, shop = versions("ebmud-water"), {"class": "other", "meter": 1, "usage": 10}
    period = date(2026, 6, 21), date(2026, 7, 20)
    bill = price_period(dated, shop, *period)
    assert [str(line.amount) for line in bill.lines] == ["13.65", "28.40", "29.07", "60.47"]
    at_end = [(start, rates.with_settings(proration="end")) for start, rates in dated]
    assert price_period(at_end, shop, *period).total == Decimal("134.30")
    with pytest.raises(Missing, match="No rates are in force on June 30, 2024"):
        price_period(dated, shop, date(2024, 6, 30), date(2024, 7, 29))


def test_a_seasonal_rate_takes_the_month_of_the_last_day():
    rates = schedule(
        "input month", "charge a", "rate a | when: month=6, 7, 8 | value: 5", "rate a | value: 3"
    )
    bills = [price_period([(date.min, rates)], {}, date(2025, 5, 2), date(2025, m, 20)) for m in (5, 6)]
    assert [bill.total for bill in bills] == [3, 5]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"class": ""},
            "class is missing: choose single-family, multi-family, other, recycled or private-fire",
        ),
        ({"meter": "7"}, "meter cannot be “7”: choose 5/8, 3/4, 1, 1-1/2"),
        ({"usage": "-1"}, "usage cannot be -1: give a number"),
        ({"usage": "NaN"}, "not a number"),
        ({"usge": "1"}, "“usge” is not an input of this schedule"),
        ({"usage": "1e25"}, "overflows"),
    ],
)
def test_bad_answers(change, message):
    with pytest.raises(Unpriced, match=message):
        price(WATER, HOME | change)


def test_every_missing_input_is_named_at_once():
    with pytest.raises(NeedsAnswer) as refusal:
        price(WATER, {"class": "other"})
    assert [reason.split()[0] for reason in refusal.value.reasons] == ["meter", "usage"]


def test_an_impossible_combination_lists_the_choices_and_is_never_zero():
    with pytest.raises(Unpriced, match="no rate for class home, meter 2: for meter choose 3/4 or 1"):
        price(FEES, {"class": "home", "meter": 2})
    with pytest.raises(Unpriced, match="A cottage goes to staff"):
        price(FEES, {"class": "cottage"})


def test_one_table_serves_a_charge_and_its_credit():
    assert price(FEES, {"class": "home", "meter": 1, "old": 0.75}).total == 50
    with pytest.raises(Unpriced) as refusal:
        price(FEES, {"class": "home", "meter": 1, "old": 2})
    assert refusal.value.input == "old"


@pytest.mark.parametrize("estimate", ["", "0"])
def test_at_cost_needs_an_estimate(estimate):
    shop = {"class": "shop", "meter": 1, "install_estimate": estimate}
    with pytest.raises(NeedsEstimate):
        price(FEES, shop)
    assert price(FEES, shop, partial=True).pending == ("Install",)
    assert price(FEES, shop | {"install_estimate": "$250"}).total == 1250


def test_an_up_to_price_may_be_lowered_but_not_raised():
    assert price(FEES, {"hours": 2}, only=["review"]).total == 160
    assert price(FEES, {"hours": 2, "review_estimate": 50}, only=["review"]).total == 100
    with pytest.raises(Unpriced, match="at most 80"):
        price(FEES, {"hours": 2, "review_estimate": 81}, only=["review"])


def test_questions_follow_the_answers():
    def asked(ahead=False, **answers):
        return [field.name for field in questions(FEES, answers, only=["capacity", "install"], ahead=ahead)]

    assert asked() == ["class"]
    assert asked(ahead=True) == ["class", "meter", "gpd", "install_estimate"]
    assert asked(cust_class="shop", meter=1) == ["class", "meter", "install_estimate"]
    assert "gpd" in asked(cust_class="shop", meter=2)
    assert questions(FEES, {"class": "home"})[1].choices == [("3/4", "3/4 inch"), ("1", "1 inch")]


def test_runaway_arithmetic_is_refused():
    squares = [row for n in range(25) for row in (f"charge c{n}", f"rate c{n} | value: c{n + 1} * c{n + 1}")]
    with pytest.raises(Unpriced, match="300 digits"):
        total(schedule(*squares, "charge c25", "rate c25 | value: 7"))
    forks = [
        row
        for n in range(25)
        for row in (f"charge c{n}", f"rate c{n} | value: c{n + 1}(x=1) + c{n + 1}(x=2)")
    ]
    with pytest.raises(Unpriced, match="at most 200 times"):
        total(schedule("input x", *forks, "charge c25", "rate c25 | value: x"), x=1)
    with pytest.raises(Unpriced, match="divides by zero"):
        total(schedule("input x", "charge a", "rate a | value: 1 / x"), x=0)


def test_a_choice_may_be_given_by_its_label_unless_two_share_it():
    zones = [
        f"choice zone | value: {n} | label: {label}" for n, label in enumerate(["Hill top", "Low", "Low"])
    ]
    rates = schedule("input zone | kind: choice", *zones, "charge lift", "rate lift | value: zone + 3")
    assert price(rates, {"zone": "hill top"}).total == 3
    with pytest.raises(Unpriced, match="choose 0, 1 or 2"):
        price(rates, {"zone": "Low"})


@pytest.mark.parametrize(
    "typed",
    [
        {"usage": "20 CCF", "elevation_band": "Band 2"},
        {"usage": "20hcf", "elevation_band": "elevation #2"},
        {"Water used (HCF)": "20", "Elevation band": "2"},
    ],
)
def test_an_answer_may_carry_its_own_unit_or_name(typed):
    # 26.85 + 7 × 7.89 + 9 × 9.15 + 4 × 10.79 + 20 × 1.25
    assert price(WATER, {"Customer class": "single-family", "meter": "5/8"} | typed).total == Decimal(
        "232.59"
    )


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ({"usage": "20 kgal"}, "is not a number"),
        ({"usage": "CCF"}, "“CCF” is not a number"),
        ({"elevation_band": "Stage 2"}, "choose 1, 2 or 3"),
        ({"elevation_band": "Band 4"}, "choose 1, 2 or 3"),
        ({"meter": "8-May"}, "a spreadsheet has made a date"),
        ({"meter": "1/1/2002"}, "a spreadsheet has made a date"),
    ],
)
def test_another_unit_or_name_is_refused(typed, cause):
    with pytest.raises(Unpriced, match=cause):
        price(WATER, HOME | typed)


@pytest.mark.parametrize(
    ("when", "message"),
    [("flag=1; zone=a", "for zone choose a"), ("flag>1; zone=b", "Fee has no rate for lot 7")],
)
def test_a_refusal_names_the_answers_and_no_working_figure(when, message):
    rates = schedule(
        *("input lot", "input zone | kind: choice", "choice zone | value: a", "choice zone | value: b"),
        *("charge flag | use: figure", "rate flag | value: min(lot, 1)"),
        *("charge fee | label: Fee", f"rate fee | when: {when} | value: 5"),
    )
    with pytest.raises(Unpriced) as refusal:
        price(rates, {"lot": 7, "zone": "b"})
    assert "flag" not in str(refusal.value) and "lot 7" in str(refusal.value)
    assert message in str(refusal.value)
