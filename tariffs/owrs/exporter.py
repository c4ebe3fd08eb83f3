"""A schedule as OWRS, which has maps, formulas and tiers but no ranges, functions or optional inputs."""

import re
from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from itertools import product
from math import prod
from typing import Any

import yaml

from agencies.core.errors import Refused
from tariffs.engine import NeedsAnswer, Schedule, Unpriced
from tariffs.engine.answers import spellings
from tariffs.engine.charges import Case
from tariffs.engine.conditions import PRESENCE
from tariffs.engine.fields import Field
from tariffs.engine.formulas import FUNCTIONS, NUMBER, Formula, Node
from tariffs.engine.keys import meter_inches
from tariffs.engine.tables import MAX_ROWS
from tariffs.engine.tariff import NOT_PRICED, RateGroup, Rule, Tariff
from tariffs.engine.validation import compiled
from tariffs.owrs.classes import SUFFIXED, TIER_LISTS, USAGE, suffix_of
from tariffs.owrs.maps import CLASS

RESERVED = {"bill", "commodity_charge", *SUFFIXED}


class _Misfit(Exception):
    """What OWRS cannot say about a charge."""


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: object) -> bool:
        return True

    def figure_or_text(self, text: str) -> yaml.ScalarNode:
        if not re.fullmatch(r"-?(0|[1-9]\d*)(\.\d+)?", text):
            return self.represent_str(text)
        return self.represent_scalar(f"tag:yaml.org,2002:{'float' if '.' in text else 'int'}", text)


_Dumper.add_representer(str, _Dumper.figure_or_text)


def _decimal(value: Fraction) -> str:
    figure = Decimal(value.numerator) / value.denominator
    return f"{figure:f}" if figure == value else f"{value.numerator} / {value.denominator}"


def _plain(tree: Node) -> Node:
    if tree.op in FUNCTIONS or "(" in tree.text:
        raise _Misfit(f"OWRS formulas have only + - * /, so none can say {tree.written()}")
    if tree.op == "number":
        return replace(tree, text=_decimal(tree.number)) if tree.text.endswith("%") else tree
    return replace(tree, operands=tuple(map(_plain, tree.operands)))


def _unrounded(tree: Node) -> Node | None:
    """Returns the formula inside a budget that rounds each of its terms as OWRS does."""
    if tree.op == "round_even" and len(tree.operands) == 1:
        return tree.operands[0] if tree.operands[0].op != "sum" else None
    terms = [term for operand in tree.operands if (term := _unrounded(operand))]
    return replace(tree, operands=tuple(terms)) if tree.op == "sum" and len(terms) == len(tree.text) else None


def _key(field: Field, key: str) -> str:
    sized = field.kind == "meter" and meter_inches(key)
    return key.replace("-", " ") + '"' if sized else field.value_of(key)


