"""Checks a streamed file's totals in a second reading, made only if it has any. Imports no Django."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from decimal import Decimal
from typing import Any

import numpy as np
import polars as pl

from agencies.core.errors import Fault
from agencies.core.tables.layout import figure_in
from agencies.core.tables.totals import wrong_totals
from agencies.core.tables.wanted import PrintedTotal


def check_streamed(
    totals: list[PrintedTotal], headers: Collection[int], blocks: Iterable[Any]
) -> Iterator[Fault]:
    """`headers` are the lines on which the file's tables begin, and `blocks` all its rows."""
    tops, columns = sorted(headers), {each.column for each in totals}
    bounds = np.array(sorted({*tops, *(each.line for each in totals)}))
    # For each table's column, the sum of the rows that follow its header, and each of its totals.
    sums: dict[tuple[int, str], dict[int, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    for block in blocks:
        after = bounds[np.searchsorted(bounds, block.lines) - 1]
        for name in columns.intersection(block.table.columns):
            cells = pl.DataFrame({"after": after, "text": block.table[name].fill_null("")})
            for line, text, count in cells.group_by("after", "text").len().iter_rows():
                sums[bisect_right(tops, line), name][line] += (figure_in(text) or 0) * count
    printed = defaultdict(list)
    for each in totals:
        printed[bisect_right(tops, each.line), each.column].append(each)
    for key, own in printed.items():
        yield from wrong_totals(own, sorted(sums[key].items()))
