"""Keeps what a page has worked out, until the day ends or its utility edits a table that was read for it.

It is kept in the process's own memory, so a view writes nothing, and no other release can ever be given it.
Whether it still holds is asked of the database each time.
"""

import hashlib
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, TypeVar, cast

from django.core.cache import caches
from django.db import connection, models

from agencies.core.database.edits import edit_tokens, noting_tables, stands_for, utility_table
from agencies.core.models import Utility
from agencies.core.quantities.style import written_in

Result = TypeVar("Result")


@dataclass
class KeptWork:
    """The tokens as they were before anything was read, and the tables that have been read since."""

    utility: int
    tokens: dict[str, int]
    tables: set[str] = field(default_factory=set)


_enclosing: ContextVar[KeptWork | None] = ContextVar("kept", default=None)


def _described(part: Any) -> Any:
    """A record is known by all that it holds, since it was read before the tokens were."""
    if not isinstance(part, models.Model):
        return part
    names = (each.attname for each in part._meta.concrete_fields if each.name != "calendar_ran")
    return [part._meta.label, *(str(getattr(part, name)) for name in names)]


def kept(
    utility: Utility,
    key: tuple[Any, ...],
    work: Callable[[], Result],
    fit: Callable[[Result], bool] | None = None,
) -> Result:
    """Returns `work()`, which may depend on `key`, the day, and the utility's records, but on nothing else.

    The result is not kept if it is not `fit`, or rests on a table that belongs to no utility. Nor is anything
    kept or recalled inside a transaction, whose edits may yet be undone.
    """
    if connection.in_atomic_block:
        with utility.remembering():
            return work()
    outer = _enclosing.get()
    this = KeptWork(
        utility.pk, outer.tokens if outer and outer.utility == utility.pk else edit_tokens(utility)
    )
    name = hashlib.sha256(ascii([*map(_described, (utility, utility.today(), *key))]).encode()).hexdigest()
    tables, tokens, result = caches["kept"].get(name) or (set(), None, None)
    if tokens != _tokens_of(this, tables):
        reset, tables = _enclosing.set(this), this.tables
        try:
            with noting_tables(tables), written_in(utility.style), utility.remembering():
                result = work()
        finally:
            _enclosing.reset(reset)
        tokens = _tokens_of(this, tables)
        if utility_table() in this.tokens and all(map(stands_for().get, tables)) and (not fit or fit(result)):
            caches["kept"].set(name, (tables, tokens, result))
    if outer:
        outer.tables |= tables
    return cast(Result, result)


def has_any(utility: Utility, *sorts: Any) -> bool:
    """Says whether it has a row of one of these models, which spares asking that of each agency."""
    return kept(
        utility, sorts, lambda: any(model.objects.filter(utility=utility).exists() for model in sorts)
    )


def _tokens_of(work: KeptWork, tables: set[str]) -> dict[str, int | None]:
    watched = {utility_table(), *filter(None, map(stands_for().get, tables))}
    return {table: work.tokens.get(table) for table in watched}
