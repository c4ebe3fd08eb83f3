"""Rates that an earlier rate of the same charge hides, or whose keys collide with it."""

from collections.abc import Iterator
from itertools import chain

from tariffs.engine.conditions import When
from tariffs.engine.tables import ScheduleRate
from tariffs.engine.tariff import RateGroup

MAX_COMPARISONS = 100_000


def _clash(earlier: When, later: When) -> str:
    """Says why the later of two rates cannot stand under the earlier, or nothing."""
    if all(any(test.covers(other) for other in later) for test in earlier):
        return "takes every case of this one"
    if len(earlier) == len(later) and all(
        any(
            test == other
            or (test.name == other.name and test.op == other.op == "=" and test.values & other.values)
            for other in later
        )
        for test in earlier
    ):
        return "names the same choice"
    return ""


def collisions(groups: list[RateGroup]) -> Iterator[tuple[ScheduleRate, str]]:
    """Returns each such rate with the cause. Rates that differ in a single choice are not compared."""
    shapes: dict[tuple[str, ...], dict[tuple[object, ...], list[RateGroup]]] = {}
    compared = 0
    for group in groups:
        single = {test.name: test.values for test in group.when if test.op == "=" and len(test.values) == 1}
        rivals = chain.from_iterable(
            by_keys.get(tuple(map(single.get, names)), [])
            if single.keys() >= set(names)
            else chain.from_iterable(by_keys.values())
            for names, by_keys in shapes.items()
        )
        compared += len(shapes)
        for rival in rivals:
            compared += 1
            if why := _clash(rival.when, group.when):
                other = rival.tiers[0].row
                place = f"on line {other.line}" if other.line else "above"
                yield (
                    group.tiers[0].row,
                    f"this collides with the rate {place} ({other.when or 'always'}), which {why}",
                )
                break
        if compared > MAX_COMPARISONS + 10 * len(groups):
            yield group.tiers[0].row, "this charge has too many ranges and lists to check: split it"
            return
        shapes.setdefault(tuple(single), {}).setdefault(tuple(single.values()), []).append(group)
