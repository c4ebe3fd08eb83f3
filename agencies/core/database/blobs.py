"""Reads one large binary value a slice at a time."""

from collections.abc import Iterator
from typing import Any

from django.db import connection

PIECE_BYTES = 2**20
# PostgreSQL unpacks a value from its start for each slice, so its slices are larger.
SLICE_BYTES = 4 * 2**20


def slices(model: Any, column: str, pk: Any) -> Iterator[bytes]:
    table, key = model._meta.db_table, model._meta.pk.column
    which = f'FROM "{table}" WHERE "{key}" = %s'
    with connection.cursor() as cursor:
        if connection.vendor == "sqlite":  # Its `substr` would load the whole value.
            (row,) = cursor.execute(f"SELECT rowid {which}", [pk]).fetchone()
            with connection.connection.blobopen(table, column, row, readonly=True) as blob:
                yield from iter(lambda: blob.read(PIECE_BYTES), b"")
            return
        cursor.execute(f'SELECT length("{column}") {which}', [pk])
        for start in range(1, cursor.fetchone()[0] + 1, SLICE_BYTES):
            cursor.execute(f'SELECT substr("{column}", %s, %s) {which}', [start, SLICE_BYTES, pk])
            yield bytes(cursor.fetchone()[0])
