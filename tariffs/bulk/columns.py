"""Many exact numbers that behave as one Fraction does, so the engine's charges run on them unchanged.

A Column knows the least and greatest integer that it can hold. Each operation works out those bounds
first, and moves from 64-bit to Python integers wherever they would not fit, so nothing ever wraps.
"""

import operator
from collections.abc import Callable
from fractions import Fraction
from math import gcd, lcm
from typing import Any

import numpy as np

from tariffs.engine.arithmetic import MAX_BITS, Number

SAFE = 2**62
MAX_DIVISOR_BITS = 256


class Split(Exception):
    """The rows part ways here, as at a condition that only some meet. Each side is rated on its own."""

    def __init__(self, side: np.ndarray) -> None:
        self.side = side


def _room(ints: Any, bound: int) -> Any:
    """Returns the integers, in a type that has room for `bound`."""
    wanted = np.int64 if bound < SAFE else object
    return ints.astype(wanted, copy=False) if isinstance(ints, np.ndarray) else ints


def _made(ints: np.ndarray, low: int, high: int, times: int, over: int) -> Number:
    if low == high or not times:
        return Fraction(low * times, over)
    if max(max(-low, high) * abs(times), over).bit_length() > MAX_BITS:
        raise Split(np.arange(len(ints)) < len(ints) // 2)
    common = gcd(times, over)
    return NumberColumn(ints, low, high, times // common, over // common)


def column(ints: np.ndarray, over: int = 1) -> Number:
    """Returns the numbers ints ÷ over: a Column, or a plain Fraction if they are all the same."""
    return _made(ints, int(ints.min()), int(ints.max()), 1, over)


def _terms(value: Number) -> tuple[Any, int, int, int, int]:
    if isinstance(value, NumberColumn):
        return value.ints, value.low, value.high, value.times, value.over
    return 1, 1, 1, value.numerator, value.denominator


class NumberColumn:
    """The numbers ints × times ÷ over. Multiplying by a rate changes only `times` and `over`."""

    __slots__ = ("high", "ints", "low", "over", "times")

    def __init__(self, ints: np.ndarray, low: int, high: int, times: int, over: int) -> None:
        self.ints, self.low, self.high, self.times, self.over = ints, low, high, times, over

    def _aligned(self, other: Number) -> tuple[list[Any], list[int], list[int], int, int]:
        """Returns both operands as integers in one unit, times ÷ over, with their lows and highs."""
        sides = _terms(self), _terms(other)
        over = lcm(self.over, sides[1][4])
        factors = [side[3] * (over // side[4]) for side in sides]
        times = gcd(*factors)
        factors = [factor // times for factor in factors]
        ends = [sorted((side[1] * k, side[2] * k)) for side, k in zip(sides, factors, strict=True)]
        bound = sum(max(-low, high, side[2], -side[1]) for (low, high), side in zip(ends, sides, strict=True))
        roomy = [_room(side[0], bound) for side in sides]
        ints = [each if k == 1 else each * k for each, k in zip(roomy, factors, strict=True)]
        return ints, [end[0] for end in ends], [end[1] for end in ends], times, over

    def __add__(self, other: Number) -> Number:
        if not isinstance(other, NumberColumn) and not other:
            return self
        ints, lows, highs, times, over = self._aligned(other)
        return _made(ints[0] + ints[1], sum(lows), sum(highs), times, over)

    def __sub__(self, other: Number) -> Number:
        if not isinstance(other, NumberColumn):
            return self + -other
        ints, lows, highs, times, over = self._aligned(other)
        return _made(ints[0] - ints[1], lows[0] - highs[1], highs[0] - lows[1], times, over)

    def __neg__(self) -> Number:
        return self * -1

    def __rsub__(self, other: Number) -> Number:
        return -self + other

    def __mul__(self, other: Number) -> Number:
        ints, low, high, times, over = _terms(other)
        if not isinstance(other, NumberColumn):
            return _made(self.ints, self.low, self.high, self.times * times, self.over * over)
        ends = [a * b for a in (self.low, self.high) for b in (low, high)]
        bound = max(map(abs, ends))
        product = _room(self.ints, bound) * _room(ints, bound)
        return _made(product, min(ends), max(ends), self.times * times, self.over * over)

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, other: Number) -> Number:
        return self * (Fraction(1) / other)

    def __rtruediv__(self, other: Number) -> Number:
        """Divides over the divisors' common multiple.

        Where that is huge, the rows are rated in smaller groups.
        """
        distinct, places = np.unique(self.ints, return_inverse=True)
        common = 1
        for divisor in distinct.tolist():
            if (common := lcm(common, divisor)).bit_length() > MAX_DIVISOR_BITS and len(distinct) > 1:
                raise Split(places < len(distinct) // 2)
        shares = _room(np.array([common // divisor for divisor in distinct.tolist()], object), common)
        return column(shares[places], common) * Fraction(self.over, self.times) * other

    def lesser(self, other: Number) -> Number:
        ints, lows, highs, times, over = self._aligned(other)
        return _made(np.minimum(*ints), min(lows), min(highs), times, over)

    def greater(self, other: Number) -> Number:
        if not isinstance(other, NumberColumn) and self._least() >= other:
            return self
        ints, lows, highs, times, over = self._aligned(other)
        return _made(np.maximum(*ints), max(lows), max(highs), times, over)

    def _least(self) -> Fraction:
        return Fraction(min(self.low * self.times, self.high * self.times), self.over)

    def whole(self, rule: str) -> Number:
        """Rounds to whole numbers by one of the engine's rules."""
        if self.over == 1:
            return self
        if rule == "ceil":
            return -(-self).whole("floor")
        over, (low, high) = self.over, sorted((self.low * self.times, self.high * self.times))
        ints = _room(self.ints, 2 * (max(-low, high) + over))
        if rule == "floor":
            result = ints * self.times // over
        else:
            doubled = ints * (2 * self.times) + over
            if rule == "round" and low < 0:
                doubled = doubled - (doubled < over)
            result = doubled // (2 * over)
            if rule == "round_even":
                result = result - ((result * (2 * over) == doubled) & (result & 1 == 1))
        return _made(result, low // over, -(-high // over), 1, 1)

    def _compare(self, other: Number, test: Callable[[Any, Any], Any]) -> bool:
        """Compares each row, and gives a plain True or False where every row agrees."""
        if not isinstance(other, NumberColumn):
            ends = [Fraction(end * self.times, self.over) for end in (self.low, self.high)]
            if other < min(ends) or other > max(ends):
                return bool(test(ends[0], other))
        side = test(*self._aligned(other)[0])
        if 0 < (count := np.count_nonzero(side)) < len(side):
            raise Split(side)
        return bool(count)

    def __eq__(self, other: object) -> bool:
        return self._compare(other, operator.eq)

    def __lt__(self, other: Number) -> bool:
        return self._compare(other, operator.lt)

    def __gt__(self, other: Number) -> bool:
        return self._compare(other, operator.gt)

    def __le__(self, other: Number) -> bool:
        return not self > other

    def __ge__(self, other: Number) -> bool:
        return not self < other


def summed(value: Number, count: int, repeats: np.ndarray | None = None) -> Fraction:
    """Returns the exact sum over `count` rows. `repeats` says for how many of them each number stands."""
    if not isinstance(value, NumberColumn):
        return Fraction(value * count)
    ints = _room(value.ints, max(-value.low, value.high) * count)
    total = ints.sum() if repeats is None else np.dot(ints, repeats.astype(ints.dtype, copy=False))
    return Fraction(int(total) * value.times, value.over)


def integers(value: Number) -> np.ndarray | int:
    """Stores whole numbers that are known to fit 64 bits as such."""
    if not isinstance(value, NumberColumn):
        return int(value)
    ints = _room(value.ints, max(-value.low, value.high) * abs(value.times) + value.over)
    ints = ints if value.times == 1 else ints * value.times
    return (ints if value.over == 1 else ints // value.over).astype(np.int64, copy=False)