class _Class:
    """The fields of one customer class. `held` has the answers that are the same for all its bills."""

    def __init__(self, tariff: Tariff, inputs: dict[str, str], held: dict[str, Any]) -> None:
        self.tariff, self.inputs, self.held = tariff, inputs, held
        self.fields: dict[str, Any] = {}
        self.names: dict[str, str] = {}

    def input(self, name: str) -> str:
        field, written = self.tariff.fields[name], self.inputs.get(name, name)
        if field.default:  # in OWRS a field is a default, which a column of the same name overrides
            self.fields[written] = field.default
        return written

    def cases(self, rule: Rule, write: Callable[[Case, RateGroup | None], Any]) -> Any:
        """Returns one value, or a map over the choices that the value turns out to depend on."""
        depends: list[Field] = []
        while prod(len(field.options) for field in depends) <= MAX_ROWS:
            values = {}
            for keys in product(*(field.options for field in depends)):
                case = Case(self.tariff, self.held | {f.name: k for f, k in zip(depends, keys, strict=True)})
                try:
                    group = case.group(rule) if case.holds(rule.when) else None
                    if group and (terms := group.tiers[0].terms):
                        if terms == NOT_PRICED:
                            continue
                        raise _Misfit(f"OWRS has no price that is “{terms}”")
                    values["|".join(map(_key, depends, keys))] = write(case, group)
                except NeedsAnswer as error:
                    if (needed := self.tariff.fields[error.input]).numeric:
                        raise _Misfit(f"OWRS cannot choose a rate by the amount of {needed.name}") from None
                    depends.append(needed)
                    break
                except Unpriced:
                    continue
            else:
                if not values:
                    raise Unpriced()
                if not depends:
                    return values[""]
                return {"depends_on": [self.input(field.name) for field in depends], "values": values}
        raise _Misfit("it has too many combinations")

    def written(self, tree: Node, case: Case) -> str:
        def name(used: str) -> str:
            if used in self.tariff.rules:
                return self.charge(used)
            field = self.tariff.fields[used]
            figures = field.kind == "choice" and all(
                re.fullmatch(NUMBER, o.value) for o in field.options.values()
            )
            return self.input(used) if field.numeric or figures else f"({_decimal(case.value(used))})"

        return _plain(tree).written(name)

    def charge(self, name: str, wanted: str = "") -> str:
        """Returns the field that holds a charge, or 0 where it never applies to this class."""
        if (key := f"{name} {wanted}") not in self.names:
            rule = self.tariff.rules[name]
            try:
                self.names[key] = self.define(rule, wanted)
            except _Misfit as misfit:
                raise Refused(f"{rule.label} does not fit: {misfit}.") from None
        return self.names[key]

    def fresh(self, name: str) -> str:
        taken = {*RESERVED, *self.fields, *self.tariff.fields, *self.inputs.values()}
        while name in taken or name.endswith(("_commodity", "_drought")):
            name += "_amount"
        return name

    def define(self, rule: Rule, wanted: str) -> str:
        applies = self.cases(rule, lambda _, group: bool(group)) if not wanted else True
        if not any(applies["values"].values() if isinstance(applies, dict) else [applies]):
            return "0"
        if rule.kind == "minimum":
            raise _Misfit("OWRS has no minimum charge")
        if rule.kind == "tiered" and not wanted:
            return self.tiered(rule)
        rounded = []

        def amount(case: Case, group: RateGroup | None) -> str:
            if not (group and (rate := group.tiers[0].rate)):
                return "0"
            tree = Node("product", "**", (rate.tree, rule.quantity.tree)) if rule.quantity else rate.tree
            rounded.append(inner := _unrounded(tree))
            return self.written(inner or tree, case)

        value = self.cases(rule, amount)
        name = rule.name.replace("budget", "allowance") + "_budget" * any(rounded)
        name = wanted or self.fresh(name)
        whole = isinstance(value, str) and value.isdigit()
        if rule.kind == "tiered" or (
            any(rounded) != ("budget" in name and isinstance(value, str)) and not whole
        ):
            raise _Misfit("OWRS rounds each term of a budget to a whole unit, and rounds nothing else")
        self.fields[name] = value
        return name

    def tiered(self, rule: Rule) -> str:
        if not rule.quantity or self.inputs.get(rule.quantity.tree.written()) != USAGE:
            raise _Misfit("OWRS tiers apply only to the water used")
        first = "commodity_charge" not in self.fields
        name = "commodity_charge" if first else self.fresh(rule.name.replace("budget", "allowance"))
        self.fields[name] = "Tiered"
        budgeted: dict[str, str] = {}

        def starts(case: Case, group: RateGroup | None) -> list[str]:
            limits = [tier.limit for tier in group.tiers if tier.limit] if group else []
            if first and any(limit.tree.op == "round_even" for limit in limits):
                self.fields[name] = "Budget"
            return ["0", *(self.start(rule, limit, case, self.fields[name], budgeted) for limit in limits)]

        def prices(case: Case, group: RateGroup | None) -> list[str]:
            return (
                [self.written(tier.rate.tree, case) for tier in group.tiers if tier.rate] if group else ["0"]
            )

        self.cases(rule, starts)  # settles whether it is Tiered or Budget, which changes what a start means
        for stem, write in zip(TIER_LISTS, (starts, prices), strict=True):
            self.fields[stem if first else f"{stem}_{suffix_of(name)}"] = self.cases(rule, write)
        return name

    def start(self, rule: Rule, limit: Formula, case: Case, mode: str, budgeted: dict[str, str]) -> str:
        tree = Node("product", "**", (limit.tree, rule.scale.tree)) if rule.scale else limit.tree
        if mode == "Budget" and (inner := _unrounded(tree)) and tree.op == "round_even":
            share, base = inner.operands if inner.text == "**" else (None, inner)
            field = "budget" if share else "outdoor" if "outdoor" in base.text else "indoor"
            fits = base.op == "name" and (not share or share.text.endswith("%"))
            if fits and budgeted.setdefault(field, base.text) == base.text:
                if base.text in self.tariff.rules:
                    self.charge(base.text, field)
                elif base.text != field:
                    self.fields[field] = self.input(base.text)
                return share.text if share else field
        names = {node.text for node in tree.walk() if node.op == "name"}
        if all(name in self.tariff.fields and not self.tariff.fields[name].numeric for name in names):
            return _decimal(tree.value({name: case.value(name) for name in names}) + (mode == "Tiered"))
        if mode == "Budget":
            raise _Misfit(
                "an OWRS budget tier ends at a number, indoor, outdoor or a percentage of the budget"
            )
        return f"{self.written(tree, case)} + 1"


