"""Turns a schedule's tables into a Tariff, or names every fault by its line and column."""

import re
from collections.abc import Callable, Sequence
from difflib import get_close_matches
from fractions import Fraction
from functools import lru_cache, partial
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import TypeVar

from agencies.core.errors import BadFile, Fault
from agencies.core.quantities.parsing import fold, parse_date, parse_number
from tariffs.engine.collisions import collisions
from tariffs.engine.conditions import PRESENCE, When, parse_when
from tariffs.engine.errors import Unpriced
from tariffs.engine.fields import KINDS, Field, Option, either
from tariffs.engine.formulas import NAME, Formula, parse_formula, variant
from tariffs.engine.ranges import limit_faults, read_range
from tariffs.engine.tables import (
    MAX_ROWS,
    Choice,
    Input,
    Schedule,
    ScheduleCharge,
    ScheduleRate,
    ScheduleRow,
    read_tables,
)
from tariffs.engine.tariff import (
    AT_COST,
    CHARGE_KINDS,
    NOT_PRICED,
    SETTINGS,
    UP_TO,
    USES,
    RateGroup,
    Rule,
    Tariff,
    Tier,
    spoken,
)

MAX_CHAIN = 30
MAX_FAULTS = 100
TEXT_SETTINGS = ("title", "effective", "source", "note", "utility", "frequency")
Parsed = TypeVar("Parsed")


def _word(text: str, words: Sequence[str]) -> str:
    """Returns one of the words, in any spelling; the first where the cell is empty."""
    if found := [word for word in words if not text or fold(word) == fold(text)]:
        return found[0]
    raise ValueError(f"“{text}” is not {either(words)}")


def _limit(text: str) -> Fraction | None:
    return None if fold(text) in ("", "none") else Fraction(parse_number(text))


def _listed(text: str) -> tuple[str, ...]:
    return tuple(filter(None, map(str.strip, re.split("[,;]", text))))


