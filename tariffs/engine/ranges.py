"""Tier limits, which people type as one figure or as a range such as 7-18."""

import re
from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal

from agencies.core.quantities.parsing import parse_number, tidy
from tariffs.engine.errors import Unpriced
from tariffs.engine.fields import DATE
from tariffs.engine.tables import ScheduleRate
from tariffs.engine.tariff import RateGroup

FIGURE = r"(\d+(?:,\d{3})*(?:\.\d+)?)"
RANGE = re.compile(rf"{FIGURE} ?(?:-|to|through) ?{FIGURE}(?: ?(?:ccf|hcf|units?))?", re.IGNORECASE)


def read_range(text: str) -> tuple[Decimal, Decimal] | None:
    with suppress(ValueError):
        if match := RANGE.fullmatch(tidy(text)):
            return parse_number(match[1]), parse_number(match[2])
    return None


def _range_fault(start: Decimal, end: Decimal, below: Decimal | None) -> str:
    if end < start:
        return f"the range {start}-{end} runs backwards"
    if below is not None and start < below:
        return f"the range {start}-{end} overlaps the tier before, which ends at {below}"
    if below is not None and start > below + 1:
        return f"nothing covers the use between {below} and {start}"
    return ""


def limit_faults(group: RateGroup) -> Iterator[tuple[ScheduleRate, str]]:
    """Names the limits that can be priced, but cannot be what was meant."""
    below: Decimal | None = Decimal(0)
    for tier in group.tiers:
        row, limit = tier.row, tier.limit
        if not limit:
            continue
        if DATE.fullmatch(row.up_to.strip()) and not limit.names:
            yield row, f"a spreadsheet has made the date {row.up_to} of a range: format the column as text"
        elif (ends := read_range(row.up_to)) and (cause := _range_fault(*ends, below)):
            yield row, cause
        elif not limit.names:
            with suppress(Unpriced):
                if limit.tree.value({}) <= 0:
                    yield row, f"a tier's limit must be above zero, and “{row.up_to}” is not"
        below = limit.figure
