"""How long the database is waited for, while another transaction has what is needed."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.db import DatabaseError, connection

LOCK_NOT_AVAILABLE = "55P03"


def is_busy(error: BaseException) -> bool:
    """Says whether the error is a wait for a lock that has run out."""
    cause = error.__cause__ if isinstance(error, DatabaseError) else None
    if isinstance(cause, sqlite3.OperationalError):
        return cause.sqlite_errorcode & 0xFF == sqlite3.SQLITE_BUSY
    return getattr(cause, "sqlstate", "") == LOCK_NOT_AVAILABLE


@contextmanager
def not_waiting() -> Iterator[None]:
    """On SQLite, gives up the block's writes if a long transaction holds the database."""
    database: Any = connection
    if database.vendor != "sqlite" or database.in_atomic_block:
        yield
        return
    database.ensure_connection()
    (usual,) = database.connection.execute("PRAGMA busy_timeout").fetchone()
    database.connection.execute("PRAGMA busy_timeout = 100")
    try:
        yield
    except DatabaseError as error:
        if not is_busy(error):
            raise
    finally:
        database.connection.execute(f"PRAGMA busy_timeout = {usual:d}")