class _Reader:
    def __init__(self, schedule: Schedule) -> None:
        self.schedule, self.tariff = schedule, Tariff()
        self.faults: list[Fault] = []
        self.names = {row.name for row in (*schedule.inputs, *schedule.charges)}
        self.rated = {row.name for row in schedule.rates}
        self.listed = {row.name for row in schedule.choices}
        self.counted: dict[str, tuple[ScheduleRow, str]] = {}

    def fault(self, row: ScheduleRow, column: str, cause: str) -> None:
        self.faults.append(Fault(cause if row.line else f"{row.table} {row.name}: {cause}", row.line, column))

    def cell(
        self, row: ScheduleRow, column: str, parse: Callable[[str], Parsed], otherwise: Parsed
    ) -> Parsed:
        try:
            return parse(getattr(row, column))
        except (ValueError, Unpriced) as error:
            self.fault(row, column, str(error))
            return otherwise

    def known(self, row: ScheduleRow, column: str, names: Sequence[str], counted: Sequence[str]) -> None:
        self.counted |= dict.fromkeys(counted, (row, column))
        for name, changes in map(variant, names):
            for changed, source in changes.items():
                self.cell(row, column, partial(self.change, changed, source), None)
            if name not in self.names and len(self.faults) < MAX_FAULTS:
                close = "".join(f": is “{near}” meant?" for near in get_close_matches(name, self.names, 1))
                self.fault(row, column, f"“{name}” is neither an input nor a charge{close}")

    def change(self, name: str, source: str, _cell: str) -> None:
        fields = self.tariff.fields
        if name not in fields:
            raise ValueError(f"“{name}” is not an input: use {either(fields)}")
        if source not in self.names:
            if fields[name].closed or fields[name].kind != "choice":
                fields[name].read(source)
        elif not fields[name].numeric and (source not in fields or fields[source].numeric):
            raise ValueError(f"{name} is a choice, so it cannot be set to the number {source}")

    def formula(self, row: ScheduleRow, column: str, skip: int = 0) -> Formula | None:
        formula = self.cell(row, column, lambda text: parse_formula(text[skip:]) if text else None, None)
        if formula:
            self.known(row, column, formula.names, formula.names)
        return formula

    def when(self, row: ScheduleRow) -> When | None:
        when = self.cell(row, "when", lambda text: parse_when(text, self.tariff.fields), None)
        for test in when or ():
            self.known(row, "when", test.names, () if test.keys or test.op in PRESENCE else test.names)
        return when

    def is_new(self, row: ScheduleRow) -> bool:
        if not re.fullmatch(NAME, row.name):
            self.fault(row, "name", f"“{row.name}” is not a name: use letters, digits and underscores")
        elif row.name in self.tariff.fields or row.name in self.tariff.rules:
            self.fault(row, "name", f"“{row.name}” is already the name of an input or a charge")
            return False
        return True

    def settings(self) -> None:
        seen = set()
        for row in self.schedule.settings:
            if row.name in seen:
                self.fault(row, "name", f"“{row.name}” is set twice")
            elif row.name in SETTINGS:
                chosen = self.cell(row, "value", partial(_word, words=SETTINGS[row.name]), "")
                setattr(self.tariff, row.name, chosen)
            elif row.name not in TEXT_SETTINGS:
                self.fault(row, "name", f"“{row.name}” is not {either([*SETTINGS, *TEXT_SETTINGS])}")
            elif row.name == "effective" and row.value:
                self.cell(row, "value", parse_date, None)
            seen.add(row.name)

    def input(self, row: Input) -> None:
        listed = row.name in self.listed
        kind = self.cell(row, "kind", lambda text: _word(text or "choice" * listed, KINDS), "choice")
        field = Field(
            row.name, row.label or spoken(row.name), kind, row.value, row.unit, also=_listed(row.also)
        )
        field.minimum = self.cell(row, "minimum", _limit, None) if row.minimum else Fraction(0)
        field.maximum = self.cell(row, "maximum", _limit, None)
        if kind == "yes-no":
            field.options, field.closed = {word: Option(word, word.title()) for word in ("no", "yes")}, True
        if self.is_new(row):
            self.tariff.fields[row.name] = field

    def choice(self, row: Choice) -> None:
        field = self.tariff.fields.get(row.name)
        if not field or field.kind not in ("choice", "meter"):
            return self.fault(row, "name", f"“{row.name}” is not an input of kind choice or meter")
        if not row.value:
            return self.fault(row, "value", "a choice needs a value")
        key, field.closed = field.key(row.value), True
        for column, text in [("value", row.value), *(("also", text) for text in _listed(row.also))]:
            if (taken := field.key(text)) in field.options:
                return self.fault(row, column, f"“{text}” collides with “{field.value_of(taken)}”")
            field.synonyms[taken] = key
        field.options[key] = Option(row.value, row.label or row.value + " inch" * (field.kind == "meter"))

    def charge(self, row: ScheduleCharge) -> None:
        kind = self.cell(row, "kind", lambda text: _word(text, CHARGE_KINDS), "tiered")
        use = self.cell(row, "use", lambda text: _word(text, USES), "billed")
        rule = Rule(
            row, kind, use, self.when(row) or (), self.formula(row, "quantity"), self.formula(row, "scale")
        )
        if kind != "flat" and not row.quantity:
            self.fault(row, "quantity", f"a {kind} charge needs a quantity")
        if kind == "flat" and row.scale:
            self.fault(row, "scale", "only tiered and minimum charges have a scale: put it in the quantity")
        if self.is_new(row):
            self.tariff.rules[row.name] = rule

    def tier(self, row: ScheduleRate, rule: Rule) -> Tier:
        terms = next((t for t in (AT_COST, NOT_PRICED) if fold(row.value) == fold(t)), "")
        terms = terms or UP_TO * row.value.lower().startswith(UP_TO + " ")
        rate = None if terms in (AT_COST, NOT_PRICED) else self.formula(row, "value", len(terms))
        if not row.value:
            self.fault(row, "value", "a rate needs a value: write 0 where nothing is charged")
        if row.up_to and rule.kind != "tiered":
            self.fault(row, "up_to", f"only tiers have limits, and {rule.name} is {rule.kind}")
        if terms in (AT_COST, UP_TO):
            if rule.kind != "flat":
                self.fault(row, "value", f"only a flat charge can be “{terms}”")
            estimate = Field(rule.estimate, f"{rule.label}: estimate", "number", unit="$", estimate=True)
            self.tariff.fields.setdefault(rule.estimate, estimate)
        ends = read_range(row.up_to)
        return Tier(row, terms, rate, parse_formula(f"{ends[1]:f}") if ends else self.formula(row, "up_to"))

    def rate(self, row: ScheduleRate) -> None:
        if not (rule := self.tariff.rules.get(row.name)):
            return self.fault(row, "name", f"“{row.name}” is not a charge: use {either(self.tariff.rules)}")
        tier, when = self.tier(row, rule), self.when(row)
        last = rule.groups[-1] if rule.groups else None
        if when is None:
            return None
        if last and last.when == when and last.tiers[-1].row.up_to:
            return last.tiers.append(tier)
        rule.groups.append(RateGroup(when, [tier]))

    def groups(self, rule: Rule) -> None:
        if rule.name not in self.rated:
            self.fault(rule.row, "name", f"{rule.name} has no rate")
        for row, cause in collisions(rule.groups):
            self.fault(row, "when", cause)
        for group in rule.groups:
            self.ladder(group)

    def ladder(self, group: RateGroup) -> None:
        if group.tiers[-1].limit:
            self.fault(
                group.tiers[-1].row, "up_to", "the last tier has no limit: add one for the use above this"
            )
        figures = [(t.row, t.limit.figure) for t in group.tiers if t.limit and t.limit.figure is not None]
        for (_, below), (row, above) in pairwise(figures):
            if above < below:
                self.fault(row, "up_to", f"{above} is less than the limit of the tier before, {below}")

    def answers(self) -> None:
        for row in self.schedule.inputs:
            field = self.tariff.fields[row.name]
            if row.value and not field.closed and field.kind == "choice":
                field.options.setdefault(field.key(row.value), Option(row.value, row.value))
            if row.value:
                self.cell(row, "value", field.accepted, None)
            if field.kind == "choice" and not field.options:
                self.fault(row, "kind", f"{row.name} has no choices")
            words = [option.value for key, option in field.options.items() if field.number_of(key) is None]
            if row.name in self.counted and field.kind == "choice" and words:
                self.fault(*self.counted[row.name], f"{row.name} is not a number: it can be “{words[0]}”")

    def cycles(self) -> None:
        rules = self.tariff.rules
        needs = {
            name: {used for base, changes in map(variant, rule.names()) for used in (base, *changes.values())}
            & rules.keys()
            for name, rule in rules.items()
        }
        depth: dict[str, int] = {}
        try:
            for name in TopologicalSorter(needs).static_order():
                depth[name] = 1 + max((depth[used] for used in needs[name]), default=0)
                if depth[name] == MAX_CHAIN + 1:
                    self.fault(
                        rules[name].row, "name", f"charges build on one another at most {MAX_CHAIN} deep"
                    )
        except CycleError as error:
            cycle = error.args[1][::-1]
            self.fault(rules[cycle[0]].row, "name", f"these charges form a cycle: {' needs '.join(cycle)}")

    def read(self) -> Tariff:
        schedule = self.schedule
        if len(list(schedule.rows())) > MAX_ROWS:
            raise BadFile([Fault(f"a schedule has at most {MAX_ROWS:,} rows")])
        self.settings()
        for row in (*schedule.inputs, *schedule.choices, *schedule.charges, *schedule.rates):
            getattr(self, row.table)(row)
        for rule in self.tariff.rules.values():
            self.groups(rule)
        self.answers()
        self.cycles()
        if not self.tariff.billed:
            self.faults.append(Fault("a schedule needs at least one billed charge"))
        if self.faults:
            raise BadFile(list(dict.fromkeys(self.faults))[:MAX_FAULTS])
        return self.tariff


@lru_cache(128)
def compiled(schedule: Schedule) -> Tariff:
    """Raises BadFile where the schedule has faults."""
    return _Reader(schedule).read()


def validate(schedule: Schedule) -> list[Fault]:
    """Returns every fault, with its row's `line` and the column; none where the schedule can be used.

    It is stricter than `compiled` about tier limits, since a version that is stored already must still open.
    """
    try:
        tariff = compiled(schedule)
    except BadFile as error:
        return error.faults
    return [
        Fault(cause if row.line else f"rate {row.name}: {cause}", row.line, "up_to")
        for rule in tariff.rules.values()
        for group in rule.groups
        for row, cause in limit_faults(group)
    ][:MAX_FAULTS]


def read_schedule(data: bytes, name: str = "") -> Schedule:
    """Returns a valid schedule from a CSV or XLSX file; otherwise BadFile."""
    schedule = read_tables(data, name)
    if faults := validate(schedule):
        raise BadFile(faults, name)
    return schedule
