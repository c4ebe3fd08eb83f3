"""Uploaded and issued files. `/files/<name>` serves one to those who may see a record that holds it."""

import hashlib
import secrets
from pathlib import PurePath
from typing import Any

from django.apps import apps
from django.core.exceptions import ValidationError
from django.core.files.base import ContentFile, File
from django.core.files.storage import Storage
from django.db import models
from django.urls import reverse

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


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def is_as_stored(name: str, content: bytes) -> bool:
    _, has_checksum, checksum = PurePath(name).parent.name.partition("-")
    return not has_checksum or checksum == _checksum(content)


class DatabaseStorage(Storage):
    """A file's name is `[folder/]<random>-<checksum>/<its own name>`, so its record vouches for its bytes."""

    @property
    def files(self) -> Any:
        return apps.get_model("agencies", "StoredFile").objects

    def get_available_name(self, name: str, max_length: int | None = None) -> str:
        return name  # `_save` makes it unique.

    def _save(self, name: str, content: File) -> str:
        path, whole = PurePath(name), b"".join(content.chunks())
        name = (path.parent / f"{secrets.token_hex(8)}-{_checksum(whole)}" / path.name[-80:]).as_posix()
        self.files.create(name=name, content=whole)
        return name

    def _open(self, name: str, mode: str = "rb") -> File:
        if not (stored := self.files.filter(name=name).first()):
            raise FileNotFoundError(name)
        return ContentFile(bytes(stored.content), name)

    def exists(self, name: str) -> bool:
        return bool(self.files.filter(name=name).exists())

    def delete(self, name: str) -> None:
        self.files.filter(name=name).delete()

    def size(self, name: str) -> int:
        return self._open(name).size

    def url(self, name: str | None) -> str:
        return reverse("agencies:file", args=[name])
