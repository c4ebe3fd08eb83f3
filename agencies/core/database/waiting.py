"""How long the database is waited for, while another transaction has what is needed."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.db import DatabaseError, connection

LOCK_NOT_AVAILABLE = "55P03"


def is_busy(error: BaseException | None) -> bool:
    """Says whether the error is a wait for a lock that has run out, or was raised in handling one."""
    while error:
        on_sqlite = getattr(error, "sqlite_errorcode", 0) & 0xFF == sqlite3.SQLITE_BUSY
        if on_sqlite or getattr(error, "sqlstate", "") == LOCK_NOT_AVAILABLE:
            return True
        error = error.__context__
    return False


def wait_at_most(seconds: float) -> None:
    """Limits each wait for a lock on this thread's open connection, from now on."""
    setting = "PRAGMA busy_timeout" if connection.vendor == "sqlite" else "SET lock_timeout"
    with connection.wrap_database_errors:
        connection.connection.execute(f"{setting} = {int(seconds * 1000)}")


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
