"""How a running job and its page reach each other, past the job's own transaction.

A channel carries progress one way and Cancel the other. It also has the lock that the job's one runner holds,
which is freed if that runner dies.
"""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from django.db import Error, connection, connections

from agencies.core.models import Job

# The first half of a job's advisory lock, which keeps it apart from other programs' locks.
JOB_LOCKS = 0x5A414E4A
# With these the server notices within a minute that a worker's machine has gone, and frees its locks.
KEEPALIVES = "SET tcp_keepalives_idle = 30; SET tcp_keepalives_interval = 10; SET tcp_keepalives_count = 3"


class RowChannel:
    """On PostgreSQL the job's row is the channel, and the runner writes to it on a second connection."""

    def __init__(self, job: Job) -> None:
        self.job, self.row = job, Job.objects.filter(pk=job.pk)
        self.second: Any = None
        self.heard = ""  # A runner that reads from a snapshot hears of Cancel only on the second connection.

    @contextmanager
    def alone(self) -> Iterator[bool]:
        """Gives False if another runner has the job."""
        key = [JOB_LOCKS, self.job.pk % 2**31]
        with connection.cursor() as cursor:
            cursor.execute(KEEPALIVES)
            cursor.execute("SELECT pg_try_advisory_lock(%s, %s)", key)
            (taken,) = cursor.fetchone()
        try:
            yield taken
        finally:
            if self.second:
                self.second.close()
            if taken:
                with suppress(Error), connection.cursor() as cursor:  # A lost connection has freed it.
                    cursor.execute("SELECT pg_advisory_unlock(%s, %s)", key)

    def report(self, percent: int, doing: str) -> None:
        self.second = self.second or connections.create_connection("default")
        table = Job._meta.db_table
        unlocked = f"SELECT id FROM {table} WHERE id = %s FOR NO KEY UPDATE SKIP LOCKED"
        with self.second.cursor() as cursor:
            cursor.execute(
                f"UPDATE {table} SET percent = %s, doing = %s WHERE id IN ({unlocked}) "
                "RETURNING cancelled_by",
                [percent, doing, self.job.pk],
            )
            (self.heard,) = cursor.fetchone() or ("",)

    def progress(self) -> tuple[int, str]:
        return self.job.percent, self.job.doing

    def cancel(self, who: str) -> None:
        self.row.filter(state__in=Job.OPEN, cancelled_by="").update(cancelled_by=who)

    def cancelled_by(self) -> str:
        return self.heard or self.row.values_list("cancelled_by", flat=True).first() or ""

    def clear(self) -> None:
        """Leaves the row as it is."""


class FileChannel:
    """On SQLite a job's transaction holds the whole database, so the channel is three files beside it."""

    def __init__(self, job: Job) -> None:
        folder = Path(f"{connection.settings_dict['NAME']}-jobs")
        folder.mkdir(exist_ok=True)
        # The time keeps a restored database's job from finding the files of another with its number.
        name = f"{job.pk}-{job.started_at.timestamp():.6f}"
        self.lock, self.said, self.stop = (folder / f"{name}.{end}" for end in ("lock", "progress", "cancel"))

    @contextmanager
    def alone(self) -> Iterator[bool]:
        """Gives False if another runner has the job. SQLite's lock holds between threads and processes."""
        with closing(sqlite3.connect(self.lock, timeout=0)) as file:
            try:
                file.executescript("PRAGMA journal_mode = OFF; BEGIN IMMEDIATE")
                taken = True
            except sqlite3.OperationalError:
                taken = False
            yield taken

    def report(self, percent: int, doing: str) -> None:
        draft = self.said.with_suffix(".draft")
        draft.write_text(json.dumps([percent, doing]))
        draft.replace(self.said)

    def progress(self) -> tuple[int, str]:
        percent, doing = json.loads(_text(self.said) or '[0, ""]')
        return percent, doing

    def cancel(self, who: str) -> None:
        self.stop.write_text(who, "utf-8")

    def cancelled_by(self) -> str:
        return _text(self.stop)

    def clear(self) -> None:
        for file in (self.lock, self.said, self.stop):
            with suppress(OSError):
                file.unlink()


def _text(file: Path) -> str:
    try:
        return file.read_text("utf-8")
    except FileNotFoundError:
        return ""


def channel_of(job: Job) -> RowChannel | FileChannel:
    return RowChannel(job) if connection.vendor == "postgresql" else FileChannel(job)
