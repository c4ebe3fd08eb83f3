"""From one version to the next: scaling rates by a percentage, and the redline between two versions."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from difflib import SequenceMatcher
from fractions import Fraction

from agencies.core.errors import Refused
from agencies.core.quantities.figures import Exact, rounded
from tariffs.engine.arithmetic import WHOLE
from tariffs.engine.fields import either
from tariffs.engine.tables import Schedule, ScheduleRow
from tariffs.engine.tariff import UP_TO, spoken
from tariffs.engine.validation import compiled
from tariffs.engine.wording import RateRow, rate_rows, when_key, when_words

DIRECTIONS = {"nearest": "round", "up": "ceil", "down": "floor"}


def scalable(schedule: Schedule) -> dict[str, str]:
    """Returns the label of each charge that has a rate in dollars, by its name."""
    rows = rate_rows(schedule)
    return {row.charge: row.label for row in rows if row.figure is not None and row.use != "figure"}


def scaled(
    schedule: Schedule,
    percent: Exact,
    charges: Collection[str] | None = None,
    *,
    step: Decimal | None = None,
    direction: str = "nearest",
) -> Schedule:
    """Returns the tables with the dollar rates of these charges, or of all, raised by
    `percent` (6.5 is 6.5%).

    Each is rounded to a multiple of `step`, or else to the places it is written in and at least to the cent.
    Percentages, formulas, figures and tier limits stay as they are.
    """
    possible = scalable(schedule)
    if unknown := [name for name in charges or () if name not in possible]:
        raise Refused(f"“{unknown[0]}” has no rate in dollars: choose {either(possible)}.")
    if direction not in DIRECTIONS or (step is not None and step <= 0):
        raise Refused(f"Round {either(DIRECTIONS)}, to a step above zero.")
    if percent < -100:
        raise Refused("A rate cannot fall by more than 100%.")
    values = {}
    for rate in rate_rows(schedule):
        if rate.figure is not None and rate.charge in (possible if charges is None else charges):
            unit = step or Decimal(1).scaleb(min(-2, int(rate.figure.as_tuple().exponent)))
            steps = Fraction(rate.figure) * (1 + Fraction(percent) / 100) / Fraction(unit)
            places = max(0, -int(unit.as_tuple().exponent))
            figure = rounded(WHOLE[DIRECTIONS[direction]](steps) * Fraction(unit), places)
            values[rate.row] = f"{UP_TO} " * rate.row.value.lower().startswith(UP_TO) + f"{figure:f}"
    return replace(schedule, rates=tuple(replace(r, value=values.get(r, r.value)) for r in schedule.rates))


@dataclass(frozen=True)
class RateChange:
    """One row of a redline. `old` is empty for something added, and `new` for something removed."""

    table: str
    name: str
    label: str
    detail: str
    old: str
    new: str
    old_figure: Decimal | None = None
    new_figure: Decimal | None = None
    clause: str = ""

    @property
    def status(self) -> str:
        if self.old == self.new or self.difference == 0:
            return "unchanged"
        return "added" if not self.old else "removed" if not self.new else "changed"

    @property
    def difference(self) -> Decimal | None:
        return (
            None if self.old_figure is None or self.new_figure is None else self.new_figure - self.old_figure
        )

    @property
    def share(self) -> Fraction | None:
        """Returns the difference as a share of the old figure: 0.065 for 6.5%."""
        if self.difference is None or not self.old_figure:
            return None
        return Fraction(self.difference) / Fraction(self.old_figure)


def _rate_changes(old: RateRow | None, new: RateRow | None) -> Iterator[RateChange]:
    row = new or old
    assert row
    detail = "; ".join(filter(None, [row.applies, row.tier]))
    texts = old.text if old else "", new.text if new else ""
    same_terms = texts[0].startswith("Up to") == texts[1].startswith("Up to") or not (old and new)
    before, after = (side.figure if side and same_terms else None for side in (old, new))
    yield RateChange("rate", row.charge, row.label, detail, *texts, before, after, row.clause)
    for column in ("up_to", "label", "clause", "note") if old and new else ():
        was, now = (getattr(side.row, column) for side in (old, new) if side)
        if was != now:
            table = "limit" if column == "up_to" else "wording"
            yield RateChange(table, row.charge, row.label, f"{detail}: {spoken(column).lower()}", was, now)


def _row_changes(old: ScheduleRow | None, new: ScheduleRow | None) -> Iterator[RateChange]:
    row = new or old
    assert row
    label = getattr(row, "label", "") or spoken(row.name)
    if not (old and new):
        text = getattr(row, "value", "") if row.table in ("setting", "choice", "rate") else label
        yield RateChange(row.table, row.name, label, "", text if old else "", text if new else "")
        return
    for (column, was), now in zip(old.cells().items(), new.cells().values(), strict=True):
        if was != now:
            yield RateChange(row.table, row.name, label, "" if row.table == "setting" else column, was, now)


def _definitions(schedule: Schedule) -> dict[tuple[str, ...], ScheduleRow]:
    """Returns all but the priced rates, by what identifies a row from one version to the next."""
    rows: dict[tuple[str, ...], ScheduleRow] = {
        (row.table, row.name): row for row in (*schedule.settings, *schedule.inputs, *schedule.charges)
    }
    fields, priced = compiled(schedule).fields, {rate.row for rate in rate_rows(schedule)}
    rows |= {(row.table, row.name, fields[row.name].key(row.value)): row for row in schedule.choices}
    return rows | {(row.table, row.name, row.when): row for row in schedule.rates if row not in priced}


def _moves(old: Schedule, new: Schedule) -> Iterator[RateChange]:
    """The first rate that fits applies, so moving a row can change a bill though no figure changes."""
    before, after = compiled(old), compiled(new)
    for rule in (rule for rule in after.rules.values() if rule.name in before.rules):
        was, now = (
            {when_key(group.when): place for place, group in enumerate(each.groups)}
            for each in (before.rules[rule.name], rule)
        )
        kept = [key for key in now if key in was]
        runs = SequenceMatcher(None, sorted(kept, key=was.__getitem__), kept, False).get_matching_blocks()
        stayed = {key for run in runs for key in kept[run.b : run.b + run.size]}
        for key in (key for key in kept if key not in stayed):
            applies = when_words(after, rule.groups[now[key]].when) or "all others"
            place = f"Tested in place {was[key] + 1}", f"Moved to place {now[key] + 1}"
            yield RateChange("order", rule.name, rule.label, applies, *place, clause=rule.row.clause)


def redline(old: Schedule, new: Schedule, *, unchanged: bool = False) -> list[RateChange]:
    """Lists what differs: rates in the new version's order, then all else. `unchanged` lists every rate."""
    before, after = ({row.key: row for row in rate_rows(schedule)} for schedule in (old, new))
    changes = [c for key in after | before for c in _rate_changes(before.get(key), after.get(key))]
    changes += _moves(old, new)
    was, now = _definitions(old), _definitions(new)
    changes += [c for key in now | was for c in _row_changes(was.get(key), now.get(key))]
    return [change for change in changes if unchanged or change.status != "unchanged"]
