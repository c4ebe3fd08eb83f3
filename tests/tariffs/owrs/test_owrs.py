"""OWRS, on made-up files. Each expected bill is worked out from the specification."""

import re
from decimal import Decimal
from itertools import product

import pytest

from agencies.core.errors import BadFile, Refused
from tariffs.engine import Unpriced, price, read_schedule, write_schedule
from tariffs.owrs import read_owrs, write_owrs
from tests.tariffs.rate_examples import OWRS, ebmud

RATES = read_owrs(OWRS.encode())
GARDEN = {"cust_class": "GARDEN", "hhsize": 4, "et_amount": 5, "irr_area": 2000}


def one_class(fields, columns=()):
    return read_owrs(f"rate_structure:\n  A: {{{fields}}}\n  B: {{bill: 1}}".encode(), columns=columns)


def bill(rates, **answers):
    return str(price(rates, {"cust_class": "A"} | answers).total)


def test_metadata_and_lines():
    assert (RATES.setting("effective"), RATES.setting("rounding")) == ("2025-07-01", "bill")
    lines = price(RATES, {"cust_class": "HOME", "meter_size": "1.5", "usage_ccf": 13}).lines
    assert [(line.label, line.quantity, str(line.amount)) for line in lines] == [
        ("Service charge", 1, "30.00"),
        ("Commodity charge, tier 1", 9, "18.00"),
        ("Commodity charge, tier 2", 4, "12.50"),
    ]


def test_customers_of_one_class_keep_their_own_tier_lists():
    bills = [bill(RATES, cust_class="SHOP", meter_size=size, usage_ccf=400) for size in ("5/8", 1, 1.5)]
    assert bills == ["707.00", "808.00", "606.00"]


def test_a_budget_rounds_each_term_and_a_second_charge_has_its_own_suffix():
    # indoor 9.63 is 10, outdoor 5.80 is 6: 10 × 1 + 6 × 2 + 8 × 4 + 16 × 8, and 10 × 0.50 for drought
    assert bill(RATES, **GARDEN, usage_ccf=40) == "187.00"


@pytest.mark.parametrize(
    ("fields", "answers", "total"),
    [
        ("budget: 50, tier_starts: [0, 115%], tier_prices: [0, 1], commodity_charge: Budget", {}, "42.00"),
        ("budget: 50, tier_starts: [0, 113%], tier_prices: [0, 1], commodity_charge: Budget", {}, "44.00"),
        (
            "budget: x*0.4, tier_starts: [0, 100%], tier_prices: [0, 1], commodity_charge: Budget",
            {"x": 26},
            "90.00",
        ),
        ("tier_starts: [0, 10], tier_prices: [0, 1], commodity_charge: Budget", {}, "90.00"),
        ("tier_starts: [5, 50, 20], tier_prices: [0, 9, 1], commodity_charge: Tiered", {}, "51.00"),
        ("tier_starts: [0, n*8], tier_prices: [0, 1], commodity_charge: Tiered", {"n": 2}, "85.00"),
        ("tier_starts: 0, tier_prices: [2], commodity_charge: Tiered", {"usage_ccf": -4}, "0.00"),
        ("tier_starts: [0, 3], tier_prices: [1, 2], commodity_charge: TIERED", {"usage_ccf": 4}, "6.00"),
        (
            "budget: 3, tier_starts: [0, 100%], tier_prices: [1, 2], commodity_charge: budget",
            {"usage_ccf": 4},
            "5.00",
        ),
        (
            "sewer_tier_starts: [0, 91], sewer_tier_prices: [0, 1], sewer_charge: Tiered, "
            "commodity_charge: sewer_charge",
            {},
            "10.00",
        ),
        ("commodity_charge: {depends_on: lot, area_starts: [1, 300], values: [7, 6]}", {"lot": 300}, "6.00"),
        ("commodity_charge: {depends_on: low, values: [Yes: 1, No: 2]}", {"low": "TRUE"}, "1.00"),
        (
            'commodity_charge: {depends_on: [zone, meter_size], values: {1|1|1/2": 3, 1|1/2": 4}}',
            {"zone": 1, "meter_size": 0.5},
            "4.00",
        ),
        ("commodity_charge: {depends_on: n, values: {1: n*3, 2: n*5}}", {"n": 2}, "10.00"),
        ("commodity_charge: {depends_on: cust_class, values: {Z: 1, A: 8}}", {}, "8.00"),
        ("commodity_charge: {depends_on: zone, values: {a): 1, 'b, c': 9}}", {"zone": "b, c"}, "9.00"),
        ("rate: &r 0.12345, again: *r, commodity_charge: usage_ccf*again, unused: ((", {}, "12.35"),
    ],
)
def test_fields(fields, answers, total):
    assert bill(one_class(f"{fields}, bill: commodity_charge"), **{"usage_ccf": 100} | answers) == total


