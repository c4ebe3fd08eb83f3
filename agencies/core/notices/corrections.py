"""Which issued notices today's records would change, and by how much."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from django.apps import apps
from django.core.cache import cache
from django.db import connection

from agencies.core.documents.blocks import Grid, Row
from agencies.core.documents.letters import Letter
from agencies.core.errors import Refused
from agencies.core.models import Notice, Utility
from agencies.core.models.notices import NOTICE_KINDS
from agencies.core.quantities.figures import dollars


@dataclass(frozen=True)
class FigureChange:
    label: str
    unit: str
    old: Decimal | None
    new: Decimal | None

    def _write(self, value: Decimal | None) -> str:
        if value is None:
            return "none"
        if self.unit == "yes/no":
            return "yes" if value else "no"
        return dollars(value) if self.unit == "$" else f"{value:,f} {self.unit}".replace("-", "−").strip()

    @property
    def cells(self) -> tuple[str, str, str, str]:
        step = (self.new or Decimal()) - (self.old or Decimal())
        by = "" if self.unit == "yes/no" else f"{'+' if step > 0 else ''}{self._write(step)}"
        return self.label, self._write(self.old), self._write(self.new), by


def changes(issued: Letter, current: Letter) -> list[FigureChange]:
    old, new = ({figure.name: figure.value for figure in letter.figures} for letter in (issued, current))
    figures = {figure.name: figure for figure in issued.figures + current.figures}
    return [
        FigureChange(figure.label, figure.unit, old.get(name), new.get(name))
        for name, figure in figures.items()
        if old.get(name) != new.get(name)
    ]


def changes_grid(found: list[FigureChange]) -> Grid:
    rows = tuple(Row(change.cells) for change in found)
    return Grid(("Figure", "As issued", "Now", "Change"), rows, "What has changed")


def pending_changes(notice: Notice) -> list[FigureChange]:
    """Raises Refused where the notice could not be issued from today's records."""
    kind = notice.definition
    if notice.is_draft or not kind.correctable or hasattr(notice, "correction"):
        return []
    return changes(notice.letter, kind.compose(kind.gather(notice.utility, notice.subject, notice.agency)))


def outdated_notices(utility: Utility) -> dict[Notice, list[FigureChange] | Refused]:
    kinds = [kind.name for kind in NOTICE_KINDS if kind.correctable]
    in_force = Notice.objects.filter(Notice.released(), utility=utility, kind__in=kinds, correction=None)
    found: dict[Notice, list[FigureChange] | Refused] = {}
    with utility.remembering():
        for notice in in_force.select_related("agency", "correction").defer("inputs"):
            notice.utility = utility
            try:
                if changed := pending_changes(notice):
                    found[notice] = changed
            except Refused as refusal:
                found[notice] = refusal
    return found


def count_outdated(utility: Utility) -> int:
    """Kept until any record is edited, since finding it recomputes every notice in force."""
    histories: list[Any] = [model for model in apps.get_models() if hasattr(model, "history_type")]
    tables = [(model._meta.db_table, model._meta.pk.column) for model in [*histories, Notice]]
    with connection.cursor() as cursor:
        cursor.execute("SELECT " + ", ".join(f"(SELECT MAX({pk}) FROM {table})" for table, pk in tables))
        edits = tuple(cursor.fetchone())
    seen, count = cache.get(key := f"outdated:{utility.pk}", (None, 0))
    if seen != edits:
        cache.set(key, (edits, count := len(outdated_notices(utility))), 3600)
    return int(count)
