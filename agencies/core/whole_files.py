"""Files that are either whole or not there. Imports no Django."""

import os
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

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
    if _is_the_database(target):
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


def _is_the_database(target: Path) -> bool:
    """A command that needs no database has not loaded Django."""
    if not (database := sys.modules.get("django.db")):
        return False
    connection = database.connection
    return connection.vendor == "sqlite" and target == Path(connection.settings_dict["NAME"]).resolve()


@contextmanager
def result_file(path: Path) -> Iterator[IO[bytes]]:
    """A whole file with the permissions of the one that it replaces, or the usual ones.

    A pipe or a device has nothing to lose, and is written as it is.
    """
    if path.exists() and not path.is_file():
        with path.open("wb") as stream:
            yield stream
        return
    os.umask(mask := os.umask(0o077))
    mode = stat.S_IMODE(path.stat().st_mode) if path.exists() else 0o666 & ~mask
    try:
        with whole_file(path) as draft:
            yield draft
    except OSError as error:
        raise Refused(f"{path}: {error.strerror or error}. The file is left as it was.") from None
    with suppress(OSError):  # Some drives keep no permissions.
        path.chmod(mode)
