"""Builds the tables as they were when the backup was made, fills them, and migrates forward."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from django.contrib.contenttypes.models import ContentType
from django.core.cache import cache
from django.core.management import call_command
from django.db import DataError, IntegrityError, connection, transaction
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder

from agencies.core.backups import schema
from agencies.core.backups.format import Manifest, newer, open_backup, read_files, read_rows
from agencies.core.backups.tables import StoredTable
from agencies.core.database.edits import watch_edits
from agencies.core.database.quick_migrations import in_one_step, make_tables
from agencies.core.errors import Refused
from agencies.core.storage import add_pieces

FILES = "agencies_storedfile"


def restore(path: Path) -> Manifest:
    """Restores the backup in one transaction, which also makes the tables, so it is all or nothing."""
    with path.open("rb") as file, open_backup(file, str(path)) as (archive, manifest):
        tables = _tables_of(manifest, str(path))
        with _without_other_tables(manifest.migrations), _one_transaction():
            _make_tables(manifest.migrations, tables)
            _fill(archive, manifest, tables, str(path))
            ContentType.objects.clear_cache()
            _migrate_forward()
            _add_large_files(archive)
            cache.clear()
        return manifest


def _numbers(release: str) -> list[int]:
    return [int(part) for part in re.findall(r"\d+", release)[:3]]


def _tables_of(manifest: Manifest, name: str) -> list[StoredTable]:
    loader = MigrationLoader(None)
    later = _numbers(manifest.release) > _numbers(schema.release())
    if later or schema.unknown_migrations(loader, manifest.migrations):
        raise newer(name, manifest.release)
    tables = schema.tables_after(loader, manifest.migrations) if manifest.migrations else {}
    expected = {name: sorted(table.types) for name, table in tables.items() if name not in schema.LEFT_OUT}
    found = {name: sorted(contents.columns) for name, contents in manifest.tables.items()}
    if not found or found != expected:
        odd = sorted(table for table in {*found, *expected} if found.get(table) != expected.get(table))
        raise Refused(f"{name} does not hold the tables of its own release: {', '.join(odd[:5]) or 'none'}.")
    return list(tables.values())


@contextmanager
def _one_transaction() -> Iterator[None]:
    """SQLite changes tables in a transaction only if its foreign keys were switched off beforehand."""
    try:
        with connection.constraint_checks_disabled(), transaction.atomic():
            yield
    finally:
        ContentType.objects.clear_cache()


@contextmanager
def _without_other_tables(migrations: list[schema.Migration]) -> Iterator[None]:
    """Drops the tables of an empty installation of another release, and makes them again after a failure."""
    loader = MigrationLoader(connection)
    applied = set(loader.applied_migrations)
    if unknown := schema.unknown_migrations(loader, applied):
        raise Refused(f"A newer release has set up this database ({unknown[0]}). Restore with that one.")
    if not applied or applied == set(migrations):
        yield
        return
    present = schema.tables_after(loader, applied)
    _require_no_rows(present)
    _drop(present)
    try:
        yield
    except BaseException:
        make_tables(connection, [table.model for table in present.values()], sorted(applied))
        watch_edits()
        raise


def _make_tables(migrations: list[schema.Migration], tables: list[StoredTable]) -> None:
    if MigrationRecorder(connection).applied_migrations():
        return _require_empty({table.name: table for table in tables})
    if taken := {table.name for table in tables} & set(connection.introspection.table_names()):
        raise Refused(f"This database already has a table {min(taken)}. Restore into an empty one.")
    make_tables(connection, [table.model for table in tables], migrations)


def _require_empty(tables: dict[str, StoredTable]) -> None:
    if connection.vendor == "postgresql":
        names = ", ".join(table.quoted for table in tables.values())
        _require_no_rows(tables)  # A site that is in use is refused without being made to wait.
        connection.cursor().execute(f"LOCK TABLE {names}")
    _require_no_rows(tables)


def _require_no_rows(tables: dict[str, StoredTable]) -> None:
    ignored = {*schema.LEFT_OUT, *schema.FILLED_BY_MIGRATE}
    if used := [name for name, table in tables.items() if name not in ignored and table.has_rows()]:
        example = next((name for name in ("agencies_utility", "agencies_user") if name in used), used[0])
        raise Refused(
            f"This installation already holds data (in {example}, for one), and nothing was changed. "
            "Restore into a new ZANJERO_HOME or an empty database."
        )


def _drop(tables: dict[str, StoredTable]) -> None:
    """Each goes in a transaction of its own, since PostgreSQL has too few locks to drop them all in one."""
    with connection.constraint_checks_disabled(), connection.cursor() as cursor:
        for table in tables.values():
            cursor.execute(f"DROP TABLE {table.quoted}{' CASCADE' * (connection.vendor == 'postgresql')}")
    MigrationRecorder(connection).flush()


def _fill(archive: zipfile.ZipFile, manifest: Manifest, tables: list[StoredTable], name: str) -> None:
    with connection.cursor() as cursor:
        for table in tables:
            cursor.execute(f"DELETE FROM {table.quoted}")
    connection.check_constraints()
    for table in (table for table in tables if table.name not in schema.LEFT_OUT):
        contents = manifest.tables[table.name]
        with _fitting(f"{name}: the table {table.name}"):
            small = (row for row, _ in read_files(archive, FILES))
            table.write(contents.columns, small if table.name == FILES else read_rows(archive, table.name))
            if table.count() != contents.rows:
                raise ValueError(f"it should have {contents.rows:,} rows")
            if contents.last_id is not None:
                table.continue_after(contents.last_id)
    with _fitting(f"{name}: a link between records"):
        connection.check_constraints()


def _add_large_files(archive: zipfile.ZipFile) -> None:
    """Stores in pieces each file that was one large row, now that there is a table for pieces."""
    with _fitting("A large file"):
        for (name, _), pieces in read_files(archive, FILES):
            add_pieces(name, pieces)


def _migrate_forward() -> None:
    def between(action: str, migration: Any = None, fake: bool | None = False) -> None:
        in_one_step(action, migration)
        # A commit would run these checks, and PostgreSQL alters no table that has some waiting.
        if action == "apply_success" and connection.vendor == "postgresql":
            connection.check_constraints()

    executor = MigrationExecutor(connection, between)
    if executor.migration_plan(latest := executor.loader.graph.leaf_nodes()):
        executor.migrate(latest)
    # With nothing left to apply, this adds the cache's table and each utility's new defaults.
    call_command("migrate", interactive=False, verbosity=0, stderr=io.StringIO())


@contextmanager
def _fitting(what: str) -> Iterator[None]:
    try:
        yield
    except (DataError, IntegrityError, IndexError, OverflowError, TypeError, ValueError) as error:
        cause = " ".join(str(error).split())[:400]
        raise Refused(f"{what} cannot be restored, and nothing was changed: {cause}") from None
