"""Uploaded and issued files. `/files/<name>` serves one to those who may see a record that holds it."""

import hashlib
import secrets
import tempfile
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import PurePath
from typing import Any, Self

from django.apps import apps
from django.core.exceptions import ValidationError
from django.core.files.base import ContentFile, File
from django.core.files.storage import Storage
from django.db import models, transaction
from django.db.models import BinaryField, Case, Exists, When
from django.db.models.functions import Length
from django.db.models.lookups import LessThanOrEqual
from django.urls import reverse

from agencies.core.database.blobs import PIECE_BYTES, slices

MAX_UPLOAD_BYTES = 25 * 2**20
# How each accepted type of document begins. Text has no signature.
SIGNATURES = {
    ".pdf": b"%PDF-",
    ".png": b"\x89PNG",
    ".jpg": b"\xff\xd8\xff",
    ".jpeg": b"\xff\xd8\xff",
    ".docx": b"PK\x03\x04",
    ".xlsx": b"PK\x03\x04",
    ".csv": b"",
    ".txt": b"",
}


def validate_document(file: Any) -> None:
    if getattr(file, "_committed", False):
        return
    suffix = PurePath(file.name).suffix.lower()
    if suffix not in SIGNATURES:
        raise ValidationError(f"“{file.name}” is not one of these types: {', '.join(SIGNATURES)}.")
    if file.size > MAX_UPLOAD_BYTES:
        raise ValidationError(f"“{file.name}” is larger than {MAX_UPLOAD_BYTES // 2**20} MB.")
    head = file.read(8)
    file.seek(0)
    if not head.startswith(SIGNATURES[suffix]):
        raise ValidationError(f"“{file.name}” is not really a {suffix} file.")


class DocumentField(models.FileField):
    """A document whose type and size are checked. In a plain form, use `validate_document`."""

    default_validators = [validate_document]

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **{"max_length": 255, "db_index": True, **options})


def issued_folder(utility_id: int) -> str:
    """Returns where a utility's issued PDFs are kept, so that one shows even if its notice is deleted."""
    return f"issued-{utility_id}/"


def _checksum(pieces: Iterable[bytes]) -> str:
    digest = hashlib.sha256()
    for piece in pieces:
        digest.update(piece)
    return digest.hexdigest()[:32]


def is_as_stored(name: str) -> bool:
    """Says whether the file's bytes match the checksum in its name. Raises FileNotFoundError."""
    _, has_checksum, checksum = PurePath(name).parent.name.partition("-")
    return checksum == _checksum(stored_pieces(name)) or not has_checksum


def _rows(model: str) -> Any:
    return apps.get_model("agencies", model).objects


def stored_pieces(name: str) -> Iterator[bytes]:
    """Yields a file's bytes in order, a few megabytes at most at a time. Raises FileNotFoundError."""
    files, rest = _rows("StoredFile").filter(name=name), _rows("StoredPiece").filter(file=name)
    small = Case(When(LessThanOrEqual(Length("content"), PIECE_BYTES), "content"), output_field=BinaryField())
    if not (found := files.values_list(small, Exists(rest)).first()):
        raise FileNotFoundError(name)
    first, has_more = found
    yield from slices(files.model, "content", name) if first is None else [bytes(first)]
    for pk in list(rest.order_by("number").values_list("pk", flat=True)) if has_more else ():
        yield bytes(rest.values_list("content", flat=True).get(pk=pk))


def add_pieces(name: str, pieces: Iterable[bytes]) -> None:
    """Adds them after the first piece, which is the file's own row."""
    for number, piece in enumerate(pieces, 1):
        _rows("StoredPiece").create(file_id=name, number=number, content=piece)


def _pieces_of(content: File) -> Iterator[bytes]:
    content.seek(0)
    return iter(lambda: content.read(PIECE_BYTES), b"")


class CopiedFile(File):
    """A large file's temporary copy on disk, which is made anew if it is opened again after closing."""

    def open(self, *_: Any, **__: Any) -> Self:
        if self.closed:
            self.file = DatabaseStorage().open(str(self.name)).file
        self.seek(0)
        return self


class DatabaseStorage(Storage):
    """A file's name is `[folder/]<random>-<checksum>/<its own name>`, so its record vouches for its bytes."""

    def get_available_name(self, name: str, max_length: int | None = None) -> str:
        return name  # `_save` makes it unique.

    @transaction.atomic
    def _save(self, name: str, content: File) -> str:
        path, folder = PurePath(name), f"{secrets.token_hex(8)}-{_checksum(_pieces_of(content))}"
        name, pieces = (path.parent / folder / path.name[-80:]).as_posix(), _pieces_of(content)
        _rows("StoredFile").create(name=name, content=next(pieces, b""))
        add_pieces(name, pieces)
        return name

    def _open(self, name: str, mode: str = "rb") -> File:
        pieces = stored_pieces(name)
        first = next(pieces)
        if (second := next(pieces, None)) is None:
            return ContentFile(first, name)
        copy = tempfile.TemporaryFile()  # noqa: SIM115 (it is closed with the file that holds it)
        copy.writelines(chain([first, second], pieces))
        file = CopiedFile(copy, name)
        file.size = copy.tell()
        file.seek(0)
        return file

    def exists(self, name: str) -> bool:
        return bool(_rows("StoredFile").filter(name=name).exists())

    def delete(self, name: str) -> None:
        _rows("StoredFile").filter(name=name).only("name").delete()

    def size(self, name: str) -> int:
        if not (first := _rows("StoredFile").filter(name=name).values_list(Length("content")).first()):
            raise FileNotFoundError(name)
        rest = _rows("StoredPiece").filter(file=name).values_list(Length("content"), flat=True)
        return int(first[0] + sum(rest))

    def url(self, name: str | None) -> str:
        return reverse("agencies:file", args=[name])
