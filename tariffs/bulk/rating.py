"""Rates a block of usage. Rows with the same choices go through the engine together, as one case."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from math import prod

import numpy as np

from agencies.core.errors import BadFile, Fault
from agencies.core.quantities.figures import Exact, rounded
from tariffs.bulk.columns import NumberColumn, Split, integers, summed
from tariffs.bulk.usage import Parsed, Usage, headers_of
from tariffs.engine import NeedsAnswer, Schedule, Unpriced
from tariffs.engine.answers import OF_THE_PERIOD, Answers, read_case, spellings
from tariffs.engine.arithmetic import Number
from tariffs.engine.charges import Case
from tariffs.engine.validation import compiled

Factor = Mapping[str, Exact] | Exact
MAX_NAMED = 100
EVERYONE = "ALL"
MOST_KINDS_A_ROW = 2
SLICE = 2**17  # rows whose arithmetic stays in the processor's cache


@dataclass
class Totals:
    """Sums over some bills. Components are exact, so under per-bill rounding they miss `cents` slightly."""

    bills: int = 0
    usage: Fraction = Fraction(0)
    cents: int = 0
    components: dict[str, Fraction] = field(default_factory=dict)

    @property
    def revenue(self) -> Decimal:
        return rounded(Fraction(self.cents, 100))

    def add(self, other: "Totals") -> None:
        self.bills += other.bills
        self.usage += other.usage
        self.cents += other.cents
        for name, amount in other.components.items():
            self.components[name] = self.components.get(name, 0) + amount


@dataclass
class ClassTotals:
    """Totals by customer class over any number of blocks. `faults` names the first of the `refused` rows.

    `unused` counts, by column and class, the priced rows whose answer there no charge depends on.
    """

    classes: dict[str, Totals] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)
    refused: int = 0
    stopped: bool = field(default=False, kw_only=True)
    unused: Counter[tuple[str, str]] = field(default_factory=Counter, kw_only=True)

    @property
    def total(self) -> Totals:
        total = Totals()
        for totals in self.classes.values():
            total.add(totals)
        return total

    def add(self, other: "ClassTotals") -> None:
        for name, totals in other.classes.items():
            self.classes.setdefault(name, Totals()).add(totals)
        self.faults = list(dict.fromkeys(self.faults + other.faults))[:MAX_NAMED]
        self.refused += other.refused
        self.unused.update(other.unused)

    def unused_notes(self) -> Iterator[str]:
        for header in sorted({header for header, _ in self.unused}):
            counts = [
                f"{count:,} row{'s' * (count != 1)}" + f" of {name}" * (name != EVERYONE)
                for (column, name), count in sorted(self.unused.items())
                if column == header
            ]
            yield f"“{header}” is given but not used in {', '.join(counts)}: no charge there depends on it."

    def check(self, name: str = "") -> None:
        """Raises BadFile if any row could not be priced."""
        if self.refused:
            error = BadFile(self.faults, name)
            rows = "1 row" if self.refused == 1 else f"{self.refused:,} rows"
            first = (
                f"; the first {MAX_NAMED} are named" if len(self.faults) == MAX_NAMED < self.refused else ""
            )
            rest = " The rest of the file was not read." * self.stopped
            error.reasons.append(f"{rows} could not be priced{first}.{rest}")
            raise error


@dataclass
class Rated(ClassTotals):
    """One block's bills. `cents` means nothing where `priced` is False."""

    cents: np.ndarray = field(kw_only=True)
    priced: np.ndarray = field(kw_only=True)
    groups: dict[str, list[np.ndarray]] = field(default_factory=dict)
    # Where rows that are the same were priced once, `groups` holds their keys, and this each row's key.
    keys: np.ndarray | None = field(default=None, kw_only=True)

    def rows_of(self, customer_class: str) -> np.ndarray:
        """Returns the places in the block of that class's priced rows, in order."""
        found = np.concatenate([np.empty(0, np.intp), *self.groups.get(customer_class, [])])
        return (
            np.sort(found) if self.keys is None else np.flatnonzero(np.isin(self.keys, found, kind="table"))
        )


def _slices(count: int) -> Iterator[slice]:
    return (slice(start, start + SLICE) for start in range(0, count, SLICE))


