"""Writes many rows of one model, with their history, in a few statements for each batch."""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from enum import Enum
from functools import lru_cache
from itertools import chain
from operator import itemgetter
from typing import Any

from django.db import connection, models
from django.utils import timezone

from agencies.core.fields import PeriodField

# A row as the database holds it, in the order of its model's fields: text, whole numbers, booleans and None.
StoredRow = tuple[Any, ...]
STORED_AS_IT_IS = (
    models.CharField,
    models.TextField,
    models.IntegerField,
    models.BooleanField,
    models.ForeignKey,
)
SQLITE_CACHE_KB, SQLITE_VALUES = 16_000, 999


def _storing(field: Any) -> Callable[[Any], Any] | None:
    if isinstance(field, models.DateField):
        return lambda day: day and day.isoformat()
    if isinstance(field, PeriodField):
        return lru_cache(10_000)(field.get_prep_value)
    if field.choices:
        return lru_cache(100)(lambda choice: choice.value if isinstance(choice, Enum) else choice)
    return None if isinstance(field, STORED_AS_IT_IS) else field.get_prep_value


def _loading(field: Any) -> Callable[[Any], Any]:
    if isinstance(field, models.DateField):
        return lambda text: text and date.fromisoformat(text)
    return getattr(field, "from_db_value", lambda value: value)


class BulkRows:
    """Turns records into stored rows and back, and writes those. A row's first value is its id."""

    def __init__(self, model: Any) -> None:
        self.model, self.fields = model, model._meta.concrete_fields
        self.names = [field.attname for field in self.fields]
        self.storing = [_storing(field) for field in self.fields]
        self.loading = [_loading(field) for field in self.fields]
        self.table, self.columns = f'"{model._meta.db_table}"', [f'"{each.column}"' for each in self.fields]

    def stored(self, records: Sequence[Any]) -> list[StoredRow]:
        rows = list(map(itemgetter(*self.names), map(vars, records)))
        if not rows or not any(self.storing):
            return rows
        columns = zip(self.storing, zip(*rows, strict=True), strict=True)
        return list(zip(*(map(store, column) if store else column for store, column in columns), strict=True))

    def record(self, row: StoredRow) -> Any:
        values = [load(value) for load, value in zip(self.loading, row, strict=True)]
        return self.model(*values) if row[0] is None else self.model.from_db("default", self.names, values)

    def insert(self, rows: list[StoredRow], user: Any, reason: str) -> Sequence[int]:
        """Returns their ids."""
        if not rows:
            return ()
        start = f"INSERT INTO {self.table} ({', '.join(self.columns)})"
        with connection.cursor() as cursor:
            if connection.vendor == "postgresql":
                numbers = "SELECT nextval(pg_get_serial_sequence(%s, 'id')) FROM generate_series(1, %s)"
                cursor.execute(numbers, [self.table, len(rows)])
                ids: Sequence[int] = sorted(pk for (pk,) in cursor.fetchall())
                cells = ", ".join(self._cells())
                numbered = json.dumps([(pk, *row[1:]) for pk, row in zip(ids, rows, strict=True)])
                cursor.execute(f"{start} SELECT {cells} FROM jsonb_array_elements(%s) AS given", [numbered])
            else:
                marks, most = f"({','.join(['%s'] * len(self.columns))})", SQLITE_VALUES // len(self.columns)
                for some in (rows[at : at + most] for at in range(0, len(rows), most)):
                    cursor.execute(f"{start} VALUES {','.join([marks] * len(some))}", list(chain(*some)))
                # SQLite has one writer at a time, so the new ids are a run.
                (last,) = cursor.execute("SELECT last_insert_rowid()").fetchone()
                ids = range(last - len(rows) + 1, last + 1)
        self._add_versions(ids, "+", user, reason)
        return ids

    def update(self, rows: list[StoredRow], user: Any, reason: str) -> None:
        if not rows:
            return
        with connection.cursor() as cursor:
            if connection.vendor == "postgresql":
                pk, *cells = self._cells()
                cursor.execute(
                    f"UPDATE {self.table} SET ({', '.join(self.columns[1:])}) = ROW({', '.join(cells)}) "
                    f"FROM jsonb_array_elements(%s) AS given WHERE id = {pk}",
                    [json.dumps(rows)],
                )
            else:
                changes = ", ".join(f"{column} = %s" for column in self.columns[1:])
                moved = [(*row[1:], row[0]) for row in rows]
                cursor.executemany(f"UPDATE {self.table} SET {changes} WHERE id = %s", moved)
        self._add_versions([row[0] for row in rows], "~", user, reason)

    def _cells(self) -> Iterator[str]:
        """Text is not cast, since a cast would cut what is too long, and not refuse it."""
        for place, field in enumerate(self.fields):
            kind = field.db_type(connection)
            yield f"(given ->> {place})" + f"::{kind}" * (not kind.startswith("varchar"))

    def _add_versions(self, ids: Sequence[int], kind: str, user: Any, reason: str) -> None:
        if not hasattr(self.model, "history"):
            return
        columns, now = ", ".join(self.columns), connection.ops.adapt_datetimefield_value(timezone.now())
        is_run = ids[-1] - ids[0] == len(ids) - 1 and kind == "+"
        which = f"BETWEEN {ids[0]:d} AND {ids[-1]:d}" if is_run else f"IN ({','.join(map(str, ids))})"
        with connection.cursor() as cursor:
            cursor.execute(
                f'INSERT INTO "{self.model.history.model._meta.db_table}" '
                f"({columns}, history_date, history_type, history_user_id, history_change_reason) "
                f"SELECT {columns}, %s, %s, %s, %s FROM {self.table} WHERE id {which} ORDER BY id",
                [now, kind, user and user.pk, reason],
            )


@contextmanager
def writing_much() -> Iterator[None]:
    """Gives SQLite room for the index pages that a long write comes back to."""
    if connection.vendor != "sqlite":
        yield
        return
    database: Any = connection
    (usual,) = database.connection.execute("PRAGMA cache_size").fetchone()
    database.connection.execute(f"PRAGMA cache_size = -{SQLITE_CACHE_KB}")
    try:
        yield
    finally:
        database.connection.execute(f"PRAGMA cache_size = {usual:d}")
