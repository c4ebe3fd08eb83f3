"""Breaks a money rule, to see that `verify` notices."""

from contextlib import contextmanager
from dataclasses import fields, is_dataclass, replace
from decimal import Decimal
from fractions import Fraction
from functools import wraps
from types import GeneratorType
from unittest import mock

from agencies.core.audit.integrity import differences
from agencies.core.documents.rule_calls import freeze_calls, replayed
from agencies.core.quantities.recording import MONEY_RULES, recording
from agencies.models import Notice
from tariffs.engine import Schedule


def doubled(result):
    if isinstance(result, Decimal | Fraction):
        return result * 2
    if isinstance(result, Schedule):
        return replace(result, rates=tuple(replace(row, value=f"2 * {row.value}") for row in result.rates))
    if is_dataclass(result):
        return replace(result, **{f.name: doubled(getattr(result, f.name)) for f in fields(result) if f.init})
    if isinstance(result, dict):
        return {key: doubled(each) for key, each in result.items()}
    return tuple(map(doubled, result)) if isinstance(result, list | tuple | GeneratorType) else result


def broken(name, **changes):
    """The rule, with every figure that it gives doubled."""
    rule = MONEY_RULES[name]
    wrong = wraps(rule.function)(lambda **arguments: doubled(rule.function(**arguments)))
    return replace(rule, function=wrong, **changes)


def noticed_when_broken(name, notices=None):
    def rests_on_it(notice):
        calls = [call for call in notice.inputs["rules"]["calls"] if call["rule"] == name]
        return any(amount != "0" for call in calls for _, amount in call["amounts"])

    if not (notice := next(filter(rests_on_it, notices or Notice.objects.filter(Notice.released())), None)):
        return False
    assert list(differences(notice)) == []
    with mock.patch.dict(MONEY_RULES, {name: broken(name)}):
        return "but its inputs give" in " ".join(differences(notice))


@contextmanager
def checked_by_breaking(name):
    """The block must call the rule, with inputs that can be frozen and that show it to be broken."""
    with recording() as calls:
        yield
    frozen = freeze_calls(call for call in calls if call.rule.name == name)
    assert not [text for call in frozen.calls for text in replayed(call, frozen.values)]
    with mock.patch.dict(MONEY_RULES, {name: broken(name)}):
        assert [text for call in frozen.calls for text in replayed(call, frozen.values)]