class _Cases:
    """The rows to price. Where their cells can combine in few ways, those that are the same are one case."""

    def __init__(self, count: int, columns: Mapping[str, Parsed]) -> None:
        self.codes = {name: parsed.codes for name, parsed in columns.items()}
        self.count = self.kinds = count
        self.keys: np.ndarray | None = None
        self.repeats: np.ndarray | None = None
        sizes = {
            name: len(columns[name].states) for name in sorted(columns, key=lambda n: len(columns[n].states))
        }
        if not count or (kinds := prod(sizes.values())) > MOST_KINDS_A_ROW * count:
            self.found = np.arange(count)
            return
        self.keys, repeats = np.zeros(count, np.min_scalar_type(kinds)), np.zeros(kinds, np.int64)
        for part in _slices(count):
            keys = self.keys[part]
            for name, size in sizes.items():
                keys *= size
                keys += self.codes[name][part]
            np.add.at(repeats, keys, 1)
        self.found = rest = np.flatnonzero(repeats != 0)
        self.count, self.kinds, self.repeats = len(rest), kinds, repeats.take(rest)
        for name, size in reversed(sizes.items()):
            above = rest // size
            rest, self.codes[name] = above, rest - above * size

    def rows(self, cases: np.ndarray) -> int:
        return len(cases) if self.repeats is None else int(self.repeats.take(cases).sum())

    def by_row(self, by_key: np.ndarray) -> np.ndarray:
        if self.keys is None:
            return by_key
        spread = np.empty(len(self.keys), by_key.dtype)
        for part in _slices(len(spread)):
            by_key.take(self.keys[part], out=spread[part], mode="clip")
        return spread


def _alike(count: int, columns: Iterable[tuple[np.ndarray, np.ndarray]]) -> list[np.ndarray]:
    """Returns the rows, grouped so that a group has one state in every column.

    A column is its states and codes.
    """
    key: np.ndarray = np.zeros(count, np.uint8)
    kinds = 1
    for states, codes in columns:
        seen, dense = np.unique(states, return_inverse=True)
        if len(seen) > 1:
            if kinds * len(seen) > 2**32:
                used, key = np.unique(key, return_inverse=True)
                kinds = len(used)
            narrow = np.min_scalar_type(kinds * len(seen))
            key = key.astype(narrow, copy=False) + (dense * kinds).astype(narrow).take(codes)
            kinds *= len(seen)
    order = np.argsort(key, kind="stable")
    ordered = key.take(order)
    return np.split(order, np.flatnonzero(ordered[1:] != ordered[:-1]) + 1)


