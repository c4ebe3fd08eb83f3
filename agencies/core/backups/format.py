"""The file: a ZIP of manifest.json and, for each table, a JSON array for each row. Imports no Django."""

import base64
import hashlib
import io
import json
import zipfile
import zlib
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from datetime import datetime
from types import GeneratorType
from typing import IO, Any

from pydantic import TypeAdapter

from agencies.core.errors import Refused

FORMAT = 1
MANIFEST = "manifest.json"
MAX_MANIFEST_BYTES = 16 * 2**20
LINE_END = b'"]\n'
# A line this long holds more than one piece of a file, and is itself read in parts.
LONGEST_LINE, PIECE_TEXT = 3 * 2**19, 2**20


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
            for text in _long_line(row) if isinstance(row[-1], GeneratorType) else [_line(row)]:
                out.write(text)
                digest.update(text)
            count += 1
    return count, digest.hexdigest()


def _line(row: list[Any]) -> bytes:
    return json.dumps(row, separators=(",", ":")).encode() + b"\n"


def _long_line(row: list[Any]) -> Iterator[bytes]:
    """Yields in parts the line of a row whose last value comes as pieces of bytes."""
    yield _line([*row[:-1], ""]).removesuffix(LINE_END)
    left = b""
    for piece in row[-1]:
        left += piece
        whole = len(left) - len(left) % 3  # Base 64 takes three bytes at a time.
        yield base64.b64encode(left[:whole])
        left = left[whole:]
    yield base64.b64encode(left) + LINE_END


def write_manifest(archive: zipfile.ZipFile, manifest: Manifest) -> None:
    archive.writestr(MANIFEST, json.dumps(asdict(manifest), indent=1, default=datetime.isoformat))


def read_rows(archive: zipfile.ZipFile, table: str) -> Iterator[list[Any]]:
    with archive.open(member(table)) as lines:
        yield from map(json.loads, lines)


def read_files(archive: zipfile.ZipFile, table: str) -> Iterator[tuple[list[Any], Iterable[bytes]]]:
    """Yields rows that end in a file. A large one is left empty in its row, and follows it in pieces."""

    def pieces(text: bytes) -> Iterator[bytes]:
        while not text.endswith(b"\n"):
            yield base64.b64decode(text[:PIECE_TEXT])
            if not (more := lines.readline(PIECE_TEXT)):
                raise ValueError("its last line is cut short")
            text = text[PIECE_TEXT:] + more
        text = text.removesuffix(LINE_END)
        yield from (base64.b64decode(text[at : at + PIECE_TEXT]) for at in range(0, len(text), PIECE_TEXT))

    with archive.open(member(table)) as packed:
        lines = io.BufferedReader(packed)  # type: ignore[type-var]
        while line := lines.readline(LONGEST_LINE):
            if len(line) < LONGEST_LINE or line.endswith(b"\n"):
                yield json.loads(line), ()
                continue
            opening, _, text = line.partition(b'","')
            rest = pieces(text)
            yield json.loads(opening + b'","' + LINE_END), rest
            deque(rest, 0)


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
