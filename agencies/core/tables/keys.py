"""Finds the rows that repeat a key, and the records that have it, in memory that does not grow with them."""

import sqlite3
from collections.abc import Iterable, Mapping
from contextlib import closing
from decimal import Decimal
from typing import Any

from django.db import models

from agencies.core.quantities.parsing import tidy
from agencies.core.tables.definition import Table
from agencies.core.tables.spool import Spool

# No part holds this, since `tidy` takes it for a space.
BETWEEN = "\x1f"
# A row's line, its sheet, and the header above it in a wide table.
RowPlace = tuple[int, str, str]


def scratch_database() -> closing[sqlite3.Connection]:
    """It is private, spills to a temporary file, and goes when it is closed."""
    database = sqlite3.connect("", isolation_level=None)
    database.executescript("PRAGMA journal_mode = OFF; PRAGMA cache_size = -4000; BEGIN")
    return closing(database)


def _part(value: Any) -> str:
    if isinstance(value, str):
        return tidy(value).casefold()
    if isinstance(value, models.Model):
        return str(value.pk)
    return str(value.as_integer_ratio()) if isinstance(value, Decimal) else repr(value)


def keys_of(table: Table, columns: Mapping[str, list[Any]]) -> list[str]:
    """Returns each row's key, from columns of values. A record and its id give the same."""
    parts: list[Iterable[str]] = []
    for name in table.whole_key:
        ids = list(map(id, columns[name]))  # Equal cells share a value, and some values are slow to hash.
        known = {each: _part(value) for each, value in dict(zip(ids, columns[name], strict=True)).items()}
        parts.append(map(known.__getitem__, ids))
    if table.signed:
        parts.append("-" if value < 0 else "+" for value in columns[table.signed])
    return list(map(BETWEEN.join, zip(*parts, strict=True)))


class RowKeys:
    def __init__(self, database: sqlite3.Connection) -> None:
        self.database, self.has_stored = database, False
        database.execute("CREATE TABLE stored (key PRIMARY KEY, id) WITHOUT ROWID")
        database.execute("CREATE TABLE seen (key PRIMARY KEY, number) WITHOUT ROWID")
        self.places: Spool[RowPlace] = Spool()

    def add_stored(self, keys: list[str], ids: Iterable[int]) -> None:
        self.database.executemany("INSERT OR REPLACE INTO stored VALUES (?, ?)", zip(keys, ids, strict=True))
        self.has_stored = True

    def stored(self, keys: list[str]) -> dict[str, int]:
        return self._find("stored", keys) if self.has_stored else {}

    def repeats(self, keys: list[str], places: Iterable[RowPlace]) -> dict[int, RowPlace]:
        """Takes the next rows' keys, and returns by its index where each repeated one was first seen."""
        start = len(self.places)
        self.places.extend(places)
        numbered = zip(keys, range(start, len(self.places)), strict=True)
        if self.database.executemany("INSERT OR IGNORE INTO seen VALUES (?, ?)", numbered).rowcount == len(
            keys
        ):
            return {}
        first = self._find("seen", keys)
        return {at: self.places[first[key]] for at, key in enumerate(keys) if first[key] != start + at}

    def _find(self, table: str, keys: list[str]) -> dict[str, int]:
        marks = ",".join("?" * len(keys))
        return dict(self.database.execute(f"SELECT * FROM {table} WHERE key IN ({marks})", keys))
