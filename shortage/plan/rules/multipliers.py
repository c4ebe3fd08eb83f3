"""Excess use multipliers, as marginal bands of percent over allocation (§4.1)."""

import re
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

from agencies.core.quantities.parsing import parse_number

EXAMPLE = "0%: 0.5; 10%: 1; 20%: 2"


@dataclass(frozen=True, order=True)
class Multiplier:
    """`times` the rate, on the water that is more than `over` percent above the allocation."""

    over: Decimal
    times: Decimal


Multipliers = tuple[Multiplier, ...]


def parse_multipliers(text: str) -> Multipliers:
    """Raises ValueError with the cause, like the parsers of figures."""
    bands = []
    for part in filter(str.strip, re.split(r"[;\n]", text)):
        halves = re.split("[:=]", part)
        if len(halves) != 2:
            raise ValueError(f"each band needs a percentage and a multiple, as in {EXAMPLE}")
        bands.append(Multiplier(*(parse_number(half.strip(" \r%xX×")) for half in halves)))
    bands.sort()
    if any(band.over < 0 or band.times < 0 for band in bands):
        raise ValueError("a figure is below zero")
    if bands and bands[0].over:
        raise ValueError(f"the first band starts at {bands[0].over}% over the allocation, not at 0%")
    if len({band.over for band in bands}) < len(bands):
        raise ValueError("two bands start at the same percentage")
    return tuple(bands)


def band_names(bands: Multipliers) -> list[str]:
    closed = [f"{low.over}% to {high.over}% over" for low, high in pairwise(bands)]
    return [*closed, f"more than {bands[-1].over}% over" if closed else "any excess"]


def fill_bands(volume: Fraction, allocation: Fraction, bands: Multipliers) -> list[Fraction]:
    """Says how much of the volume falls in each band, from the lowest up."""
    floors = [min(volume, max(allocation, Fraction()) * Fraction(band.over) / 100) for band in bands]
    return [top - floor for floor, top in zip(floors, [*floors[1:], volume], strict=True)]