def test_a_column_overrides_the_field_of_its_name_where_it_is_not_blank():
    rates = one_class("days: 30, fee: 2*days, bill: fee", columns=["Days"])
    assert (bill(rates, days=31), bill(rates, days="")) == ("62.00", "60.00")


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ("fee: 1", "line 2 of the rate file: the class has no bill"),
        ("a: b, b: a, bill: a", "cycle"),
        ("bill: system(1)", "“system” is not a function"),
        ("tier_starts: 0, tier_prices: 1, a: Tiered, b: Tiered, bill: a+b", "b needs tier prices of its own"),
        ("bill: pi", "pi is missing"),
        ("tier_starts: [0, 5], tier_prices: [1], fee: Tiered, bill: fee", "2 tier starts do not go with 1"),
        ('bill: {depends_on: meter_size, values: {1.5: 1, 1 1/2": 2}}', "collide"),
    ],
)
def test_a_broken_class_refuses_only_its_own_customers(fields, cause):
    rates = one_class(fields)
    assert bill(rates, cust_class="B") == "1.00"
    with pytest.raises(Unpriced, match=cause):
        bill(rates, usage_ccf=1)


def test_a_charge_that_the_bill_leaves_out_is_noted_and_not_added():
    rates = one_class("drought_charge: 5, bill: 2")
    assert bill(rates) == "2.00"
    assert "drought_charge" in rates.setting("note")


BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{n}: &a{n} [{f'*a{n - 1}, ' * 9}]\n" for n in range(1, 12))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the file is empty"),
        ("- 1\n- 2", "line 1: an OWRS file needs a rate_structure"),
        ("a:\n  b: 1\n\tc: 2", "line 3, column 1: .* tab"),
        ("a:\n  - 1\n  b: 2", "line 3, column 3: this is not valid YAML"),
        ("a: 1\nb: 2\na: 3", "line 3: the key “a” is repeated with another value; it is first on line 1"),
        ("a: !!python/object:os.system x", "line 1: the tag"),
        ("a: &a [*a]", "line 1: the alias"),
        (BOMB, "line 6: .*aliases are expanded"),
        ("a: " + "[" * 50, "line 1: the file nests more than 20"),
        ("a: 1\n---\nb: 2", "line 3: a second document"),
        ("a: 1\nb: \x07", "line 2: the control character"),
        ("rate_structure:\n  A:\n    bill: 1 +", "line 3: the formula ends"),
    ],
    ids=range(12),
)
def test_a_broken_file_gets_its_line_and_cause(text, message):
    with pytest.raises(BadFile, match=f"^x.owrs: {message}"):
        read_owrs(text.encode(), "x.owrs")


def test_an_import_survives_export_as_csv_and_as_owrs():
    assert read_schedule(write_schedule(RATES).encode()) == RATES
    again = read_owrs(write_owrs(RATES).encode())
    for kind, size, usage in product(("HOME", "SHOP", "GARDEN"), ("5/8", "1", "1.5"), (0, "17.5", 250)):
        answers = GARDEN | {"cust_class": kind, "meter_size": size, "usage_ccf": usage}
        assert price(again, answers).total == price(RATES, answers).total


def test_ebmud_water_exports_and_says_what_differs():
    text = write_owrs(ebmud("water", 2026))
    assert re.search("^# .*rounds each line", text, re.MULTILINE)
    rates = read_owrs(text.encode(), columns=["months", "elevation_band"])
    home = {"cust_class": "single-family", "meter_size": "5/8"}
    assert price(rates, home | {"usage_ccf": 5}).total == Decimal("66.30")
    assert price(rates, home | {"usage_ccf": 38, "months": 2, "elevation_band": 2}).total == Decimal("441.10")


def test_what_owrs_cannot_express_is_named():
    with pytest.raises(Refused) as refusal:
        write_owrs(ebmud("wastewater", 2026))
    assert (
        "Minimum monthly treatment charge does not fit: OWRS has no minimum charge." in refusal.value.reasons
    )
