"""Rows that wait in a temporary file, so that a long table can be gone over often. Imports no Django."""

import marshal
import tempfile
import weakref
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, pairwise
from typing import Any, TypeVar

BATCH = 900  # Fewer than the 999 parameters that any SQLite takes in one statement.
Item = TypeVar("Item")


class Scratch:
    """One file for many spools. It has no name, and so goes even if the process is killed."""

    def __init__(self) -> None:
        self.file = tempfile.SpooledTemporaryFile(2**18)  # noqa: SIM115
        weakref.finalize(self, self.file.close)

    def put(self, data: bytes) -> tuple[int, int]:
        return self.file.seek(0, 2), self.file.write(data)

    def get(self, start: int, size: int) -> bytes:
        self.file.seek(start)
        return self.file.read(size)


class Spool(Sequence[Item]):
    """A list of plain values that can only grow. Changing an item that was read from it changes nothing."""

    def __init__(self, scratch: Scratch | None = None) -> None:
        self.scratch = scratch or Scratch()
        self.places: list[tuple[int, int]] = []
        self.starts = [0]
        self.tail: list[Item] = []
        self.opened: tuple[int, list[Item]] = (-1, [])

    def append(self, item: Item) -> None:
        self.tail.append(item)
        if len(self.tail) >= BATCH:
            self.put_away()

    def extend(self, items: Iterable[Item]) -> None:
        for batch in batches(items):
            self.tail += batch
            if len(self.tail) >= BATCH:
                self.put_away()

    def put_away(self) -> None:
        if self.tail:
            self.add_packed(len(self.tail), marshal.dumps(self.tail))
        self.tail, self.opened = [], (-1, [])

    def packed(self) -> Iterator[tuple[int, bytes]]:
        """Gives the batches that were put away, each after the count of its items."""
        for place, (start, end) in zip(self.places, pairwise(self.starts), strict=True):
            yield end - start, self.scratch.get(*place)

    def add_packed(self, count: int, data: bytes) -> None:
        self.places.append(self.scratch.put(data))
        self.starts.append(self.starts[-1] + count)

    def _load(self, place: tuple[int, int]) -> Any:
        return marshal.loads(self.scratch.get(*place))

    def __len__(self) -> int:
        return self.starts[-1] + len(self.tail)

    def __iter__(self) -> Iterator[Item]:
        return chain(chain.from_iterable(map(self._load, self.places)), self.tail)

    def __getitem__(self, index: Any) -> Any:
        place = range(len(self))[index]
        if isinstance(place, range):
            return [self[each] for each in place]
        if place >= self.starts[-1]:
            return self.tail[place - self.starts[-1]]
        if (number := bisect_right(self.starts, place) - 1) != self.opened[0]:
            self.opened = number, self._load(self.places[number])
        return self.opened[1][place - self.starts[number]]


Rows = list[Item] | Spool[Item]


def rows_like(other: Rows[Any], items: Iterable[Item] = ()) -> Rows[Item]:
    """Keeps the items where the other's are: in memory, or in its file."""
    if isinstance(other, list):
        return list(items)
    spool = Spool[Item](other.scratch)
    spool.extend(items)
    spool.put_away()
    return spool


def batches(items: Iterable[Item]) -> Iterator[list[Item]]:
    rest = iter(items)
    return iter(lambda: list(islice(rest, BATCH)), [])
