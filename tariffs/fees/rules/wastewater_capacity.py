"""Wastewater capacity fees: the system's value per unit of yearly flow, oxygen demand and solids."""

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

INFILTRATION = "infiltration"
LOADS = {"flow": ("Flow", "CCF"), "cod": ("COD", "lb"), "tss": ("TSS", "lb")}


@dataclass(frozen=True)
class WastewaterStudy:
    """`factors` are percentages for infiltration and each load; `influent` is the plant's yearly loads."""

    assets: tuple[Asset, ...]
    reserves: Decimal
    debt: Decimal
    factors: Mapping[str, Decimal]
    influent: Mapping[str, Decimal]


@dataclass(frozen=True)
class UnitCost:
    name: str
    unit: str
    share: Fraction
    value: Fraction
    influent: Decimal
    exact: Fraction
    working: Working

    @property
    def rate(self) -> Decimal:
        """Fees are built from the rate as it is published, to the cent."""
        return rounded(self.exact)


@dataclass(frozen=True)
class WastewaterCharges:
    value: SystemValue
    units: Mapping[str, UnitCost]

    def parts(self, loads: Mapping[str, Exact]) -> dict[str, Fraction]:
        return {key: Fraction(loads[key]) * Fraction(unit.rate) for key, unit in self.units.items()}

    def connection(self, loads: Mapping[str, Exact], places: int = 0) -> tuple[Decimal, Working]:
        """Returns the fee for a connection's yearly loads. Only the sum is rounded."""
        parts = self.parts(loads)
        fee = rounded(total(parts.values()), places)
        steps = [
            WorkingStep(
                unit.name, f"{number(loads[key])} {unit.unit} × {dollars(unit.rate)}", dollars(parts[key])
            )
            for key, unit in self.units.items()
        ]
        return fee, (*steps, WorkingStep("Fee", "Their sum", dollars(fee, places)))


def derive(study: WastewaterStudy) -> WastewaterCharges:
    """Nobody discharges infiltration and inflow, so its share is spread over the loads (Table 6-3)."""
    value = system_value(study.assets, study.reserves, study.debt, cite(clauses.WASTEWATER_VALUE))
    known = (INFILTRATION, *LOADS)
    reasons = [
        *(
            f"“{name}” is not part of a wastewater study: choose from {', '.join(known)}."
            for name in sorted({*study.factors, *study.influent} - set(known))
        ),
        *(f"The study needs an allocation factor for {key}." for key in LOADS if not study.factors.get(key)),
        *(f"The study needs the plant's yearly {key}." for key in LOADS if not study.influent.get(key)),
    ]
    if reasons:
        raise Refused(*reasons)
    split = shares(study.factors, "the wastewater system")
    loaded = total(split[key] for key in LOADS)
    units = {}
    for key, (name, unit) in LOADS.items():
        share = split[key] / loaded
        worth, influent = value.net * share, study.influent[key]
        exact = worth / Fraction(influent)
        working = (
            *value.working,
            WorkingStep(
                "Share",
                f"{percent(split[key], 4)} ÷ {percent(loaded, 4)}",
                percent(share, 4),
                cite(clauses.LOAD_SHARES),
            ),
            WorkingStep(
                "Value", f"{whole(value.net)} × {percent(share, 4)}", whole(worth), cite(clauses.LOAD_VALUE)
            ),
            WorkingStep(
                "Unit cost",
                f"{whole(worth)} ÷ {influent:,f} {unit}",
                dollars(exact, 4),
                cite(clauses.WASTEWATER_UNIT_COST),
            ),
        )
        units[key] = UnitCost(name, unit, share, worth, influent, exact, working)
    return WastewaterCharges(value, units)
