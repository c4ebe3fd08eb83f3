"""Works out an issued document's figures again, from what it froze."""

import json
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from functools import cache
from itertools import zip_longest
from typing import Any, get_type_hints

from agencies.core.documents.frozen import freeze, thaw
from agencies.core.errors import Refused
from agencies.core.models import Notice
from agencies.core.models.notices import RULE_VERSION
from agencies.core.notices.corrections import changes
from agencies.core.quantities.figures import dollars
from agencies.core.quantities.recording import MONEY_RULES, FrozenCall, FrozenCalls, RuleCall

WHOLE, PART, SEALED = "Recomputed", "Recomputed in part", "Matched only to their seals"
# An answer of no declared type is stored with the name of its own.
ANSWERS = Mapping[str, object]
SORTS: dict[str, Any] = {each.__name__: each for each in (bool, int, str, Decimal, Fraction, type(None))}


@cache
def _types(name: str) -> dict[str, Any]:
    return get_type_hints(MONEY_RULES[name].function) | dict(MONEY_RULES[name].types)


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
    return tuple((label, str(Fraction(amount))) for label, amount in MONEY_RULES[name].amounts(result))


def freeze_calls(calls: Iterable[RuleCall], whole: bool = True) -> FrozenCalls:
    """Stores each value once, since many calls share one schedule."""
    values: dict[str, int] = {}
    frozen: list[FrozenCall] = []
    for call in calls:
        name = call.rule.name
        places = {
            key: values.setdefault(json.dumps(_stored(_types(name)[key], value)), len(values))
            for key, value in call.arguments.items()
        }
        if (one := FrozenCall(name, call.rule.version, places, _amounts(name, call.result))) not in frozen:
            frozen.append(one)
    return FrozenCalls(tuple(frozen), tuple(values), whole)


def _replayed(call: FrozenCall, values: tuple[str, ...]) -> Iterator[str]:
    types = _types(call.rule)
    arguments = {key: _loaded(types[key], json.loads(values[at])) for key, at in call.arguments.items()}
    try:
        amounts = _amounts(call.rule, MONEY_RULES[call.rule].function(**arguments))
    except Refused as refusal:
        yield f"the rule “{call.rule}” now refuses its inputs: {refusal}"
        return
    for (label, old), (other, new) in zip_longest(call.amounts, amounts, fillvalue=("", "0")):
        if old != new:
            was, now = dollars(Fraction(old)), dollars(Fraction(new))
            yield f"“{label or other}” was priced as {was}, but its inputs give {now}."


def recomputed(notice: Notice) -> Iterator[tuple[str, bool]]:
    """Gives each difference, and whether its rule has been mended since. Wording may change freely."""
    kind, inputs = notice.definition, notice.frozen_inputs
    earlier = (notice.inputs or {}).get(RULE_VERSION, 1) < kind.rule_version
    for change in changes(notice.letter, kind.compose(kind.recompute(inputs) if kind.recompute else inputs)):
        label, old, new, _ = change.cells
        if change.old is not None:
            yield f"“{label}” was issued as {old}, but its inputs give {new}.", earlier
    if frozen := getattr(inputs, "rules", None):
        for call in frozen.calls:
            mended = call.version < MONEY_RULES[call.rule].version
            yield from ((difference, mended) for difference in _replayed(call, frozen.values))


def extent(notice: Notice) -> str:
    """Says how far the notice's figures can be worked out again."""
    if (frozen := (notice.inputs or {}).get("rules")) and frozen["calls"]:
        return WHOLE if frozen["whole"] else PART
    return WHOLE if notice.definition.recompute else SEALED


def has_earlier_rule(notice: Notice) -> bool:
    calls = ((notice.inputs or {}).get("rules") or {}).get("calls", ())
    return (notice.inputs or {}).get(RULE_VERSION, 1) < notice.definition.rule_version or any(
        call["version"] < MONEY_RULES[call["rule"]].version for call in calls
    )
