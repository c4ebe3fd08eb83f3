"""What a system is worth to those who already use it: the sum that a new connection buys into."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from agencies.core.errors import Refused
from agencies.core.quantities.figures import Exact, dollars, number
from agencies.core.quantities.working import Working, WorkingStep


@dataclass(frozen=True)
class Asset:
    """Worth its replacement cost less depreciation. A regional asset is split by its account's factors."""

    account: str
    description: str
    replacement_cost: Decimal
    depreciation: Decimal = Decimal(0)
    regional: bool = False

    @property
    def value(self) -> Fraction:
        return Fraction(self.replacement_cost) - Fraction(self.depreciation)


@dataclass(frozen=True)
class SystemValue:
    assets: Fraction
    net: Fraction
    working: Working

    @property
    def net_share(self) -> Fraction:
        return self.net / self.assets


def whole(amount: Exact) -> str:
    return dollars(amount, 0)


def total(figures: Iterable[Exact]) -> Fraction:
    return sum((Fraction(figure) for figure in figures), Fraction())


def system_value(assets: tuple[Asset, ...], reserves: Decimal, debt: Decimal, clause: str) -> SystemValue:
    """Assets plus capital reserves, less the debt that new customers will repay through their rates."""
    value = total(asset.value for asset in assets)
    if value <= 0:
        raise Refused("The study has no assets with a value. Enter or import them.")
    net = value + Fraction(reserves) - Fraction(debt)
    if net <= 0:
        raise Refused(
            f"The debt of {whole(debt)} is no less than the assets and reserves, "
            f"{whole(value + Fraction(reserves))}, so there is nothing to buy into."
        )
    working = (
        WorkingStep(
            "System assets", f"{len(assets)} at replacement cost less depreciation", whole(value), clause
        ),
        WorkingStep(
            "Net system value", f"{whole(value)} + {whole(reserves)} − {whole(debt)}", whole(net), clause
        ),
    )
    return SystemValue(value, net, working)


def shares(percents: Mapping[str, Decimal], subject: str) -> dict[str, Fraction]:
    """Percentages as shares of their own sum, which may miss 100 by as much as rounding them explains."""
    given = total(percents.values())
    places = max((-int(figure.normalize().as_tuple().exponent) for figure in percents.values()), default=0)
    places = max(places, 0)
    if not given or abs(given - 100) > Fraction(len(percents), 2 * 10**places):
        raise Refused(f"The allocation factors of {subject} add up to {number(given, places)}%, not 100%.")
    return {name: Fraction(figure) / given for name, figure in percents.items()}