class _Rating:
    def __init__(
        self, schedule: Schedule, usage: Usage, fixed: Answers, defaults: Answers, factor: Factor
    ) -> None:
        self.tariff, self.usage = compiled(schedule), usage
        tariff, names = self.tariff, spellings(self.tariff)
        self.base = read_case(tariff, {**defaults, **fixed}).answers
        pinned = headers_of(tariff, list(fixed))
        self.headers = {n: h for n, h in headers_of(tariff, usage.table.columns).items() if n not in pinned}
        self.columns: dict[str, Parsed] = {
            name: usage.parsed(header, tariff.fields[name]) for name, header in self.headers.items()
        }
        self.class_input, self.usage_input = names.get("custclass", ""), names.get("usageccf", "")
        self.factor = factor
        self.cases = cases = _Cases(len(usage), self.columns)
        self.rated = Rated(
            cents=np.zeros(cases.kinds, np.int64), priced=np.ones(cases.kinds, bool), keys=cases.keys
        )

    def class_of(self, answers: Mapping[str, Number]) -> str:
        key = answers.get(self.class_input)
        return self.tariff.fields[self.class_input].value_of(key) if isinstance(key, str) else EVERYONE

    def case(self, given: Mapping[str, Number]) -> Case:
        answers = {**self.base, **{name: answer for name, answer in given.items() if answer is not None}}
        factor = (
            self.factor.get(self.class_of(answers), 1) if isinstance(self.factor, Mapping) else self.factor
        )
        if factor != 1 and isinstance(answers.get(self.usage_input), NumberColumn | Fraction):
            answers[self.usage_input] *= Fraction(factor)
        return Case(self.tariff, answers)

    def price(self, rows: np.ndarray) -> None:
        cases, billed = self.cases, self.tariff.billed
        given = {name: parsed.answer(rows, cases.codes[name]) for name, parsed in self.columns.items()}
        case = self.case(given)
        cents = case.total(billed) * 100
        used, count = case.answers.get(self.usage_input), cases.rows(rows)
        repeats = None if cases.repeats is None else cases.repeats.take(rows)
        totals = self.rated.classes.setdefault(customer := self.class_of(case.answers), Totals())
        totals.bills += count
        totals.cents += int(summed(cents, count, repeats))
        totals.usage += summed(used, count, repeats) if isinstance(used, NumberColumn | Fraction) else 0
        for rule in billed:
            if case.parts[rule.name]:
                amount = summed(case.values[rule.name], count, repeats)
                totals.components[rule.component] = totals.components.get(rule.component, 0) + amount
        self.rated.cents[keys := cases.found.take(rows)] = integers(cents)
        self.rated.groups.setdefault(customer, []).append(keys)
        for name in given.keys() - {*case.asked, *OF_THE_PERIOD, self.class_input}:
            if given[name] is not None and (unused := self.not_by_default(name, given[name], rows)):
                self.rated.unused[self.headers[name], customer] += unused

    def not_by_default(self, name: str, answer: Number, rows: np.ndarray) -> int:
        """Counts the rows whose answer is other than the input's default."""
        subject = self.tariff.fields[name]
        try:
            return 0 if subject.default and answer == subject.read(subject.default) else self.cases.rows(rows)
        except Split as split:
            return self.cases.rows(rows[~split.side])

    def run(self) -> Rated:
        cases = self.cases
        groups = _alike(
            cases.count, ((each.states, cases.codes[name]) for name, each in self.columns.items())
        )
        waiting = [rows[part] for rows in groups for part in _slices(len(rows))]
        while waiting:
            rows = waiting.pop()
            try:
                self.price(rows)
            except Split as split:
                waiting += [rows[split.side], rows[~split.side]]
            except Unpriced:
                self.rated.priced[cases.found.take(rows)] = False
        priced, self.rated.cents = self.rated.priced, cases.by_row(self.rated.cents)
        self.rated.priced = np.ones(len(self.usage), bool) if priced.all() else cases.by_row(priced)
        refused = np.flatnonzero(~self.rated.priced)
        faults = [*self.usage.faults, *map(self.fault, refused[:MAX_NAMED].tolist())]
        self.rated.faults = sorted(dict.fromkeys(faults), key=lambda fault: fault.line or 0)[:MAX_NAMED]
        self.rated.refused = len(refused) + len(self.usage.faults)
        return self.rated

    def answers(self, row: int) -> Iterator[tuple[str, Number]]:
        for name, header in self.headers.items():
            if text := self.usage.cells(header).text(row):
                try:
                    yield name, self.tariff.fields[name].read(text, self.usage.comma_may_be_decimal)
                except Unpriced as error:
                    yield name, error

    def fault(self, row: int) -> Fault:
        """Prices one refused row on its own, for a message with that row's figures."""
        line = int(self.usage.lines[row])
        try:
            self.case(dict(self.answers(row))).total(self.tariff.billed)
        except Unpriced as error:
            absent = isinstance(error, NeedsAnswer) and error.input not in self.headers
            cause = f"{error} (the file has no such column)" if absent else str(error)
            return Fault(cause, line, self.headers.get(error.input, ""), self.usage.sheet)
        raise AssertionError(f"line {line} was refused in bulk but not on its own")


def rate(
    schedule: Schedule,
    usage: Usage,
    *,
    fixed: Answers | None = None,
    defaults: Answers | None = None,
    usage_factor: Factor = 1,
) -> Rated:
    """Returns every row's bill, and the totals by class.

    `fixed` answers replace the file's; `defaults` fill its blank cells and absent columns.
    `usage_factor` multiplies the water used, by everyone or by class: 4/5 is a cut of 20%.
    """
    return _Rating(schedule, usage, fixed or {}, defaults or {}, usage_factor).run()
