"""Stores the calls of money rules that a document rests on, and makes them again."""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import cache
from itertools import zip_longest
from typing import Any, get_type_hints

from agencies.core.documents.frozen import freeze, thaw
from agencies.core.errors import Refused
from agencies.core.quantities.recording import MONEY_RULES, FrozenCall, FrozenCalls, RuleCall

# An answer of no declared type is stored with the name of its own.
ANSWERS = Mapping[str, object]
SORTS: dict[str, Any] = {each.__name__: each for each in (bool, int, str, Decimal, Fraction, type(None))}


@cache
def _types(name: str) -> dict[str, Any]:
    return get_type_hints(MONEY_RULES[name].function, include_extras=True) | dict(MONEY_RULES[name].types)


def _stored(sort: Any, value: Any) -> Any:
    if sort != ANSWERS:
        return freeze(sort, value)
    named = {key: next(n for n, s in SORTS.items() if isinstance(each, s)) for key, each in value.items()}
    return {key: [name, freeze(SORTS[name], value[key])] for key, name in named.items()}


def _loaded(sort: Any, stored: Any) -> Any:
    if sort != ANSWERS:
        return thaw(sort, stored)
    return {key: thaw(SORTS[name], each) for key, (name, each) in stored.items()}


def _amounts(name: str, result: Any) -> tuple[tuple[str, str], ...]:
    found = MONEY_RULES[name].amounts(result)
    return tuple((label, str(Fraction(amount))) for label, amount in found if amount is not None)


def freeze_calls(calls: Iterable[RuleCall], whole: bool = True) -> FrozenCalls:
    parts = []
    for call in calls:
        name, places = call.rule.name, {key: at for at, key in enumerate(call.arguments)}
        values = tuple(json.dumps(_stored(_types(name)[key], value)) for key, value in call.arguments.items())
        frozen = FrozenCall(name, call.rule.version, places, _amounts(name, call.result))
        parts.append(FrozenCalls((frozen,), values))
    return replace(joined(parts), whole=whole)


def joined(parts: Iterable[FrozenCalls]) -> FrozenCalls:
    """Stores each value and each call once, since many calls share one schedule."""
    values: dict[str, int] = {}
    calls, whole = {}, True
    for part in parts:
        whole &= part.whole
        for call in part.calls:
            places = {k: values.setdefault(part.values[at], len(values)) for k, at in call.arguments.items()}
            calls[call.rule, call.version, *places.items()] = replace(call, arguments=places)
    return FrozenCalls(tuple(calls.values()), tuple(values), whole)


def replayed(call: FrozenCall, values: tuple[str, ...]) -> Iterator[str]:
    """Says how the rule's figures now differ from those that it gave."""
    rule, types = MONEY_RULES[call.rule], _types(call.rule)
    arguments = {key: _loaded(types[key], json.loads(values[at])) for key, at in call.arguments.items()}
    try:
        amounts = _amounts(call.rule, rule.function(**arguments))
    except Refused as refusal:
        yield f"the rule “{call.rule}” now refuses its inputs: {refusal}"
        return
    for (label, old), (other, new) in zip_longest(call.amounts, amounts, fillvalue=("", "0")):
        if old != new:
            was, now = rule.write(Fraction(old)), rule.write(Fraction(new))
            yield f"“{label or other}” was worked out as {was}, but its inputs give {now}."
