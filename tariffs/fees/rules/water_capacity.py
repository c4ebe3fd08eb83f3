"""Water capacity charges per 100 gallons a day: system-wide buy-in, regional buy-in and future supply."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from agencies.core.errors import Refused
from agencies.core.quantities.figures import Exact, dollars, number, percent, rounded
from agencies.core.quantities.style import cite
from agencies.core.quantities.working import Working, WorkingStep
from tariffs.fees import clauses
from tariffs.fees.rules.valuation import Asset, SystemValue, shares, system_value, total, whole

HUNDRED_GPD_PER_MGD = 10_000


@dataclass(frozen=True)
class Region:
    """`stated_value` is its share of regional assets, where that is known better than the factors give it."""

    name: str
    demand_mgd: Decimal
    stated_value: Decimal | None = None


@dataclass(frozen=True)
class WaterStudy:
    """`factors` holds each regional account's percentages by region."""

    assets: tuple[Asset, ...]
    reserves: Decimal
    debt: Decimal
    regions: tuple[Region, ...]
    factors: Mapping[str, Mapping[str, Decimal]]
    supply_projects: Mapping[str, Decimal]
    new_demand_mgd: Decimal | None


@dataclass(frozen=True)
class UnitCharge:
    """`rate` is in dollars per 100 gpd, unrounded."""

    name: str
    replacement_value: Fraction
    net_value: Fraction
    demand_mgd: Fraction
    rate: Fraction
    working: Working


@dataclass(frozen=True)
class WaterCharges:
    value: SystemValue
    system_wide: UnitCharge
    regional: Mapping[str, UnitCharge]
    future_supply: UnitCharge

    @property
    def units(self) -> tuple[UnitCharge, ...]:
        return self.system_wide, *self.regional.values(), self.future_supply

    def components(self, region: str, component: str) -> tuple[UnitCharge, ...]:
        if component in ("system-wide", "future-supply"):
            return (self.system_wide if component == "system-wide" else self.future_supply,)
        if region not in self.regional:
            raise Refused(f"The study has no region “{region}”: choose from {', '.join(self.regional)}.")
        own = self.regional[region]
        return (own,) if component == "regional" else (self.system_wide, own, self.future_supply)

    def connection(
        self, region: str, gpd: Decimal, component: str = "all", places: int = 0
    ) -> tuple[Decimal, Working]:
        """Returns the unrounded unit charges times a connection's demand.

        Nonpotable use pays for supply alone.
        """
        rates = [unit.rate for unit in self.components(region, component)]
        charge = rounded(total(rates) * Fraction(gpd) / 100, places)
        terms = " + ".join(dollars(rate, 4) for rate in rates)
        return charge, (WorkingStep("Charge", f"({terms}) × {gpd:,f} gpd ÷ 100", dollars(charge, places)),)


def derive(study: WaterStudy) -> WaterCharges:
    value = system_value(study.assets, study.reserves, study.debt, cite(clauses.WATER_VALUE))
    if not study.regions:
        raise Refused("The study has no regions. Enter each one's demand in mgd.")
    if idle := [region.name for region in study.regions if region.demand_mgd <= 0]:
        raise Refused(*(f"Region {name} needs a demand above zero." for name in idle))
    shared = total(asset.value for asset in study.assets if not asset.regional)
    demand = total(region.demand_mgd for region in study.regions)
    first = WorkingStep(
        "System-wide assets", "Every asset that is not regional", whole(shared), cite(clauses.SHARED_ASSETS)
    )
    values = _regional_values(study)
    return WaterCharges(
        value,
        _buy_in("System-wide buy-in", shared, demand, value, (*value.working, first)),
        {
            region.name: _buy_in(f"Region {region.name} buy-in", worth, region.demand_mgd, value, steps)
            for region, (worth, steps) in values.items()
        },
        _future_supply(study),
    )


