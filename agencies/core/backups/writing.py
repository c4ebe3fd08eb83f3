import zipfile
from pathlib import Path

from django.db import connection
from django.db.migrations.loader import MigrationLoader
from django.utils import timezone

from agencies.core.backups import schema
from agencies.core.backups.format import (
    FORMAT,
    Manifest,
    TableContents,
    open_backup,
    write_manifest,
    write_rows,
)
from agencies.core.database.snapshot import snapshot
from agencies.core.errors import Refused
from agencies.core.whole_files import whole_file


def back_up(path: Path) -> Manifest:
    """The file is read back before it takes the place of any earlier one."""
    with whole_file(path) as draft:
        if path.is_file() and path.stat().st_size and not _is_backup(path):
            raise Refused(f"{path} is not a Zanjero backup, so it is not replaced. Name another file.")
        with snapshot(), zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:
            _write(archive)
        with open_backup(draft, "The new backup") as (_, manifest):
            return manifest


def _is_backup(path: Path) -> bool:
    """A damaged one counts too, as long as it begins as a backup does."""
    with path.open("rb") as file:
        start = file.read(37)
    return start.startswith(b"PK") and start.endswith(b"tables/")


def _write(archive: zipfile.ZipFile) -> None:
    """The tables are the database's own, so a backup can be made between an upgrade and its `migrate`."""
    made, loader = timezone.now(), MigrationLoader(connection)
    if not (applied := sorted(loader.applied_migrations)):
        raise Refused("The database is not set up, so there is nothing to back up. Is it the right one?")
    if unknown := schema.unknown_migrations(loader, applied):
        raise Refused(f"A newer release has upgraded the database ({unknown[0]}). Back it up with that one.")
    tables = {}
    for name, table in schema.tables_after(loader, applied).items():
        if name not in schema.LEFT_OUT:
            tables[name] = TableContents(
                list(table.types), *write_rows(archive, name, table.read()), table.last_id()
            )
    origin = schema.release(), made, connection.vendor, schema.key_fingerprint()
    write_manifest(archive, Manifest(FORMAT, *origin, applied, tables))
