"""Trying writes out on private copies of the tables, so that nothing is stored and nobody waits.

A temporary table hides the stored one of the same name from its own connection, on either database.
So the code that is rehearsed is the very code that will save, and sees its own writes as it will then.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.db import connection, transaction

from agencies.core.database.snapshot import snapshot

WRITE = re.compile(r'\s*(?:INSERT(?: OR \w+)? INTO|UPDATE|DELETE FROM) "?(\w+)', re.IGNORECASE)
ROW_LOCK = re.compile(r" FOR (?:NO KEY )?UPDATE(?: OF .+?)?(?: NOWAIT| SKIP LOCKED)?$")
REFERENCE = re.compile(r' REFERENCES "\w+" \("\w+"\)(?: DEFERRABLE INITIALLY DEFERRED)?')


@contextmanager
def rehearsal(utility_id: int | None) -> Iterator[set[str]]:
    """Gives the tables written so far. Each is copied, with that utility's rows, before its first write."""
    copied: set[str] = set()
    on_postgres = connection.vendor == "postgresql"
    raw: Any = connection

    def divert(execute: Any, sql: str, *rest: Any) -> Any:
        if write := WRITE.match(sql):
            # It is asked each time, since a savepoint that was rolled back takes its copies with it.
            with raw.wrap_database_errors:
                (_copy_on_postgres if on_postgres else _copy_on_sqlite)(raw.connection, write[1], utility_id)
            copied.add(write[1])
        return execute(ROW_LOCK.sub("", sql) if on_postgres else sql, *rest)

    # A snapshot keeps SQLite's write lock free. On PostgreSQL it would hide a job's Cancel.
    with transaction.atomic() if on_postgres else snapshot(), transaction.atomic():
        with connection.execute_wrapper(divert):
            yield copied
        transaction.set_rollback(True)


def _own_rows(table: str, columns: list[str], utility_id: int | None) -> str:
    if table == "cache":
        return "WHERE 1 = 0"
    return f"WHERE utility_id = {utility_id:d}" if utility_id and "utility_id" in columns else ""


def _copy_on_sqlite(database: Any, table: str, utility_id: int | None) -> None:
    run = database.execute
    if run("SELECT 1 FROM sqlite_temp_master WHERE name = ?", [table]).fetchone():
        return
    listing = "SELECT sql FROM sqlite_master WHERE tbl_name = ? AND type = ? AND sql IS NOT NULL"
    (definition,) = run(listing, [table, "table"]).fetchone()
    run(REFERENCE.sub("", definition).replace("CREATE TABLE", "CREATE TEMP TABLE", 1))
    if "AUTOINCREMENT" in definition:  # A new row must not take the number of another utility's.
        run("INSERT INTO temp.sqlite_sequence SELECT * FROM main.sqlite_sequence WHERE name = ?", [table])
    columns = [row[1] for row in run(f'PRAGMA main.table_info("{table}")')]
    run(f'INSERT INTO temp."{table}" SELECT * FROM main."{table}" {_own_rows(table, columns, utility_id)}')
    for (index,) in run(listing, [table, "index"]).fetchall():
        run(index.replace(" INDEX ", " INDEX temp.", 1))


def _copy_on_postgres(database: Any, table: str, utility_id: int | None) -> None:
    run = database.execute
    about = "SELECT relpersistence, relnamespace::regnamespace::text FROM pg_class WHERE oid = %s::regclass"
    persistence, schema = run(about, [table]).fetchone()
    if persistence == "t":
        return
    stored = f'{schema}."{table}"'
    listing = "SELECT attname, attidentity <> '' FROM pg_attribute WHERE attrelid = %s::regclass"
    columns = dict(run(listing, [stored]).fetchall())
    run(f'CREATE TEMP TABLE "{table}" (LIKE {stored} INCLUDING ALL)')
    run(f'INSERT INTO pg_temp."{table}" SELECT * FROM {stored} {_own_rows(table, list(columns), utility_id)}')
    for column in filter(columns.get, columns):  # The copy's numbers start far above any that is stored.
        last = f'SELECT COALESCE(MAX("{column}"), 0) + 1000000 FROM {stored}'
        run(f"SELECT setval(pg_get_serial_sequence(%s, %s), ({last}))", [f'pg_temp."{table}"', column])
