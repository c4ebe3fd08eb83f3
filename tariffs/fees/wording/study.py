"""A study's results as blocks, for the admin and its PDF."""

from agencies.core.documents.blocks import Block, Fact, Facts, Grid, Heading, Note, Row, Steps, Text
from agencies.core.errors import Refused
from agencies.core.quantities.figures import dollars, number, percent, price
from agencies.core.quantities.periods import long_date
from agencies.core.quantities.style import cite
from tariffs.fees import clauses
from tariffs.fees.models import Study
from tariffs.fees.rules import derived_rates
from tariffs.fees.rules.valuation import Asset, total, whole
from tariffs.fees.rules.wastewater_capacity import WastewaterCharges
from tariffs.fees.rules.water_capacity import WaterCharges
from tariffs.fees.services.studies import Derivation, derive
from tariffs.schedules.services.lookup import Timeline

METHOD = "Table numbers are those of the published method: {}."


def unit_grid(charges: WaterCharges | WastewaterCharges) -> Grid:
    if isinstance(charges, WastewaterCharges):
        rows = tuple(
            Row(
                (u.name, percent(u.share, 2), whole(u.value), f"{u.influent:,f} {u.unit}", dollars(u.rate)),
                u.working,
            )
            for u in charges.units.values()
        )
        return Grid(("Load", "Share", "Value", "Yearly influent", "Unit cost"), rows, "Unit costs")
    rows = tuple(
        Row(
            (u.name, whole(u.replacement_value), whole(u.net_value), number(u.demand_mgd, 1), whole(u.rate)),
            u.working,
        )
        for u in charges.units
    )
    return Grid(("Component", "Value", "Net value", "Demand, mgd", "Per 100 gpd"), rows, "Unit charges")


def _totals(charges: WaterCharges) -> Grid:
    rows = []
    for region in charges.regional:
        rates = [unit.rate for unit in charges.components(region, "all")]
        rows.append(Row((f"Region {region}", *map(whole, rates), whole(total(rates)))))
    headers = ("Region", "System-wide", "Regional", "Future supply", "Total, rounded once")
    return Grid(headers, tuple(rows), "Per 100 gpd, by region")


def _rates(study: Study, result: Derivation) -> list[Block]:
    if not (study.schedule and result.rates):
        return []
    try:
        current = Timeline(study.schedule).on(study.utility.today())
        found = derived_rates.rows_for(current.tables, result.rates)
    except Refused as refusal:
        return [Note(reason, "warning") for reason in refusal.reasons]
    rows = tuple(
        Row((f"{row.label}: {row.applies}".removesuffix(": "), row.text, price(rate.amount)), rate.working)
        for row, rate in zip(found, result.rates, strict=True)
    )
    blocks: list[Block] = [
        Heading(study.schedule.name),
        Grid(("Rate", f"Since {long_date(current.effective)}", "Derived"), rows),
    ]
    if others := derived_rates.left_alone(current.tables, result.rates):
        kept = tuple(Row((f"{row.label}: {row.applies}".removesuffix(": "), row.text)) for row in others)
        blocks.append(Note("A draft keeps the following rates as they are, so review them.", "warning"))
        blocks.append(Grid(("Not derived", "Rate"), kept))
    return blocks


def _assets(assets: tuple[Asset, ...]) -> Grid:
    rows = [
        Row(
            (
                f"{asset.account} {asset.description}{', regional' * asset.regional}".strip(),
                *(whole(asset.replacement_cost), whole(asset.depreciation), whole(asset.value)),
            )
        )
        for asset in assets
    ]
    rows.append(Row(("Total", "", "", whole(total(asset.value for asset in assets))), total=True))
    return Grid(("Asset", "Replacement cost", "Depreciation", "Value"), tuple(rows))


def study_blocks(study: Study, in_full: bool = False) -> list[Block]:
    """Writes out the study. `in_full` adds the working and the assets, for paper."""
    result = derive(study)
    value, units = result.charges.value, unit_grid(result.charges)
    facts = (
        Fact("Assets", whole(value.assets)),
        Fact("Reserves less debt", whole(value.net - value.assets)),
        Fact("Net system value", whole(value.net), f"{percent(value.net_share)} of assets", value.working),
    )
    blocks: list[Block] = [Facts(facts), units]
    blocks += [_totals(result.charges)] if isinstance(result.charges, WaterCharges) else []
    if not in_full:
        return blocks + _rates(study, result)
    working = [Steps(row.working, row.cells[0]) for row in units.rows]
    opening = [Text(study.notes)] if study.notes else []
    appendix: list[Block] = [
        Heading("Working"),
        *([Text(METHOD.format(source))] if (source := cite(clauses.METHOD)) else []),
        *working,
        Heading("Assets"),
        _assets(result.assets),
    ]
    return [*opening, *blocks, *_rates(study, result), *appendix]
