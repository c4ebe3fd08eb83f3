"""Which issued, assessed or posted results today's records would change, and by how much.

Each watch remembers the tables that it read. After an edit, only the watches that read the edited table look
again and, if the edited rows are of one month or day, only at the results from then on.
"""

import logging
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import cache as memoized
from functools import partial
from typing import Any

from django.apps import apps
from django.core.cache import cache
from django.db import InterfaceError, OperationalError, connection

from agencies.core.database.edits import edit_tokens, noting_tables
from agencies.core.errors import Refused
from agencies.core.models import Job, Notice, Scoped, Utility
from agencies.core.models.notices import NOTICE_KINDS
from agencies.core.notices.corrections import FigureChange, moved_notices
from agencies.core.quantities.style import written_in
from agencies.core.registry import Registry

DATED_BY = ("period", "month", "day")
ISSUED = "issued"
logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Moved:
    """A result that today's records would change, or for which they fail with `reason`.

    `until` is the last day that it covers, and `url` the admin page where staff put it right.
    """

    title: str
    url: str
    until: date
    changes: list[FigureChange]
    reason: str = ""

    def __str__(self) -> str:
        moves = ["{} would go from {} to {}".format(*change.cells) for change in self.changes]
        money = [move for move, change in zip(moves, self.changes, strict=True) if change.unit == "$"]
        return f"{self.title}: {self.reason or '; '.join((money or moves)[-2:]) + '.'}"


@dataclass(frozen=True)
class Watch:
    """`find(utility, since)` gives the results that have moved, of those that run to that day or later."""

    name: str
    find: Callable[[Utility, date], Iterable[Moved]]


WATCHES: Registry[Watch] = Registry("watches")


@dataclass
class Watched:
    """What one watch last found, and the tables that it read to find it."""

    moved: list[Moved] = field(default_factory=list)
    tables: set[str] = field(default_factory=set)


def _notices(kind: str, utility: Utility, since: date) -> Iterator[Moved]:
    for notice, found in moved_notices(utility, [kind], since).items():
        changes, reason = ([], str(found)) if isinstance(found, Refused) else (found, "")
        url = utility.admin_url("agencies_notice_change", notice.pk)
        yield Moved(notice.full_title, url, notice.covers_until, changes, reason)


def _watches(utility: Utility) -> list[Watch]:
    kinds = [kind.name for kind in NOTICE_KINDS.used_by(utility) if kind.correctable]
    return [*(Watch(f"notice:{kind}", partial(_notices, kind)) for kind in kinds), *WATCHES.used_by(utility)]


@memoized
def watched_models() -> dict[str, Any]:
    ours = (model for model in apps.get_models() if issubclass(model, Scoped | Utility))
    return {model._meta.db_table: model for model in ours if model not in (Job, Notice)}


def _log(model: Any) -> Any:
    """Returns the model that gains a row with each change: the history, or failing that the model itself."""
    return model.history.model if hasattr(model, "history") else model


def edit_marks(utility: Utility) -> dict[str, int]:
    """Returns, for each table, a number that grows with this utility's edits and with no other's."""
    asked = {ISSUED: f"COUNT(*) FROM {Notice._meta.db_table} WHERE status <> 'draft' AND utility_id"}
    for table, model in watched_models().items():
        log, owner = _log(model)._meta, "id" if model is Utility else "utility_id"
        asked[table] = f"MAX({log.pk.column}) FROM {log.db_table} WHERE {owner}"
    with connection.cursor() as cursor:
        cursor.execute("SELECT " + ", ".join(f"(SELECT {each} = {utility.pk:d})" for each in asked.values()))
        return {table: mark or 0 for table, mark in zip(asked, cursor.fetchone(), strict=True)}


def first_day_touched(utility: Utility, model: Any, mark: int) -> date:
    """A row's earlier versions count too, since it may have been moved from one month to another."""
    dated = (f.name for f in model._meta.fields if f.name in DATED_BY and not f.null)
    if not (name := getattr(model, "dated_by", "") or next(dated, "")):
        return date.min
    rows = _log(model)._default_manager.filter(utility=utility.pk)
    edited = rows.filter(id__in=rows.filter(pk__gt=mark).values("id")).order_by()
    days = [
        getattr(each, "first", each) or date.max for each in edited.values_list(name, flat=True).distinct()
    ]
    return min((day if isinstance(day, date) else date.min for day in days), default=date.min)


def _look(watch: Watch, watched: Watched, utility: Utility, since: date) -> None:
    try:
        with noting_tables(watched.tables), utility.remembering(), written_in(utility.style):
            found = [moved for moved in watch.find(utility, since) if moved.until >= since]
    except (InterfaceError, OperationalError):
        raise
    except Exception as error:  # The edit has been saved, so staff are told, and their page still opens.
        logger.exception("The watch %s failed", watch.name)
        cause = f"These could not be checked ({type(error).__name__}). The log says more."
        found = [Moved(watch.name, utility.admin_url(), date.max, [], cause)]
    watched.moved = [moved for moved in watched.moved if moved.until < since] + found


def _refresh(utility: Utility, afresh: bool = False) -> tuple[list[Moved], dict[str, Watched]]:
    """Returns what was known before, and what is so now. All is looked at again once a day."""
    key, tokens, marks = f"watches:{utility.pk}", edit_tokens(utility), edit_marks(utility)
    day, old, old_tokens, known = cache.get(key, (None, marks, tokens, {}))
    before = [moved for watched in known.values() for moved in watched.moved]
    if afresh or day != (utility.today(), utility.features):
        known = {}
    elif (old, old_tokens) == (marks, tokens):
        return before, known
    edited = {table for table in watched_models() if old.get(table) != marks[table]}
    # A row that was changed in place, and not by being issued, leaves no mark to say of which day it is.
    unrecorded = {
        table
        for table, model in watched_models().items()
        if old_tokens.get(table) != tokens.get(table) and table not in edited
        if hasattr(model, "history") or old[ISSUED] == marks[ISSUED]
    }
    touched = memoized(lambda table: first_day_touched(utility, watched_models()[table], old.get(table, 0)))
    for watch in _watches(utility):
        days = [] if watch.name in known else [date.min]
        watched = known.setdefault(watch.name, Watched(tables={Utility._meta.db_table}))
        days += map(touched, edited & watched.tables)
        days += [date.min] if unrecorded & watched.tables else []
        if old[ISSUED] != marks[ISSUED]:
            # A correction may have been issued, or a first result, whose tables are not known yet.
            days += [utility.today(), *(moved.until for moved in watched.moved)]
        if days:
            _look(watch, watched, utility, min(days))
    cache.set(key, ((utility.today(), utility.features), marks, tokens, known), 24 * 3600)
    return before, known


def moved_results(utility: Utility, afresh: bool = False) -> list[Moved]:
    return [moved for watched in _refresh(utility, afresh)[1].values() for moved in watched.moved]


def newly_moved(utility: Utility) -> list[Moved]:
    """Returns those that have moved, or moved further, since anyone last asked."""
    before, known = _refresh(utility)
    return [moved for watched in known.values() for moved in watched.moved if moved not in before]


def count_outdated(utility: Utility) -> int:
    """Says how many issued notices have moved."""
    return sum(len(each.moved) for name, each in _refresh(utility)[1].items() if name.startswith("notice:"))
