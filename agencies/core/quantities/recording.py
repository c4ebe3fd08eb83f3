"""Notes each call of a money rule while a document is priced, so that `verify` can make the call again."""

import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import wraps
from typing import Any, TypeVar, cast

from agencies.core.quantities.figures import Exact

Function = TypeVar("Function", bound=Callable[..., Any])
Amounts = Iterable[tuple[str, Exact]]


@dataclass(frozen=True)
class MoneyRule:
    """`amounts` labels the money in a result. `types` stand in for annotations that cannot be stored."""

    name: str
    version: int
    function: Callable[..., Any]
    amounts: Callable[[Any], Amounts]
    types: Mapping[str, Any]


@dataclass(frozen=True)
class RuleCall:
    rule: MoneyRule
    arguments: Mapping[str, Any]
    result: Any


@dataclass(frozen=True)
class FrozenCall:
    """Each argument is a place in the document's `values`."""

    rule: str
    version: int
    arguments: dict[str, int]
    amounts: tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class FrozenCalls:
    """The inputs of a document's rules, as JSON. It is `whole` if no computed line lacks its call."""

    calls: tuple[FrozenCall, ...] = ()
    values: tuple[str, ...] = ()
    whole: bool = True


MONEY_RULES: dict[str, MoneyRule] = {}
_calls: ContextVar[list[RuleCall] | None] = ContextVar("calls", default=None)


@contextmanager
def recording() -> Iterator[list[RuleCall]]:
    calls: list[RuleCall] = []
    token = _calls.set(calls)
    try:
        yield calls
    finally:
        _calls.reset(token)


def money_rule(
    name: str, amounts: Callable[[Any], Amounts], version: int = 1, **types: Any
) -> Callable[[Function], Function]:
    """Marks a pure function. Its name is stored for good; raise `version` with any change to its figures."""

    def mark(function: Function) -> Function:
        rule = MONEY_RULES[name] = MoneyRule(name, version, function, amounts, types)
        signature, yields = inspect.signature(function), inspect.isgeneratorfunction(function)

        @wraps(function)
        def noted(*args: Any, **options: Any) -> Any:
            if (calls := _calls.get()) is None:
                return function(*args, **options)
            with recording():  # The rules that this one calls are run again with it.
                result = list(function(*args, **options)) if yields else function(*args, **options)
            calls.append(RuleCall(rule, signature.bind(*args, **options).arguments, result))
            return iter(result) if yields else result

        return cast(Function, noted)

    return mark
