"""The only clock. `zanjero calendar --today` and the examples set its date."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date, datetime, time
from zoneinfo import ZoneInfo

from django.utils import timezone

_pretended: ContextVar[date | None] = ContextVar("today", default=None)


@contextmanager
def pretend(day: date | None) -> Iterator[None]:
    token = _pretended.set(day)
    try:
        yield
    finally:
        _pretended.reset(token)


def now(zone: str) -> datetime:
    if day := _pretended.get():
        return datetime.combine(day, time(9), ZoneInfo(zone))
    return timezone.now().astimezone(ZoneInfo(zone))
