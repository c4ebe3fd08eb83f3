"""Reading the whole database as it stood at one moment, while others go on writing."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from django.db import connection, transaction


@contextmanager
def snapshot() -> Iterator[None]:
    """Reads the database as of one moment. Inside another transaction, it sees what that one sees."""
    database: Any = connection
    with ExitStack() as stack:
        if database.in_atomic_block:
            pass
        elif database.vendor == "postgresql":
            stack.enter_context(transaction.atomic())
            database.cursor().execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
        else:
            # Our transactions take SQLite's write lock as they begin, and this one must not.
            database.ensure_connection()
            usual, database.transaction_mode = database.transaction_mode, "DEFERRED"
            try:
                stack.enter_context(transaction.atomic())
            finally:
                database.transaction_mode = usual
        yield
