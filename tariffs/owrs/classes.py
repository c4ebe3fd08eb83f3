"""One OWRS customer class, translated into charges from its `bill` downwards."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import product

from agencies.core.quantities.parsing import fold
from tariffs.engine.formulas import NAME, NUMBER, Formula, Node, parse_formula
from tariffs.engine.tables import MAX_ROWS
from tariffs.engine.tariff import NOT_PRICED
from tariffs.engine.validation import MAX_CHAIN
from tariffs.owrs.document import YamlNode
from tariffs.owrs.maps import CLASS, Broken, MapEntry, Test, entries_for, is_size, joined

USAGE = "usage_ccf"
TIER_LISTS = ("tier_starts", "tier_prices")
SUFFIXED = (*TIER_LISTS, "budget", "indoor", "outdoor", "gpcd", "landscape_factor")
MONEY = re.compile("charge|rate|price|fee|cost|service", re.IGNORECASE)


@dataclass(frozen=True)
class ClassRate:
    """A rate row, before its class is added to its conditions."""

    when: str
    value: str
    up_to: str = ""
    label: str = ""


@dataclass(frozen=True)
class Shape:
    """Classes share a charge where all this agrees. Equal depth keeps sharing from making a cycle."""

    field: str
    kind: str
    quantity: str
    use: str
    depth: int
    copy: int


@dataclass
class Book:
    """What the classes of one file have in common. `known` holds the inputs found by an earlier pass."""

    columns: Collection[str] = ()
    known: dict[str, str] = field(default_factory=dict)
    inputs: dict[str, str] = field(default_factory=dict)
    names: dict[Shape, str] = field(default_factory=dict)
    rows: int = 0

    def input(self, name: str, kind: str) -> str:
        self.inputs[name] = max(self.inputs.get(name, kind), kind, key=("choice", "number", "meter").index)
        return name

    def name(self, shape: Shape) -> str:
        if shape not in self.names:
            taken, stem = (
                {*self.known, *self.names.values()},
                re.sub(r"[^\w.]|^\d", "_", shape.field, flags=re.A),
            )
            numbered = (f"{stem}_{number}" if number > 1 else stem for number in range(1, len(taken) + 2))
            self.names[shape] = next(name for name in numbered if name not in taken)
        return self.names[shape]


def suffix_of(charge: str) -> str:
    """commodity_charge reads tier_starts_commodity, and variable_drought_surcharge tier_starts_drought."""
    return re.sub("^variable_|_(sur)?charge$", "", charge.lower())


def _single(item: YamlNode) -> YamlNode:
    return item.value[0] if isinstance(item.value, list) and len(item.value) == 1 else item


def _formula(item: YamlNode) -> Formula:
    if not (text := _single(item).text):
        raise Broken("a number or a formula is needed here", item)
    try:
        formula = parse_formula(text)
    except ValueError as error:
        raise Broken(str(error), item) from None
    if not all(re.fullmatch(NAME, name) for name in formula.names):
        raise Broken("a formula holds only numbers, names, + - * / and brackets", item)
    return formula


def _terms(tree: Node) -> list[tuple[str, Node]]:
    return list(zip(tree.text, tree.operands, strict=True)) if tree.op == "sum" else [("+", tree)]


def _summed(terms: list[tuple[str, Node]]) -> Node:
    return Node("sum", "".join(sign for sign, _ in terms), tuple(term for _, term in terms))


class Translation:
    """`charges` holds the rate rows of each charge that the class's bill reaches."""

    def __init__(self, book: Book, customer: str, item: YamlNode) -> None:
        self.book, self.customer, self.item = book, customer, item
        self.fields: dict[str, YamlNode] = dict(item.value)
        self.fields |= {name: self._keyword(name, own) for name, own in self.fields.items()}
        self.charges: dict[Shape, tuple[ClassRate, ...]] = {}
        self.done: dict[tuple[str, str], str] = {}
        self.depths: dict[str, int] = {}
        self.open: list[str] = []
        self.ladders: dict[str, str] = {}
        self.reached: set[str] = set()
        self.billed = self._billed()
        for name in self.billed:
            self.reference(name, "commodity")

    def _keyword(self, name: str, item: YamlNode) -> YamlNode:
        """`TIERED` is `Tiered`. `budget` may also name a field, but no charge is a volume."""
        word = fold(item.text).capitalize() if re.fullmatch(r"\w+\.?", item.text) else ""
        is_field = self.find(item.text, "commodity") or self.find(item.text, "drought")
        if word in ("Tiered", "Budget") and (name.lower().endswith("charge") or not is_field):
            return YamlNode(word, item.line)
        return item

    def _billed(self) -> list[str]:
        """The fields that `bill` adds up become lines, and whatever else it holds becomes one more."""
        if not (bill := self.fields.get("bill")):
            raise Broken("the class has no bill", self.item)
        if not bill.text or bill.text in ("Tiered", "Budget"):
            return ["bill"]
        names: list[str] = []
        rest = []
        for sign, term in _terms(_formula(bill).tree):
            plain = sign == "+" and term.op == "name" and term.text not in SUFFIXED
            if plain and term.text in self.fields and term.text not in (*names, "bill"):
                names.append(term.text)
            else:
                rest.append((sign, term))
        if rest and names:
            self.fields["other charges"] = YamlNode(_summed(rest).written(), bill.line)
            names.append("other charges")
        return names or ["bill"]

    def find(self, name: str, suffix: str) -> str:
        """Returns the field that a name stands for under a charge's suffix, or nothing."""
        own = (f"{name}_{suffix}", f"{suffix}_{name}") if name in SUFFIXED else ()
        return next((f for f in self.fields if f.lower() in own), name if name in self.fields else "")

    def column(self, *names: str) -> str:
        return next((name for name in names if name != "bill" and fold(name) in self.book.columns), "")

    def reference(self, name: str, suffix: str) -> str:
        """Returns the engine's name for a field or, where the class has none, for an input."""
        if name == CLASS:
            raise Broken(f"{CLASS} is not a number", self.item)
        if not (found := self.find(name, suffix)):
            return self.book.input(name, "number")
        if found.endswith(("_drought", "_commodity")):
            suffix = found.rpartition("_")[2]
        elif found == "variable_drought_surcharge" or self.find("tier_prices", suffix_of(found)) not in (
            "",
            "tier_prices",
        ):
            suffix = suffix_of(found)
        elif found in self.billed:
            suffix = "commodity"
        if (found, suffix) not in self.done:
            if found in self.open or len(self.open) >= MAX_CHAIN // 2:
                path = " needs ".join([*self.open, found])
                raise Broken(f"fields form a cycle or too long a chain: {path}", self.fields[found])
            self.open.append(found)
            try:
                self.done[found, suffix] = self.define(found, suffix, self.column(found, name))
            finally:
                self.open.pop()
        return self.done[found, suffix]

    def define(self, name: str, suffix: str, column: str) -> str:
        item = self.fields[name]
        self.reached.add(name)
        kind, quantity = "", ""
        try:
            if item.text in ("Tiered", "Budget"):
                kind, quantity, lines = "tiered", USAGE, list(self.tiers(name, suffix))
            elif rate := self.unit_rate(name, suffix):
                quantity, lines = USAGE, list(self.lines(rate, suffix, rounded=False))
            else:
                lines = list(
                    self.lines(item, suffix, rounded="budget" in name and not isinstance(item.value, dict))
                )
        except Broken as error:
            kind, quantity, lines = "", "", [ClassRate("", NOT_PRICED, label=str(error))]
        money = name in self.billed or quantity or MONEY.search(name)
        unbilled = "price" if money and "budget" not in "".join(self.open) else "figure"
        use = "billed" if name in self.billed else unbilled
        if column:  # an input column overrides the field of the same name
            inner = self.add(name, kind, quantity, unbilled, lines)
            given = ClassRate(f"{self.book.input(column, 'number')} is given", column)
            return self.add(name, "", "", use, [given, ClassRate("", inner)])
        return self.add(name, kind, quantity, use, lines)

    def add(self, name: str, kind: str, quantity: str, use: str, lines: list[ClassRate]) -> str:
        self.book.rows += len(lines)
        words = re.findall(NAME, " ".join(f"{line.when} {line.up_to} {line.value}" for line in lines))
        depth = 1 + max((self.depths.get(word, 0) for word in words), default=0)
        copy = 0
        while self.charges.setdefault(
            shape := Shape(name, kind, quantity, use, depth, copy), tuple(lines)
        ) != tuple(lines):
            copy += 1
        self.depths[self.book.name(shape)] = depth
        return self.book.name(shape)

    def unit_rate(self, name: str, suffix: str) -> YamlNode | None:
        """Returns the rate in `flat_rate*usage_ccf`, so that the bill shows a quantity and a rate."""
        item = self.fields[name]
        if (
            not item.text
            or "budget" in name
            or USAGE in self.fields
            or (tree := _formula(item).tree).text != "**"
        ):
            return None
        rate, usage = sorted(tree.operands, key=lambda operand: operand.text == USAGE)
        if usage.text != USAGE:
            return None
        found = self.find(rate.text, suffix) if rate.op == "name" else ""
        plain = found and found not in (*self.open, *self.billed) and not self.column(found, rate.text)
        if plain and "budget" not in found and self.fields[found].text not in ("Tiered", "Budget"):
            self.reached.add(found)
            return self.fields[found]
        return YamlNode(rate.written(), item.line)

    def written(self, tree: Node, suffix: str) -> str:
        return tree.written(lambda name: self.reference(name, suffix))

    def when(self, tests: tuple[Test, ...], suffix: str, item: YamlNode) -> str:
        words = []
        for name, op, key in tests:
            figure = re.fullmatch(f"-?{NUMBER}", key)
            if op != "=" or (figure and name in self.fields):
                name = self.reference(name, suffix)
            elif self.book.known.get(name) == "number" and not figure:
                raise Broken(f"{name} is a number in a formula, so “{key}” cannot be one of its keys", item)
            else:
                self.book.input(name, "meter" if is_size(name, key) else "choice")
            words.append(f"{name}{op}{key}")
        return "; ".join(words)

    def lines(self, item: YamlNode, suffix: str, rounded: bool) -> Iterator[ClassRate]:
        for entry in entries_for(self.customer, item):
            when = self.when(entry.tests, suffix, entry.item)
            try:
                tree = _formula(entry.item).tree
                if rounded:  # each term of a budget is rounded to a whole unit, ties to even
                    tree = _summed([(sign, Node("round_even", "", (term,))) for sign, term in _terms(tree)])
                yield ClassRate(when, self.written(tree, suffix))
            except Broken as error:
                yield ClassRate(when, NOT_PRICED, label=str(error))

    def tiers(self, name: str, suffix: str) -> Iterator[ClassRate]:
        item, lists = self.fields[name], [self.find(stem, suffix) for stem in TIER_LISTS]
        if not all(lists):
            raise Broken(f"{name} is {item.text}, so it needs {' and '.join(TIER_LISTS)}", item)
        if self.ladders.setdefault(lists[1], name) != name:
            raise Broken(
                f"{name} needs tier prices of its own: {self.ladders[lists[1]]} has {lists[1]}", item
            )
        self.reached.update(lists)
        all_starts, all_prices = (entries_for(self.customer, self.fields[found]) for found in lists)
        if len(all_starts) * len(all_prices) + self.book.rows > 10 * MAX_ROWS:
            raise Broken(f"{name} has too many combinations of tiers", item)
        for starts, prices in product(all_starts, all_prices):
            if (tests := joined(starts, prices)) is not None:
                when = self.when(tests, suffix, starts.item)
                try:
                    yield from self.ladder(when, starts, prices, suffix, item.text == "Budget")
                except Broken as error:
                    yield ClassRate(when, NOT_PRICED, label=str(error))

    def ladder(
        self, when: str, starts: MapEntry, prices: MapEntry, suffix: str, budget: bool
    ) -> list[ClassRate]:
        begins, rates = (
            e.item.value if isinstance(e.item.value, list) else [e.item] for e in (starts, prices)
        )
        if len(begins) != len(rates) or not rates:
            raise Broken(f"{len(begins)} tier starts do not go with {len(rates)} tier prices", starts.item)
        limits, highest = [], Decimal(0)
        for start in begins[1:]:
            formula = _formula(start)
            if formula.figure is not None:  # a start below an earlier one makes an empty tier
                highest = max(highest, formula.figure - (not budget))
                limits.append(f"{highest:f}")
            elif budget:
                share = f" * {self.reference('budget', suffix)}" if formula.is_percent else ""
                limits.append(f"round_even({self.written(formula.tree, suffix)}{share})")
            elif formula.is_percent:
                raise Broken("only Budget tiers can start at a percentage", start)
            else:
                limits.append(f"{self.written(formula.tree, suffix)} - 1")
        values = [self.written(_formula(rate).tree, suffix) for rate in rates]
        return [ClassRate(when, value, limit) for value, limit in zip(values, [*limits, ""], strict=True)]
