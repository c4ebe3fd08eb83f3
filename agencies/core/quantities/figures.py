"""Rounding, sharing out and writing exact figures. Rules compute on Fractions and round only here."""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from math import floor
from typing import TypeVar

from agencies.core.quantities.style import house_style

Exact = Fraction | Decimal | int
Key = TypeVar("Key")
CCF_PER_AF = Fraction("435.6")
# Each unit's name, and how many more places it needs to be about as fine as CCF.
VOLUME_UNITS = {"ccf": ("CCF", 0), "af": ("AF", 2), "mg": ("MG", 3), "kgal": ("kgal", 0)}


def _from_steps(steps: int, places: int) -> Decimal:
    return Decimal(f"{steps}E-{places}")


def rounded(value: Exact, places: int = 2) -> Decimal:
    """Rounds half up, that is, away from zero."""
    top, bottom = value.as_integer_ratio()
    steps = (2 * abs(top) * 10**places + bottom) // (2 * bottom)
    return _from_steps(-steps if top < 0 else steps, places)


def apportion(total: Exact, weights: Mapping[Key, Exact], places: int = 2) -> dict[Key, Decimal]:
    """Shares in proportion to the weights that add up to the rounded total exactly.

    Each share is rounded down, and the steps left over go to the largest remainders, earlier keys first.
    """
    if total < 0:
        return {key: -share for key, share in apportion(-total, weights, places).items()}
    steps = int(Fraction(rounded(total, places)) * 10**places)
    whole = sum((Fraction(weight) for weight in weights.values()), Fraction())
    if steps and not whole:
        raise ValueError("a total cannot be shared out by weights that add up to zero")
    exact = {key: steps * Fraction(weight) / (whole or 1) for key, weight in weights.items()}
    shares = {key: floor(share) for key, share in exact.items()}
    for key in sorted(exact, key=lambda key: shares[key] - exact[key])[: steps - sum(shares.values())]:
        shares[key] += 1
    return {key: _from_steps(share, places) for key, share in shares.items()}


def number(value: Exact, places: int = 2) -> str:
    """Writes a figure for people to read, such as 1,234.50."""
    return f"{rounded(value, places):,f}"


def dollars(value: Exact, places: int = 2) -> str:
    figure = rounded(value, places)
    return f"{'−' if figure < 0 else ''}${abs(figure):,f}"


def price(value: Decimal) -> str:
    """Writes a rate with every digit that it was given, and at least the cents: $5.67, $0.0918."""
    return dollars(value, max(2, -int(value.as_tuple().exponent)))


def percent(share: Exact, places: int = 1) -> str:
    """Writes a share of one as a percentage, so 1/4 is 25.0%."""
    return f"{number(share * 100, places)}%"


def mgd(value: Exact) -> str:
    return f"{number(value, 3)} mgd"


def unit_code() -> str:
    """Returns the unit in which volumes are shown. Averages in mgd do not add up, so its volumes are MG."""
    return {"": "ccf", "mgd": "mg"}.get(unit := house_style().unit, unit)


def unit_name() -> str:
    return VOLUME_UNITS[unit_code()][0]


def unit_size() -> Fraction:
    """Returns the CCF in one of the unit shown."""
    gallon = 1 / house_style().gallons_per_ccf
    return {"ccf": Fraction(1), "af": CCF_PER_AF, "mg": 10**6 * gallon, "kgal": 10**3 * gallon}[unit_code()]


def unit_places(places: int = 2) -> int:
    """Returns the places that the unit shown needs, where CCF would have these."""
    return places + VOLUME_UNITS[unit_code()][1]


def unit_figure(value: Exact, places: int = 0) -> Decimal:
    """Turns a volume in CCF into a rounded figure in the unit shown, for a chart or a form."""
    return rounded(Fraction(value) / unit_size(), unit_places(places))


def in_unit(value: Exact, places: int = 2) -> str:
    """Writes a volume in CCF as a bare figure in the unit shown, for a table or a sum."""
    return f"{unit_figure(value, places):,f}"


def ccf(value: Exact, places: int = 0) -> str:
    """Writes a volume in CCF in the unit shown, with that unit's name."""
    return f"{in_unit(value, places)} {unit_name()}"


def at_most(value: Exact) -> Fraction:
    """Rounds a limit in CCF down to a figure that can be typed in the unit shown."""
    step = unit_size() / 10 ** unit_places()
    return floor(Fraction(value) / step) * step


def figure(value: Exact, places: int = 3) -> str:
    """Writes a figure with as many of the places as it needs, such as 84.1 or 17,275."""
    return f"{rounded(value, places).normalize():,f}"


def af(value: Exact, places: int = 3) -> str:
    return f"{figure(value, places)} AF"


def cfs(value: Exact, places: int = 3) -> str:
    return f"{figure(value, places)} cfs"


def share(value: Exact) -> str:
    return f"{figure(value * 100, 4)}%"
