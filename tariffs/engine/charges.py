"""The one definition of each charge. It prices a single case on Fractions, and many at once on Columns."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from itertools import count
from operator import add

from tariffs.engine.arithmetic import ONE, ZERO, Number, bounded, greater, lesser, shown, to_places
from tariffs.engine.conditions import ORDER, PRESENCE, Test, When
from tariffs.engine.errors import NeedsEstimate, Unpriced
from tariffs.engine.fields import either
from tariffs.engine.formulas import NAME, Formula, variant
from tariffs.engine.tariff import AT_COST, NOT_PRICED, UP_TO, RateGroup, Rule, Tariff, Tier

MAX_VARIANTS = 200
MAX_BILL = 10**16  # so that its cents fit a 64-bit integer


@dataclass(frozen=True)
class ChargePart:
    """One line of a charge. A tier runs from `above` to `limit`; a minimum tops `above` up to `limit`."""

    tier: Tier
    quantity: Number
    rate: Number
    above: Number = None
    limit: Number = None

    @property
    def exact(self) -> Number:
        return bounded(self.quantity * self.rate)


class Case:
    """A tariff and the answers: a Number, a choice's key, or the Unpriced that reading it raised.

    Nothing is worked out until it is needed, so a case needs only the inputs that apply to it.
    """

    def __init__(self, tariff: Tariff, answers: Mapping[str, Number]) -> None:
        self.tariff, self.answers = tariff, answers
        self.values: dict[str, Number] = {}
        self.parts: dict[str, list[ChargePart]] = {}
        self.variants = count(1)
        self.asked: set[str] = set()

    def answer(self, name: str) -> Number:
        self.asked.add(name)
        if (answer := self.answers.get(name)) is None:
            raise self.tariff.fields[name].missing()
        if isinstance(answer, Unpriced):
            raise answer.with_traceback(None)
        return answer

    def value(self, name: str) -> Number:
        """Returns an input's number, or a charge's amount: zero where the charge does not apply."""
        if name not in self.values:
            if rule := self.tariff.rules.get(name):
                self.values[name] = self._amount(rule)
            elif name in self.tariff.fields:
                self.values[name] = self._number(name)
            else:
                self.values[name] = self._variant(*variant(name))
        return self.values[name]

    def changed(self, changes: Mapping[str, str]) -> "Case":
        """Returns the same case with some inputs set to another input, to a charge or to a written answer."""
        if next(self.variants) > MAX_VARIANTS:
            raise Unpriced(f"a bill looks charges up under other answers at most {MAX_VARIANTS} times")
        fields, answers = self.tariff.fields, dict(self.answers)
        for name, source in changes.items():
            if source not in fields and source not in self.tariff.rules:
                answers[name] = fields[name].read(source)
            elif fields[name].numeric:
                answers[name] = self.value(source)
            else:
                answers[name] = fields[name].key(fields[source].value_of(self.answer(source)))
        case = Case(self.tariff, answers)
        case.variants, case.asked = self.variants, self.asked
        return case

    def _variant(self, charge: str, changes: Mapping[str, str]) -> Number:
        try:
            return self.changed(changes).value(charge)
        except Unpriced as error:
            if (source := changes.get(error.input, "")) in self.tariff.fields:
                raise Unpriced(f"{source}: {error}", input=source) from None
            raise

    def _number(self, name: str) -> Number:
        field, answer = self.tariff.fields[name], self.answer(name)
        if field.numeric:
            return field.checked(answer)
        if (number := field.number_of(answer)) is None:
            raise Unpriced(
                f"{name} must be a size in inches here, not “{field.value_of(answer)}”", input=name
            )
        return number

    def _amount(self, rule: Rule) -> Number:
        self.parts[rule.name] = parts = list(self._parts(rule)) if self.holds(rule.when) else []
        by_line = rule.use == "billed" and self.tariff.rounding == "line"
        amounts = [to_places(part.exact) if by_line else part.exact for part in parts]
        return reduce(add, amounts) if amounts else ZERO

    def total(self, rules: list[Rule]) -> Number:
        total = to_places(reduce(add, (self.value(rule.name) for rule in rules), ZERO))
        if not -MAX_BILL < total < MAX_BILL:
            raise Unpriced(f"the bill overflows the limit of ${MAX_BILL:,}: check the figures given")
        return total

    def passes(self, test: Test) -> bool:
        if test.op in PRESENCE:
            self.asked.add(test.name)
            return (test.name in self.answers) == (test.op == "is given")
        if test.keys:
            return (self.answer(test.name) in test.keys) == (test.op == "=")
        subject = self.value(test.name)
        if test.op in ORDER:
            return bool(ORDER[test.op](subject, test.figures[0].value(self.value)))
        return any(subject == figure.value(self.value) for figure in test.figures) == (test.op == "=")

    def holds(self, when: When) -> bool:
        return all(map(self.passes, when))

    def group(self, rule: Rule) -> RateGroup:
        for group in rule.groups:
            if self.holds(group.when):
                return group
        raise self._no_rate(rule)

    def _measure(self, formula: Formula | None) -> Number:
        return formula.value(self.value) if formula else ONE

    def _parts(self, rule: Rule) -> Iterator[ChargePart]:
        tiers = self.group(rule).tiers
        first = tiers[0]
        rate = self._rate(rule, first)
        if first.terms == AT_COST:
            yield ChargePart(first, ONE, rate)
            return
        quantity, scale = self._measure(rule.quantity), self._measure(rule.scale)
        if rule.kind == "flat":
            yield ChargePart(first, quantity, rate)
        elif rule.kind == "minimum":
            yield ChargePart(first, ONE, greater(rate * scale - quantity, ZERO), quantity, rate * scale)
        else:
            above: Number = ZERO
            reached, quantity = ZERO, greater(quantity, ZERO)
            for tier in tiers:
                limit = greater(tier.limit.value(self.value) * scale, above) if tier.limit else None
                below, reached = reached, quantity if limit is None else lesser(quantity, limit)
                yield ChargePart(tier, reached - below, self._rate(rule, tier), above, limit)
                above = limit

    def _rate(self, rule: Rule, tier: Tier) -> Number:
        if tier.terms == NOT_PRICED:
            reason = tier.row.label or f"{rule.label} is not priced for this case"
            raise Unpriced(re.sub(rf"\{{({NAME})\}}", lambda match: self._said(match[1]), reason))
        name = rule.estimate
        if tier.terms == AT_COST:
            if name not in self.answers or self.value(name) < ONE / 100:
                raise NeedsEstimate(f"{rule.label} is at cost: give {name}, above zero", input=name)
            return self.value(name)
        rate = self._measure(tier.rate)
        if tier.terms == UP_TO and name in self.answers:
            if self.value(name) > rate:
                raise Unpriced(f"{rule.label} is at most {shown(rate, 2)}: lower {name}", input=name)
            return self.value(name)
        return rate

    def _said(self, name: str) -> str:
        answer = self.answers.get(name)
        if isinstance(answer, str):
            return self.tariff.fields[name].value_of(answer)
        return shown(self.values[name]) if name in self.values else name

    def _inputs_behind(self, names: list[str]) -> list[str]:
        """Returns the answered inputs among these names, and those that their working figures rest on."""
        reached = list(dict.fromkeys(names))
        for name in reached:
            base, changes = variant(name)
            rule = self.tariff.rules.get(base)
            used = [each for each in rule.names() if each not in changes] if rule else []
            reached += [each for each in dict.fromkeys([*changes.values(), *used]) if each not in reached]
        return [
            name for name in reached if name in self.answers and not isinstance(self.answers[name], Unpriced)
        ]

    def _no_rate(self, rule: Rule) -> Unpriced:
        """Names the test at which the nearest rates fail, and what those rates would accept."""
        stops = [
            (next(i for i, test in enumerate(group.when) if not self.passes(test)), group.when)
            for group in rule.groups
        ]
        furthest = max(index for index, _ in stops)
        nearest = [when for index, when in stops if index == furthest]
        name = nearest[0][furthest].name
        tests = [when[furthest] for when in nearest if when[furthest].name == name]
        given = self._inputs_behind([test.name for test in (*rule.when, *nearest[0][: furthest + 1])])
        case = ", ".join(f"{n} {self._said(n)}" for n in given if self._said(n) != n)
        refusal = f"{rule.label} has no rate for {case or 'this case'}"
        if not (field := self.tariff.fields.get(name)):
            return Unpriced(refusal)
        accepted = [
            f"{test.op} {', '.join(test.typed)}".strip()
            if test.op != "="
            else field.value_of(field.key(typed))
            if test.keys
            else typed
            for test in tests
            for typed in test.typed or [""]
        ]
        return Unpriced(f"{refusal}: for {name} choose {either(accepted)}", input=name)
