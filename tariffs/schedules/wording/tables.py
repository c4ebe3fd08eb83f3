"""Every charge of some versions, side by side. Whatever moves a bill shows here."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, product
from math import prod

from agencies.core.documents.blocks import Block, Grid, Row, Text
from tariffs.engine import Schedule
from tariffs.engine.conditions import Test, When
from tariffs.engine.tariff import NOT_PRICED, RateGroup, Rule, Tariff
from tariffs.engine.terms import charge_terms, general_terms, order_matters
from tariffs.engine.validation import compiled
from tariffs.engine.wording import applies_words, basis_words, label_of, rate_words, tier_bands, when_key

NONE = "—"
MOST_SPLIT = 60
WORDY = 22
Columns = Sequence[tuple[str, Schedule]]


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def _per(unit: str) -> str:
    return "" if unit in ("", "$", "%") else unit if unit.startswith("per ") else f"per {unit}"


def _by_version(texts: Iterable[tuple[str, str]]) -> str:
    """Says it once where the versions agree, and otherwise under each one's heading."""
    headings: dict[str, list[str]] = {}
    for heading, text in texts:
        headings.setdefault(text, []).append(heading)
    if len(headings) == 1:
        return next(iter(headings))
    return "\n".join(
        f"{' and '.join(own)}: {text or 'Nothing more applies.'}" for text, own in headings.items()
    )


@dataclass
class _ChargeColumn:
    """One charge in one version. `groups` are by their conditions, in the order in which they are tried."""

    heading: str
    tariff: Tariff
    rule: Rule
    groups: dict[frozenset[object], RateGroup]

    def _singly(self, test: Test) -> list[Test]:
        if test.op != "=" or len(test.keys) < 2:
            return [test]
        key = self.tariff.fields[test.name].key
        return [replace(test, keys=frozenset([key(typed)]), typed=(typed,)) for typed in test.typed]

    def split(self, shared: Collection[frozenset[object]]) -> None:
        """Gives each choice a row of its own, where the versions group the choices differently."""
        whole, self.groups = self.groups, {}
        for key, group in whole.items():
            ways = [self._singly(test) for test in group.when]
            keep = key in shared or prod(map(len, ways)) > MOST_SPLIT
            for when in [group.when] if keep else product(*ways):
                self.groups.setdefault(when_key(when), RateGroup(when, group.tiers))

    def find(self, when: When) -> RateGroup | None:
        """Returns the rates that a customer of this row pays, though the version has no such row."""
        covering = (
            group
            for group in self.groups.values()
            if all(any(mine.covers(theirs) for theirs in when) for mine in group.when)
        )
        return self.groups.get(when_key(when)) or next(covering, None)

    def cell(self, group: RateGroup | None, index: int, band: str) -> str:
        if not group:
            return NONE
        index = min(index, len(group.tiers) - 1)
        tier, own = group.tiers[index], tier_bands(self.tariff, self.rule, group)[index]
        text = "Not offered" if tier.terms == NOT_PRICED else rate_words(self.tariff, self.rule, tier)
        if (
            self.rule.use == "figure"
            and self.rule.row.unit == "%"
            and tier.rate
            and tier.rate.figure is not None
        ):
            text += "%"
        return capital(text) + (f" ({own or 'all use'})" if own != band else "")

    @property
    def unit(self) -> str:
        return ", ".join(filter(None, [_per(self.rule.row.unit), basis_words(self.tariff, self.rule)]))


@dataclass(frozen=True)
class _PrintedCharge:
    label: str
    unit: str
    clause: str
    terms: str
    rows: list[tuple[str, ...]]


def _merged_order(columns: list[_ChargeColumn]) -> list[frozenset[object]]:
    """Follows the latest version, and puts an earlier one's own rows ahead of those that follow them."""
    order: list[frozenset[object]] = []
    for column in reversed(columns):
        known, place = set(order), len(order)
        for key in reversed(column.groups):
            if key in known:
                place = order.index(key)
            else:
                order.insert(place, key)
    return order


def _applies(column: _ChargeColumn, group: RateGroup) -> str:
    first, words = group.tiers[0], applies_words(column.tariff, group.when)
    label = first.row.label if len(group.tiers) == 1 and first.terms != NOT_PRICED else ""
    return f"{label} ({words})" if label and words else label or words


