"""Rows as the database holds them.

No model's own code runs here: a backup outlives the fields and `save` methods of the release that made it.
"""

import base64
from collections.abc import Callable, Iterable, Iterator
from datetime import UTC, date, datetime, time
from typing import Any

from django.db import connection

from agencies.core.database.blobs import PIECE_BYTES, slices

Convert = Callable[[Any], Any]


def _moment(value: datetime) -> str:
    return (value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)).isoformat()


def _stored_moment(text: str) -> Any:
    return connection.ops.adapt_datetimefield_value(datetime.fromisoformat(text))


AS_IT_IS = {
    *("AutoField", "BigAutoField", "IntegerField", "BigIntegerField", "SmallIntegerField"),
    *("PositiveIntegerField", "PositiveBigIntegerField", "PositiveSmallIntegerField"),
    *("CharField", "FileField", "JSONField", "SlugField", "TextField"),
}
# From the database to JSON, and back.
CONVERTED: dict[str, tuple[Convert, Convert]] = {
    "BinaryField": (lambda value: base64.b64encode(value).decode(), base64.b64decode),
    "BooleanField": (bool, bool),
    "DateField": (date.isoformat, str),
    "DateTimeField": (_moment, _stored_moment),
    "TimeField": (time.isoformat, str),
}


def column_type(field: Any) -> str:
    return column_type(field.target_field) if field.is_relation else str(field.get_internal_type())


class StoredTable:
    def __init__(self, model: Any) -> None:
        self.model = model
        self.name: str = model._meta.db_table
        self.quoted = connection.ops.quote_name(self.name)
        self.key = model._meta.pk
        self.types = {field.column: column_type(field) for field in model._meta.local_concrete_fields}
        if unknown := set(self.types.values()) - AS_IT_IS - CONVERTED.keys():
            raise TypeError(f"Backups need a conversion for the {unknown.pop()} of {self.name}")

    def _convert(self, rows: Iterable[Any], columns: list[str], way: int) -> Iterator[list[Any]]:
        types = [self.types[column] for column in columns]
        steps = [(place, CONVERTED[sort][way]) for place, sort in enumerate(types) if sort in CONVERTED]
        for row in map(list, rows):
            for place, convert in steps:
                if row[place] is not None:
                    row[place] = convert(row[place])
            yield row

    def has_rows(self) -> bool:
        return _value(f"SELECT 1 FROM {self.quoted} LIMIT 1") is not None

    def count(self) -> int:
        return int(_value(f"SELECT COUNT(*) FROM {self.quoted}"))

    def read(self) -> Iterator[list[Any]]:
        """Yields the rows, with the columns of `types`. Documents come one at a time, to keep memory flat.

        In place of a large one, which is its row's last value, comes an iterator over its bytes.
        """
        columns, sorts = list(self.types), self.types.values()
        batch = 1 if "BinaryField" in sorts else 50 if "JSONField" in sorts else 2000
        last, is_file = _list(columns[-1:]), self.types[columns[-1]] == "BinaryField"
        last = f"CASE WHEN length({last}) <= {PIECE_BYTES} THEN {last} END" if is_file else last
        with connection.chunked_cursor() as cursor:
            selected, key = ", ".join([*map(connection.ops.quote_name, columns[:-1]), last]), self.key.column
            cursor.execute(f"SELECT {selected} FROM {self.quoted} ORDER BY {_list([key])}")
            while rows := cursor.fetchmany(batch):
                for row in self._convert(rows, columns, 0):
                    if is_file and row[-1] is None:
                        row[-1] = slices(self.model, columns[-1], row[columns.index(key)])
                    yield row

    def write(self, columns: list[str], rows: Iterable[list[Any]]) -> None:
        values: Any = self._convert(rows, columns, 1)
        with connection.cursor() as cursor, connection.wrap_database_errors:
            if connection.vendor == "postgresql":
                with cursor.copy(f"COPY {self.quoted} ({_list(columns)}) FROM STDIN") as copy:
                    for row in values:
                        copy.write_row(row)
            else:
                # Django's own `executemany` would keep every row until the last is written.
                marks = ", ".join("?" * len(columns))
                insert = f"INSERT INTO {self.quoted} ({_list(columns)}) VALUES ({marks})"
                connection.connection.executemany(insert, values)

    def last_id(self) -> int | None:
        if not self.key.get_internal_type().endswith("AutoField"):
            return None
        if connection.vendor == "postgresql":
            sql = "SELECT pg_sequence_last_value(pg_get_serial_sequence(%s, %s)::regclass)"
            given = _value(sql, self.quoted, self.key.column)
        else:
            given = _value("SELECT seq FROM sqlite_sequence WHERE name = %s", self.name)
        return max(given or 0, _value(f"SELECT MAX({_list([self.key.column])}) FROM {self.quoted}") or 0)

    def continue_after(self, last_id: int) -> None:
        with connection.cursor() as cursor:
            if connection.vendor == "postgresql":
                # Unlike setval, this is undone if the transaction fails.
                sequence = _value("SELECT pg_get_serial_sequence(%s, %s)", self.quoted, self.key.column)
                cursor.execute(f"ALTER SEQUENCE {sequence} RESTART WITH {last_id + 1:d}")
                if last_id:
                    cursor.execute("SELECT setval(%s, %s)", [sequence, last_id])
            else:
                cursor.execute("DELETE FROM sqlite_sequence WHERE name = %s", [self.name])
                cursor.execute("INSERT INTO sqlite_sequence VALUES (%s, %s)", [self.name, last_id])


def _list(columns: Iterable[str]) -> str:
    return ", ".join(map(connection.ops.quote_name, columns))


def _value(sql: str, *params: Any) -> Any:
    with connection.cursor() as cursor:
        cursor.execute(sql, params)
        return (cursor.fetchone() or [None])[0]
