"""EBMUD's FY2026 report on charges outside Proposition 218, Appendices B and C."""

import csv
from dataclasses import replace
from decimal import Decimal as D
from pathlib import Path

import pytest

import portal
from agencies.core.errors import Refused
from agencies.core.quantities.figures import rounded
from tariffs.fees.rules import wastewater_capacity, water_capacity
from tariffs.fees.rules.valuation import Asset
from tariffs.fees.rules.wastewater_capacity import WastewaterStudy
from tariffs.fees.rules.water_capacity import Region, WaterStudy


def rows(name, study):
    text = (Path(portal.__file__).parent / f"examples/fees/studies/study-{name}.csv").read_text()
    return [row for row in csv.DictReader(text.splitlines()) if row["study"] == study]


def assets(study):
    return tuple(
        Asset(
            row["account"],
            row["description"],
            D(row["replacement_cost"]),
            D(row["depreciation"] or 0),
            row["regional"] == "yes",
        )
        for row in rows("assets", study)
    )


def factors(study):
    found = {}
    for row in rows("factors", study):
        found.setdefault(row["account"], {})[row["part"]] = D(row["percent"])
    return found


def whole(figures):
    return [rounded(figure, 0) for figure in figures]


def within(dollars, figures, printed):
    return all(abs(figure - value) <= dollars for figure, value in zip(figures, printed, strict=True))


WATER = WaterStudy(
    assets("water-2026"),
    reserves=D(131_642_000),
    debt=D(2_601_236_000),
    regions=(
        Region("1", D(114), D(2_649_585_741)),
        Region("2", D(22), D(1_282_646_583)),
        Region("3", D(51), D(1_785_240_772)),
    ),
    factors=factors("water-2026"),
    supply_projects={str(cost): D(cost * 10**6) for cost in (59, 34, 41, 60, 138)},
    new_demand_mgd=D("27.6"),
)
BY_FACTORS = replace(WATER, regions=tuple(replace(region, stated_value=None) for region in WATER.regions))
WASTEWATER = WastewaterStudy(
    assets("wastewater-2026"),
    reserves=D(53_481_000),
    debt=D(348_940_000),
    factors=factors("wastewater-2026")[""],
    influent={"flow": D(20_983_276), "cod": D(106_264_585), "tss": D(41_790_303)},
)


def test_tables_2_1_and_2_3_the_printed_assets_add_up_to_a_dollar_less_than_their_total():
    value = water_capacity.derive(WATER).value
    assert (value.assets, value.net) == (15_027_425_037 - 1, 12_557_831_037 - 1)
    assert rounded(value.net_share * 100, 1) == D("83.6")


def test_table_2_4_net_values_are_within_two_dollars():
    result = water_capacity.derive(WATER)
    nets = [unit.net_value for unit in (result.system_wide, *result.regional.values())]
    assert within(2, nets, [7_779_962_512, 2_214_155_118, 1_071_857_556, 1_491_855_851])


def test_tables_2_5_and_2_6_unit_charges():
    result = water_capacity.derive(WATER)
    units = (result.system_wide, *result.regional.values(), result.future_supply)
    assert whole(unit.rate for unit in units) == [4160, 1942, 4872, 2925, 1203]
    assert (result.system_wide.demand_mgd, result.future_supply.net_value) == (187, 332_000_000)


def test_table_2_2_is_too_rounded_by_2_dollars_in_region_1_and_8_in_region_2():
    """The factors are printed to 0.1%, so only Table 2-4's regional values give the printed unit charges."""
    regional = water_capacity.derive(BY_FACTORS).regional.values()
    assert whole(unit.rate for unit in regional) == [1942 + 2, 4872 - 8, 2925]
    assert sum(unit.replacement_value for unit in regional) == 5_717_473_096


def test_table_2_7_totals_with_region_3_put_right():
    """Region 3 is printed as $8,258 from a misprinted $2,895; the schedule's own charges use $2,925."""
    result = water_capacity.derive(WATER)
    assert [result.connection(region, D(100))[0] for region in "123"] == [7306, 10235, 8289]


@pytest.mark.parametrize(
    ("region", "gpd", "component", "printed"),
    [
        ("1", 190, "all", 13881),
        ("2", 95, "all", 9724),
        ("3", 460, "all", 38127),
        ("1", 246, "future-supply", 2959),
    ],
)
def test_a_connection_pays_the_unrounded_unit_charges_on_its_demand(region, gpd, component, printed):
    assert water_capacity.derive(WATER).connection(region, D(gpd), component)[0] == printed


def test_tables_6_1_and_6_2_the_printed_assets_give_a_dollar_less_than_their_total():
    value = wastewater_capacity.derive(WASTEWATER).value
    assert (value.assets, value.net) == (1_116_749_952 - 1, 821_290_952 - 1)


