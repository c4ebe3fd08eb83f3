"""Reads the answers to a schedule's inputs, and tells which inputs apply given the answers so far."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from agencies.core.quantities.parsing import fold
from agencies.core.tables.writer import plain
from tariffs.engine.charges import Case
from tariffs.engine.conditions import Test, When
from tariffs.engine.errors import Unpriced
from tariffs.engine.fields import Field, either
from tariffs.engine.formulas import variant
from tariffs.engine.tables import Schedule
from tariffs.engine.tariff import AT_COST, UP_TO, Rule, Tariff
from tariffs.engine.validation import compiled

Answers = Mapping[str, object]
# These are filled in from the dates, whether a charge uses them or not.
OF_THE_PERIOD = ("days", "month")
SAME_INPUT = (("cust_class", "class"), ("usage_ccf", "usage"), ("meter_size", "meter"))


def spellings(tariff: Tariff) -> dict[str, str]:
    """Returns each input's name by every folded form that may stand for it; OWRS's names stand for ours."""
    fields = tariff.fields
    same = {fold(other): name for pair in SAME_INPUT for name in pair if name in fields for other in pair}
    also = {fold(other): name for name, field in fields.items() for other in field.also}
    headings = {(fold(words), name) for name, field in fields.items() for words in field.headings}
    shared = Counter(words for words, _ in headings)
    headed = {words: name for words, name in headings if shared[words] == 1}
    return headed | same | also | {fold(name): name for name in fields}


def by_input(tariff: Tariff, answers: Answers) -> dict[str, object]:
    """Returns the answers under their inputs' own names. Two names for one input are refused."""
    names, typed = spellings(tariff), dict[str, str]()
    for name in (name for name, answer in answers.items() if plain(answer).strip()):
        own = name if name in tariff.fields else names.get(fold(name), name)
        if typed.setdefault(own, name) != name:
            raise Unpriced(f"{own} is given twice, as {typed[own]} and as {name}", input=own)
    return {own: answers[name] for own, name in typed.items()}


def read_case(tariff: Tariff, answers: Answers, *, strict: bool = True) -> Case:
    """An empty answer is not given. Unless `strict`, unknown names and unreadable answers are too."""
    names, errors = spellings(tariff), []
    read: dict[str, object] = {name: f.read(f.default) for name, f in tariff.fields.items() if f.default}
    for name, answer in answers.items():
        field = tariff.fields.get(name) or tariff.fields.get(names.get(fold(name), ""))
        try:
            if not field:
                raise Unpriced(f"“{name}” is not an input of this schedule: use {either(tariff.fields)}")
            if text := plain(answer).strip():
                read[field.name] = field.accepted(answer if isinstance(answer, Fraction) else text)
        except Unpriced as error:
            errors.append(error)
    if errors and strict:
        raise Unpriced(*map(str, errors), input=errors[0].input)
    return Case(tariff, read)


def chosen_rules(tariff: Tariff, only: Collection[str] | None) -> list[Rule]:
    if unknown := [name for name in only or () if name not in tariff.rules]:
        raise Unpriced(f"“{unknown[0]}” is not a charge of this schedule: use {either(tariff.rules)}")
    return [rule for rule in tariff.billed if only is None or rule.name in only]


def inputs(schedule: Schedule) -> list[Field]:
    """Returns every input, with one estimate for each charge that is at cost or "up to"."""
    return list(compiled(schedule).fields.values())


class _Walk:
    """Follows the charges as far as the answers decide them, and notes the inputs met on the way."""

    def __init__(self, case: Case, ahead: bool) -> None:
        self.case, self.ahead = case, ahead
        self.met: set[str] = set()
        self.limits: list[tuple[str, set[str]]] = []

    def meet(self, names: Iterable[str]) -> None:
        for name in names:
            if name not in self.met:
                self.met.add(name)
                base, changes = variant(name)
                if changes:
                    self.vary(base, changes)
                elif rule := self.case.tariff.rules.get(name):
                    self.follow(rule)

    def vary(self, charge: str, changes: dict[str, str]) -> None:
        self.meet(changes.values())
        with suppress(Unpriced):
            walk = _Walk(self.case.changed(changes), self.ahead)
            walk.meet([charge])
            self.met |= walk.met & (self.case.tariff.fields.keys() - changes)

    def verdict(self, test: Test) -> bool | None:
        with suppress(Unpriced):
            return self.case.passes(test)
        return None

    def holds(self, when: When) -> bool | None:
        verdicts = [self.verdict(test) for test in when]
        for test, verdict in zip(when, verdicts, strict=True):
            if verdict is not None or False not in verdicts or not self.ahead:
                self.meet(test.names)
            if verdict is False or (verdict is None and not self.ahead):
                return verdict
        return None if None in verdicts else True

    def follow(self, rule: Rule) -> None:
        applies = self.holds(rule.when)
        if applies is False or (applies is None and not self.ahead):
            return
        needs = []
        for group in rule.groups:
            if (verdict := self.holds(group.when)) is not False:
                terms = group.tiers[0].terms
                measures = rule.measures if group.tiers[0].rate else []
                names = [name for test in group.when for name in test.names] + group.names + measures
                needs.append(set(names + [rule.estimate] * (terms in (AT_COST, UP_TO))))
            if verdict:
                break
        if needs:
            self.meet(set.union(*needs) if self.ahead else set.intersection(*needs))
        if applies:
            self.narrow(rule)

    def narrow(self, rule: Rule) -> None:
        """Notes which choices still have a rate, given the answers that are tested before them."""
        for name in {test.name for group in rule.groups for test in group.when if test.keys}:
            keys: set[str] = set()
            for group in rule.groups:
                place = next((i for i, t in enumerate(group.when) if t.name == name), len(group.when))
                if all(self.verdict(test) is not False for test in group.when[:place]):
                    if place == len(group.when) or group.when[place].op != "=":
                        break
                    keys |= group.when[place].keys
            else:
                self.limits += [(name, keys)] if keys else []


def questions(
    schedule: Schedule, answers: Answers, *, only: Collection[str] | None = None, ahead: bool = False
) -> list[Field]:
    """Returns the inputs known to apply so far, answered ones too, each with the choices that
    still have a rate.

    With `ahead`, also those that may come to apply once the open ones are answered.
    """
    tariff = compiled(schedule)
    walk = _Walk(read_case(tariff, answers, strict=False), ahead)
    walk.meet(rule.name for rule in chosen_rules(tariff, only))
    asked = {name: field for name, field in tariff.fields.items() if name in walk.met}
    for name, keys in walk.limits:
        if field := asked.get(name):
            asked[name] = replace(field, options={k: o for k, o in field.options.items() if k in keys})
    return list(asked.values())
