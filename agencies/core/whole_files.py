"""Files that are either whole or not there."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from django.db import connection

from agencies.core.errors import Refused


@contextmanager
def whole_file(path: Path) -> Iterator[IO[bytes]]:
    """Gives a draft that only its owner can read, which takes the place of `path` once it is
    safely on disk.
    """
    target = path.resolve()
    if target.exists() and not target.is_file():
        raise Refused(f"{path} is a folder or a device. Name a file.")
    if not target.parent.is_dir():
        raise Refused(f"{path}: there is no folder {path.parent}.")
    if connection.vendor == "sqlite" and target == Path(connection.settings_dict["NAME"]).resolve():
        raise Refused(f"{path} is the database itself. Name another file.")
    handle, name = tempfile.mkstemp(".partial", f".{target.name[:100]}.", target.parent)
    try:
        with os.fdopen(handle, "w+b") as draft:
            yield draft
            draft.flush()
            os.fsync(draft.fileno())
        Path(name).replace(target)
    finally:
        Path(name).unlink(missing_ok=True)
    with suppress(OSError):  # Windows, and some network drives, cannot sync a folder.
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