def test_tables_6_3_to_6_6_unit_costs():
    """The factors are Table 6-3's dollars as percentages to six places, which is good to $5."""
    units = wastewater_capacity.derive(WASTEWATER).units.values()
    assert whole(unit.share * 100 for unit in units) == [40, 21, 38]
    assert within(5, [unit.value for unit in units], [330_083_859, 175_308_114, 315_898_979])
    assert [str(rounded(unit.exact, 4)) for unit in units] == ["15.7308", "1.6497", "7.5591"]


def test_table_6_3s_printed_percentages_miss_by_under_a_fifth_of_a_cent_and_give_the_same_rates():
    printed = {"infiltration": D("44.46"), "flow": D("22.32"), "cod": D("11.85"), "tss": D("21.36")}
    units = wastewater_capacity.derive(replace(WASTEWATER, factors=printed)).units.values()
    assert within(D("0.002"), [rounded(u.exact, 4) for u in units], [D("15.7308"), D("1.6497"), D("7.5591")])
    assert [str(unit.rate) for unit in units] == ["15.73", "1.65", "7.56"]


@pytest.mark.parametrize(
    ("loads", "parts", "fee"),
    [
        ((84, 374, 157), [1321, 617, 1187], 3125),
        ((59, 262, 110), [928, 432, 832], 2192),
        ((46, 205, 86), [724, 338, 650], 1712),
    ],
)
def test_tables_6_7_fees_per_dwelling(loads, parts, fee):
    result = wastewater_capacity.derive(WASTEWATER)
    yearly = dict(zip(("flow", "cod", "tss"), loads, strict=True))
    assert whole(result.parts(yearly).values()) == parts
    assert result.connection(yearly)[0] == fee


# The report omits the tables of strength. These pounds per CCF are the six figures that fit
# all 27 cells of Tables 6-12 to 6-14, so this tests the method and not those inputs.
POUNDS = {"low": ("4.3072", "1.6355"), "medium": ("12.2221", "4.67555"), "high": ("51.5555", "5.1188")}


@pytest.mark.parametrize(
    ("ccf", "strength", "parts", "fee"),
    [
        (132, "low", [2076, 938, 1632], 4647),
        (132, "medium", [2076, 2662, 4666], 9404),
        (132, "high", [2076, 11229, 5108], 18413),
        (347, "low", [5458, 2466, 4290], 12215),
        (347, "medium", [5458, 6998, 12265], 24722),
        (347, "high", [5458, 29518, 13428], 48405),
        (676, "low", [10633, 4804, 8358], 23796),
        (676, "medium", [10633, 13633, 23895], 48161),
        (676, "high", [10633, 57505, 26160], 94298),
    ],
)
def test_tables_6_11_to_6_14_non_residential_fees(ccf, strength, parts, fee):
    result = wastewater_capacity.derive(WASTEWATER)
    cod, tss = POUNDS[strength]
    yearly = {"flow": ccf, "cod": ccf * D(cod), "tss": ccf * D(tss)}
    assert whole(result.parts(yearly).values()) == parts
    assert result.connection(yearly)[0] == fee


@pytest.mark.parametrize(
    ("study", "cause"),
    [
        (replace(WATER, assets=()), "no assets"),
        (replace(WATER, debt=D(16 * 10**9)), "nothing to buy into"),
        (replace(WATER, regions=()), "no regions"),
        (replace(WATER, regions=(Region("1", D(0)),)), "Region 1 needs a demand"),
        (replace(WATER, regions=(*WATER.regions[:2], Region("3", D(51)))), "every region, or of none"),
        (replace(WATER, regions=WATER.regions[:2]), r"add up to \$3,932,232,324"),
        (replace(WATER, new_demand_mgd=None), "new demand"),
        (replace(BY_FACTORS, factors={}), r"Water Treatment \(account 1100\)"),
        (replace(BY_FACTORS, factors={**WATER.factors, "1100": {"1": D(60), "2": D(30)}}), "up to 90%"),
        (replace(BY_FACTORS, factors={**WATER.factors, "1100": {"4": D(100)}}), "region 4"),
        (replace(WASTEWATER, influent={"flow": D(1), "cod": D(1)}), "yearly tss"),
        (replace(WASTEWATER, factors={**WASTEWATER.factors, "bod": D(1)}), "“bod” is not part"),
    ],
)
def test_an_incomplete_study_is_refused_with_the_cause(study, cause):
    rule = water_capacity if isinstance(study, WaterStudy) else wastewater_capacity
    with pytest.raises(Refused, match=cause):
        rule.derive(study)
