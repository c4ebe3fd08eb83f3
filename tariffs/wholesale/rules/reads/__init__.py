"""Fifteen-minute meter reads, reduced to daily average flows (§5.7). Imports no Django."""

from datetime import date
from fractions import Fraction
from typing import NamedTuple

PLACES = 9
SCALE = 10**PLACES
USUAL_READS = 96
ENOUGH_PERCENT = 90


def too_few(reads: int, expected: int) -> bool:
    """Whether a day lacks so many of its reads that it sets no peak until staff accept it."""
    return 100 * reads < ENOUGH_PERCENT * expected


class DailyFlow(NamedTuple):
    """`partial` keeps the reads of a day with gaps, by quarter hour, so that a later file can complete it.

    `spike` is the day's highest read, where that is far above the meter's others.
    """

    meter: int
    day: date
    total: int
    reads: int
    expected: int
    repeats: int
    partial: dict[str, int] | None
    spike: int = 0

    @property
    def cfs(self) -> Fraction:
        return Fraction(self.total, self.reads * SCALE)

    def same_reads(self, other: "DailyFlow") -> bool:
        return (self.total, self.reads, self.partial) == (other.total, other.reads, other.partial)

    def over(self, stored: "DailyFlow") -> "DailyFlow":
        """A whole day replaces any other. Part of a day fills in a stored part, but not a whole day."""
        if not self.partial or not stored.partial:
            return stored if self.partial else self
        reads = stored.partial | self.partial
        partial = reads if len(reads) < self.expected else None
        spike = max({self.spike, stored.spike} & {*reads.values()}, default=0)
        return self._replace(total=sum(reads.values()), reads=len(reads), partial=partial, spike=spike)
