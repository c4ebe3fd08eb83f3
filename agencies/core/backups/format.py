"""The file: a ZIP of manifest.json and, for each table, a JSON array for each row. Imports no Django."""

import hashlib
import json
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from datetime import datetime
from typing import IO, Any

from pydantic import TypeAdapter

from agencies.core.errors import Refused

FORMAT = 1
MANIFEST = "manifest.json"
MAX_MANIFEST_BYTES = 16 * 2**20


@dataclass(frozen=True)
class TableContents:
    """Of one table. `last_id` is the highest id ever given out, which a deleted row's history may hold."""

    columns: list[str]
    rows: int
    sha256: str
    last_id: int | None = None


@dataclass(frozen=True)
class Manifest:
    """A field that is added needs a default, since every earlier backup must still be read."""

    format: int
    release: str
    made: datetime
    database: str
    key_fingerprint: str
    migrations: list[tuple[str, str]]
    tables: dict[str, TableContents]

    @property
    def rows(self) -> int:
        return sum(table.rows for table in self.tables.values())


def member(table: str) -> str:
    return f"tables/{table}.jsonl"


def write_rows(archive: zipfile.ZipFile, table: str, rows: Iterable[list[Any]]) -> tuple[int, str]:
    """Writes the rows, and returns their count and checksum."""
    count, digest = 0, hashlib.sha256()
    with archive.open(member(table), "w", force_zip64=True) as out:
        for row in rows:
            line = json.dumps(row, separators=(",", ":")).encode() + b"\n"
            out.write(line)
            digest.update(line)
            count += 1
    return count, digest.hexdigest()


def write_manifest(archive: zipfile.ZipFile, manifest: Manifest) -> None:
    archive.writestr(MANIFEST, json.dumps(asdict(manifest), indent=1, default=datetime.isoformat))


def read_rows(archive: zipfile.ZipFile, table: str) -> Iterator[list[Any]]:
    with archive.open(member(table)) as lines:
        yield from map(json.loads, lines)


@contextmanager
def open_backup(file: IO[bytes], name: str) -> Iterator[tuple[zipfile.ZipFile, Manifest]]:
    """Opens a backup, after checking every table against its checksum."""
    with _damage(f"{name} is cut short, or is not a Zanjero backup"):
        archive = zipfile.ZipFile(file)
    with archive:
        with _damage(f"{name} is damaged, or is not a Zanjero backup: its {MANIFEST} cannot be read"):
            with archive.open(MANIFEST) as text:
                stated = json.loads(text.read(MAX_MANIFEST_BYTES))
            if stated["format"] > FORMAT:
                raise newer(name, stated["release"])
            manifest = TypeAdapter(Manifest).validate_python(stated)
        for table, contents in manifest.tables.items():
            with _damage(f"{name} is damaged: the table {table} does not match its checksum"):
                digest = hashlib.sha256()
                with archive.open(member(table)) as lines:
                    while block := lines.read(2**20):
                        digest.update(block)
                if digest.hexdigest() != contents.sha256:
                    raise ValueError
        yield archive, manifest


def newer(name: str, release: str) -> Refused:
    return Refused(f"{name} was made by a newer release ({release}). Install that or a later one first.")


@contextmanager
def _damage(cause: str) -> Iterator[None]:
    try:
        yield
    except (
        *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError),
        *(KeyError, OverflowError, TypeError, ValueError),
    ):
        raise Refused(f"{cause}.") from None