def _printed(name: str, versions: list[tuple[str, Tariff]]) -> _PrintedCharge:
    sides = [
        _ChargeColumn(heading, tariff, rule, {when_key(group.when): group for group in reversed(rule.groups)})
        if (rule := tariff.rules.get(name))
        else None
        for heading, tariff in versions
    ]
    columns = [side for side in sides if side]
    for column in columns:
        column.groups = {(key := when_key(g.when)): column.groups[key] for g in column.rule.groups}
    shared = set.intersection(*(set(column.groups) for column in columns))
    for column in columns:
        column.split(shared)
    order, rows, last = _merged_order(columns), [], columns[-1]
    for key in order:
        owner = next(column for column in reversed(columns) if key in column.groups)
        found = [side.find(owner.groups[key].when) if side else None for side in sides]
        ladders: list[list[str]] = [
            tier_bands(s.tariff, s.rule, g) for s, g in zip(sides, found, strict=True) if s and g
        ]
        for index, band in enumerate(sorted(ladders, key=len)[-1]):
            cells = (s.cell(g, index, band) if s else NONE for s, g in zip(sides, found, strict=True))
            rows.append(("; ".join(filter(None, [_applies(owner, owner.groups[key]), band])), *cells))
    one_unit = len({column.unit for column in columns}) == 1

    def terms(column: _ChargeColumn) -> str:
        said = [] if one_unit or not column.unit else [f"{capital(column.unit)}."]
        said += charge_terms(column.tariff, column.rule)
        if list(column.groups) != [key for key in order if key in column.groups] and order_matters(
            column.rule
        ):
            tried = (
                applies_words(column.tariff, group.when) or "all others" for group in column.groups.values()
            )
            said.append(f"The rows are tried in this order: {', then '.join(tried)}.")
        return " ".join(said)

    clause = last.rule.groups[0].tiers[0].row.clause or last.rule.row.clause
    said = _by_version((column.heading, terms(column)) for column in columns)
    return _PrintedCharge(label_of(last.tariff, name), last.unit * one_unit, clause, said, rows)


def _grid(headers: tuple[str, ...], rows: Iterable[tuple[str, ...]], caption: str, left: int) -> Grid:
    """Rates in words are set on the left, where they wrap."""
    lines = tuple(map(Row, rows))
    align = "".join(
        "l" if place < left or any(len(row.cells[place]) > WORDY for row in lines) else "r"
        for place in range(len(headers))
    )
    return Grid(headers, lines, caption, align, stacked=len(headers) > 4)


def _grids(charges: list[_PrintedCharge], headings: tuple[str, ...]) -> Iterator[Grid]:
    for lone, run in groupby(charges, key=lambda charge: len(charge.rows) == 1):
        if lone:
            rows = []
            for each in run:
                ((applies, *cells),) = each.rows
                name = "; ".join(filter(None, [each.label, applies]))
                rows.append(("\n".join(filter(None, [name, each.terms])), each.unit, *cells))
            yield _grid(("Charge", "Unit", *headings), rows, "", 2)
            continue
        for each in run:
            title = ", ".join(filter(None, [each.label, each.unit])) + f" ({each.clause})" * bool(each.clause)
            rows = [(capital(applies) or "All others", *cells) for applies, *cells in each.rows]
            yield _grid(("Applies to", *headings), rows, "\n".join(filter(None, [title, each.terms])), 1)


def terms_of_all(columns: Columns) -> list[Block]:
    text = _by_version((heading, general_terms(compiled(tables))) for heading, tables in columns)
    return [Text(text)] if text else []


def rate_tables(
    columns: Columns, charges: Collection[str] | None = None, formulas: bool = True
) -> list[Block]:
    """Returns a table for each charge, or for those named, with a column for each (heading, version).

    Lone rates share a table. Formulas are always printed, whatever `formulas` says.
    """
    versions = [(heading, compiled(tables)) for heading, tables in columns]
    names = dict.fromkeys(name for _, tariff in reversed(versions) for name in tariff.rules)
    printed = [_printed(name, versions) for name in names if charges is None or name in charges]
    grids = _grids(printed, tuple(heading for heading, _ in columns))
    return [*grids, *(terms_of_all(columns) if charges is None else [])]