def _regional_values(study: WaterStudy) -> dict[Region, tuple[Fraction, Working]]:
    assets = [asset for asset in study.assets if asset.regional]
    stated = {region: region.stated_value for region in study.regions if region.stated_value is not None}
    if not stated:
        return _allocate(assets, study)
    if len(stated) < len(study.regions):
        raise Refused("State the replacement value of every region, or of none.")
    expected, given = total(asset.value for asset in assets), total(stated.values())
    if abs(given - expected) > len(assets) + len(stated):  # each figure may be rounded to the dollar
        raise Refused(
            f"The regions' stated values add up to {whole(given)}, but the regional assets to "
            f"{whole(expected)}. Correct them, or clear them to use the allocation factors."
        )
    by_factors = _allocate(assets, study) if study.factors else {}
    values: dict[Region, tuple[Fraction, Working]] = {}
    for region, worth in stated.items():
        check = f"; the factors give {whole(by_factors[region][0])}" if by_factors else ""
        step = WorkingStep("Replacement value", f"As stated{check}", whole(worth), cite(clauses.NET_VALUE))
        values[region] = (Fraction(worth), (step,))
    return values


def _allocate(assets: list[Asset], study: WaterStudy) -> dict[Region, tuple[Fraction, Working]]:
    if bare := [asset for asset in assets if asset.account not in study.factors]:
        raise Refused(
            *(
                f"{a.description} (account {a.account}) is regional but has no allocation factors."
                for a in bare
            )
        )
    names = [region.name for region in study.regions]
    if unknown := sorted({name for factors in study.factors.values() for name in factors} - set(names)):
        raise Refused(*(f"The factors name region {name}, which has no demand." for name in unknown))
    split = {account: shares(factors, f"account {account}") for account, factors in study.factors.items()}
    values = {}
    for region in study.regions:
        parts = [(asset, split[asset.account].get(region.name, Fraction())) for asset in assets]
        worth = total(asset.value * share for asset, share in parts)
        steps = [
            WorkingStep(
                a.description,
                f"{whole(a.value)} × {percent(share, 3)}",
                whole(a.value * share),
                cite(clauses.REGIONAL_ASSETS),
            )
            for a, share in parts
        ]
        values[region] = (
            worth,
            (*steps, WorkingStep("Replacement value", "Their sum", whole(worth), cite(clauses.NET_VALUE))),
        )
    return values


def _buy_in(name: str, worth: Fraction, mgd: Exact, value: SystemValue, before: Working) -> UnitCharge:
    net = worth * value.net_share
    step = WorkingStep(
        "Net value", f"{whole(worth)} × {percent(value.net_share, 4)}", whole(net), cite(clauses.NET_VALUE)
    )
    return _per_hundred_gpd(name, worth, net, mgd, (*before, step), cite(clauses.WATER_UNIT_COST))


def _future_supply(study: WaterStudy) -> UnitCharge:
    name, cost = "Future water supply", total(study.supply_projects.values())
    if not cost:
        return UnitCharge(
            name, cost, cost, Fraction(), cost, (WorkingStep(name, "No projects are planned", "$0"),)
        )
    if not study.new_demand_mgd:
        raise Refused("The study has supply projects, so it needs the new demand that they will meet.")
    step = WorkingStep(
        "Projects",
        " + ".join(map(whole, study.supply_projects.values())),
        whole(cost),
        cite(clauses.FUTURE_SUPPLY),
    )
    return _per_hundred_gpd(name, cost, cost, study.new_demand_mgd, (step,), "Figure 2-3")


def _per_hundred_gpd(
    name: str, worth: Fraction, net: Fraction, mgd: Exact, before: Working, clause: str
) -> UnitCharge:
    rate = net / (Fraction(mgd) * HUNDRED_GPD_PER_MGD)
    step = WorkingStep(name, f"{whole(net)} ÷ {number(mgd, 3)} mgd", f"{dollars(rate)} per 100 gpd", clause)
    return UnitCharge(name, worth, net, Fraction(mgd), rate, (*before, step))
