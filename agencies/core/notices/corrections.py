"""Which issued notices today's records would change, and by how much."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from agencies.core.documents.blocks import Grid, Row
from agencies.core.documents.letters import Letter
from agencies.core.errors import Refused
from agencies.core.models import Notice, Utility
from agencies.core.models.notices import NOTICE_KINDS
from agencies.core.quantities.figures import ccf, dollars, unit_name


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
        if self.unit == "CCF" and unit_name() != "CCF":
            return ccf(value, 2).replace("-", "−")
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


def figures_grid(letter: Letter) -> list[Grid]:
    cells = (FigureChange(each.label, each.unit, each.value, None).cells[:2] for each in letter.figures)
    return [Grid(("Figure", "Value"), tuple(map(Row, cells)))] if letter.figures else []


def pending_changes(notice: Notice) -> list[FigureChange]:
    """Raises Refused where the notice could not be issued from today's records."""
    kind = notice.definition
    if not (notice.in_force and kind.correctable):
        return []
    return changes(notice.letter, kind.compose(kind.gather(notice.utility, notice.subject, notice.agency)))


def outdated_notices(utility: Utility) -> dict[Notice, list[FigureChange] | Refused]:
    with utility.remembering():
        return moved_notices(utility, [kind.name for kind in NOTICE_KINDS if kind.correctable], date.min)


def moved_notices(
    utility: Utility, kinds: list[str], since: date
) -> dict[Notice, list[FigureChange] | Refused]:
    in_force = Notice.objects.filter(Notice.released(), utility=utility, kind__in=kinds, correction=None)
    recent = [each.pk for each in in_force.only("subject", "issued_on") if each.covers_until >= since]
    found: dict[Notice, list[FigureChange] | Refused] = {}
    for notice in in_force.filter(pk__in=recent).select_related("agency", "correction").defer("inputs"):
        notice.utility = utility
        try:
            if changed := pending_changes(notice):
                found[notice] = changed
        except Refused as refusal:
            found[notice] = refusal
    return found
