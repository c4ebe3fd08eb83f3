"""Rounding, sharing out and writing exact figures. Rules compute on Fractions and round only here."""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from math import floor
from typing import TypeVar

Exact = Fraction | Decimal | int
Key = TypeVar("Key")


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


def ccf(value: Exact, places: int = 0) -> str:
    return f"{number(value, places)} CCF"


def figure(value: Exact, places: int = 3) -> str:
    """Writes a figure with as many of the places as it needs, such as 84.1 or 17,275."""
    return f"{rounded(value, places).normalize():,f}"


def af(value: Exact, places: int = 3) -> str:
    return f"{figure(value, places)} AF"


def cfs(value: Exact, places: int = 3) -> str:
    return f"{figure(value, places)} cfs"


def share(value: Exact) -> str:
    return f"{figure(value * 100, 4)}%"
