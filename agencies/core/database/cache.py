"""The cache on SQLite, where a page must not wait to store a figure while a job holds the database."""

import pickle
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from django.core.cache.backends import db
from django.db import connection, transaction

from agencies.core.database.waiting import not_waiting

_DatabaseCache: Any = db.DatabaseCache
# What this process could not store yet: by key, the pickled value and when it expires.
_held: dict[str, tuple[bytes, float]] = {}
_DELETED = (b"", 0.0)


class SqliteCache(_DatabaseCache):
    """Holds in memory what cannot be written at once, and stores it with the next write that can.

    `add` does wait, and raises if the wait runs out, since it must be decided between processes.
    """

    def get_many(self, keys: Iterable[str], version: int | None = None) -> dict[str, Any]:
        held = {key: _held.get(self.make_key(key, version)) for key in keys}
        found = super().get_many([key for key in held if not held[key]], version)
        now = time.time()
        return found | {key: pickle.loads(each[0]) for key, each in held.items() if each and each[1] > now}

    def _base_set(self, mode: str, key: str, value: Any, timeout: Any) -> Any:
        with not_waiting() if mode == "set" else nullcontext(), self._writing([key]):
            return super()._base_set(mode, key, value, timeout)
        _held[key] = pickle.dumps(value), self.get_backend_timeout(timeout) or time.time() + 10**9
        return True

    def _base_delete_many(self, keys: list[str]) -> Any:
        if not keys:
            return False
        with not_waiting(), self._writing(keys):
            return super()._base_delete_many(keys)
        _held.update(dict.fromkeys(keys, _DELETED))
        return True

    def clear(self) -> None:
        _held.clear()
        super().clear()

    @contextmanager
    def _writing(self, keys: list[str]) -> Iterator[None]:
        """Stores what is held first, unless a caller's transaction could take that back."""
        if connection.in_atomic_block:
            for key in keys:
                _held.pop(key, None)
            yield
            return
        with transaction.atomic():
            for key, (value, expires) in list(_held.items()):
                if expires > time.time():
                    super()._base_set("set", key, pickle.loads(value), expires - time.time())
                else:
                    super()._base_delete_many([key])
                _held.pop(key, None)
            yield
