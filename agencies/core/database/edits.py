"""The database's own record of which tables each utility has edited, so that no writer can forget to say so.

A trigger on each table gives it a new random token for that utility, in the writer's own transaction. So the
token is seen exactly when the edit is, and is undone with it.
"""

import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from django.apps import apps
from django.db import connection, transaction

from agencies.core.models import Scoped, Utility

ROWS = {"insert": ["new"], "update": ["old", "new"], "delete": ["old"]}
EDITS = {
    "sqlite": "(utility bigint, name text, token bigint, PRIMARY KEY (utility, name)) WITHOUT ROWID",
    "postgresql": "(utility bigint, name text, token bigint, xact text, PRIMARY KEY (utility, name, token))",
}
SQLITE_NOTE = (
    "INSERT INTO edits VALUES ({row}.{column}, '{table}', random()) "
    "ON CONFLICT (utility, name) DO UPDATE SET token = excluded.token;"
)
# Each transaction adds a row of its own, and clears only those that nobody holds, so none waits for another.
POSTGRES_NOTE = """
CREATE OR REPLACE FUNCTION note_edit_by_{column}() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE editors bigint[] := ARRAY[]::bigint[]; editor bigint;
  edited text COLLATE "default" := TG_TABLE_NAME; this text := txid_current() || ' ' || now();
BEGIN
  IF TG_OP <> 'DELETE' THEN editors := ARRAY(SELECT DISTINCT {column} FROM new_rows); END IF;
  IF TG_OP <> 'INSERT' THEN editors := editors || ARRAY(SELECT DISTINCT {column} FROM old_rows); END IF;
  FOREACH editor IN ARRAY editors LOOP
    CONTINUE WHEN EXISTS (SELECT FROM edits WHERE utility = editor AND name = edited AND xact = this);
    IF current_setting('transaction_isolation') = 'read committed' THEN
      DELETE FROM edits WHERE utility = editor AND name = edited AND token = ANY (ARRAY(
        SELECT token FROM edits WHERE utility = editor AND name = edited FOR UPDATE SKIP LOCKED));
    END IF;
    INSERT INTO edits VALUES (editor, edited, hashtextextended(gen_random_uuid()::text, 0), this);
  END LOOP;
  RETURN NULL;
END $$"""


@cache
def utility_table() -> str:
    """A utility's own edits are told by its history, since every tick of the calendar writes to its row."""
    return str(Utility.history.model._meta.db_table)


@cache
def stands_for() -> dict[str, str | None]:
    """Returns, for each model's table, the one whose token tells of its edits, or None if none does."""
    tables: dict[str, str | None] = {
        model._meta.db_table: None for model in apps.get_models(include_auto_created=True)
    }
    for model in (model for model in apps.get_models() if issubclass(model, Scoped | Utility)):
        own = tables[model._meta.db_table] = utility_table() if model is Utility else model._meta.db_table
        if hasattr(model, "history"):
            tables[model.history.model._meta.db_table] = own
    return tables


@contextmanager
def noting_tables(tables: set[str]) -> Iterator[None]:
    """Adds to `tables` each model's table that is read meanwhile."""

    def note(execute: Any, sql: str, *rest: Any) -> Any:
        tables.update(stands_for().keys() & re.findall(r'(?:FROM|JOIN) "?(\w+)', sql))
        return execute(sql, *rest)

    with connection.execute_wrapper(note):
        yield


def edit_tokens(utility: Utility) -> dict[str, int]:
    """Returns a number for each table that the utility has edited. Each commit that edits it changes that."""
    tokens: dict[str, int] = {}
    with connection.cursor() as cursor:
        cursor.execute("SELECT name, token FROM edits WHERE utility = %s", [utility.pk])
        for table, token in cursor.fetchall():
            tokens[table] = tokens.get(table, 0) + token
    return tokens


def _trigger(name: str, table: str, event: str) -> str:
    column, start = "id" if table == utility_table() else "utility_id", f"CREATE TRIGGER {name}"
    if connection.vendor == "sqlite":
        notes = " ".join(SQLITE_NOTE.format(row=row, column=column, table=table) for row in ROWS[event])
        return f"{start} AFTER {event} ON {table} BEGIN {notes} END"
    rows = " ".join(f"{row} TABLE AS {row}_rows" for row in ROWS[event])
    return f"{start} AFTER {event} ON {table} REFERENCING {rows} EXECUTE FUNCTION note_edit_by_{column}()"


def watch_edits() -> None:
    """Adds the triggers that are lacking, as after a migration, and makes void all that was kept before."""
    listing = "SELECT name FROM sqlite_master"
    tables = {table for table in connection.introspection.table_names() if stands_for().get(table) == table}
    if utility_table() not in tables:
        return
    with connection.cursor() as cursor:
        cursor.execute(f"CREATE TABLE IF NOT EXISTS edits {EDITS[connection.vendor]}")
        if connection.vendor == "postgresql":
            listing = "SELECT tgname FROM pg_trigger WHERE pg_table_is_visible(tgrelid)"
            for column in ("id", "utility_id"):
                cursor.execute(POSTGRES_NOTE.format(column=column))
        cursor.execute(listing)
        present = {name for (name,) in cursor.fetchall()}
        for table in sorted(tables):
            for event in ROWS:
                if (name := f"{event}_{table}") not in present:
                    cursor.execute(_trigger(name, table, event))
        for pk in Utility.objects.order_by().values_list("pk", flat=True):
            with transaction.atomic():
                row: list[Any] = [pk, utility_table(), secrets.randbits(63)]
                cursor.execute("DELETE FROM edits WHERE utility = %s AND name = %s", row[:2])
                cursor.execute("INSERT INTO edits (utility, name, token) VALUES (%s, %s, %s)", row)