def _held(tariff: Tariff, inputs: dict[str, str]) -> tuple[dict[str, Any], list[str]]:
    """Returns the answers that the export fixes because OWRS cannot leave them open, and a note on each."""
    held: dict[str, Any] = {name: tariff.fields[name].missing() for name in inputs if inputs[name] == USAGE}
    notes = []
    for name, field in tariff.fields.items():
        if (
            field.default
            and not field.numeric
            and name not in inputs
            and not re.fullmatch(NUMBER, field.default)
        ):
            held[name] = field.read(field.default)
            notes.append(f"{name} is held at {field.default}.")
    whens = [when for rule in tariff.rules.values() for when in (rule.when, *(g.when for g in rule.groups))]
    optional = {test.name for when in whens for test in when if test.op in PRESENCE} - held.keys()
    notes += [f"The optional input {name} is taken as blank." for name in sorted(optional)]
    if tariff.rounding == "line":
        notes.append(
            "The schedule rounds each line and OWRS does not, so a bill can differ by a cent a line."
        )
    return held, notes


def write_owrs(schedule: Schedule) -> str:
    """Raises Refused with each charge that does not fit. Comments at the top say what else differs."""
    tariff = compiled(schedule)
    names = spellings(tariff)
    inputs = {
        names[key]: own for own in (CLASS, USAGE, "meter_size") if (key := own.replace("_", "")) in names
    }
    held, notes = _held(tariff, inputs)
    kinds = tariff.fields.get(names.get("custclass", ""))
    classes = {o.value: {kinds.name: key} for key, o in kinds.options.items()} if kinds else {"ALL": {}}
    structure, misfits = {}, []
    for customer, answer in classes.items():
        writer, terms = _Class(tariff, inputs, held | answer), []
        try:
            for rule in tariff.billed:
                try:
                    terms.append(writer.charge(rule.name))
                except Unpriced:
                    raise
                except Refused as refusal:
                    misfits += refusal.reasons
            structure[customer] = writer.fields | {"bill": " + ".join(t for t in terms if t != "0") or "0"}
        except Unpriced:
            notes.append(f"The class {customer} is left out, as the schedule does not price it.")
    if misfits or not structure:
        raise Refused(*dict.fromkeys(misfits or ["No class of this schedule can be priced in OWRS."]))
    usage = tariff.fields.get(names.get("usageccf", ""))
    metadata = {
        "effective_date": schedule.setting("effective"),
        "utility_name": schedule.setting("utility") or schedule.setting("title"),
        "bill_frequency": schedule.setting("frequency", "Monthly"),
        "bill_unit": usage.unit.lower() if usage else "",
    }
    document = {"metadata": {k: v for k, v in metadata.items() if v}, "rate_structure": structure}
    comments = "".join(f"# {' '.join(note.split())}\n" for note in notes)
    return comments + yaml.dump(document, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=1000)
