"""Exact arithmetic on a Number: a Fraction for one bill, or a Column of them for many.

Both types have the usual operators. The few operations that have no operator are here.
"""

from decimal import Decimal
from fractions import Fraction
from math import ceil, floor
from typing import Any

from agencies.core.quantities.figures import rounded
from tariffs.engine.errors import Unpriced

Number = Any
ZERO, ONE = Fraction(0), Fraction(1)
MAX_BITS = 1024
SHOWN_PLACES = 6
WHOLE: dict[str, Any] = {
    "round": lambda value: int(rounded(value, 0)),
    "round_even": round,
    "floor": floor,
    "ceil": ceil,
}


def lesser(a: Number, b: Number) -> Number:
    return a.lesser(b) if type(a) is not Fraction else b.lesser(a) if type(b) is not Fraction else min(a, b)


def greater(a: Number, b: Number) -> Number:
    return a.greater(b) if type(a) is not Fraction else b.greater(a) if type(b) is not Fraction else max(a, b)


def to_places(value: Number, places: int = 2, rule: str = "round") -> Number:
    """Rounds by one of the rules in WHOLE, of which `round` is half away from zero."""
    shift = Fraction(10) ** places
    value = value * shift
    return (Fraction(WHOLE[rule](value)) if type(value) is Fraction else value.whole(rule)) / shift


def bounded(value: Number) -> Number:
    """Refuses a huge figure, since charges that multiply one another could grow until memory runs out."""
    if type(value) is Fraction and max(abs(value.numerator), value.denominator).bit_length() > MAX_BITS:
        raise Unpriced("a figure in this bill grows beyond 300 digits: check the formulas")
    return value


def as_decimal(value: Fraction, least_places: int = 0) -> Decimal:
    """Returns a figure for showing, with as many places as it needs, up to six."""
    needed = (n for n in range(least_places, SHOWN_PLACES) if 10**n % value.denominator == 0)
    return rounded(value, next(needed, SHOWN_PLACES))


def shown(value: Number, least_places: int = 0) -> str:
    return f"{as_decimal(value, least_places):,f}" if type(value) is Fraction else "as given"
