"""Notes each call of a money rule while a document is priced, so that `verify` can make the call again."""

import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import wraps
from typing import Annotated, Any, TypeVar, cast

from agencies.core.quantities.figures import Exact, dollars
from agencies.core.quantities.parsing import parse_month
from agencies.core.quantities.periods import Month

Function = TypeVar("Function", bound=Callable[..., Any])
Result = TypeVar("Result")
Amounts = Iterable[tuple[str, Exact | None]]


class _AsText:
    """Inputs are stored as JSON, whose keys are text. `zanjero bill` does not wait for pydantic to load."""

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        from pydantic import BeforeValidator, PlainSerializer

        return handler.generate_schema(Annotated[Month, PlainSerializer(str), BeforeValidator(parse_month)])


MonthKey = Annotated[Month, _AsText()]
ByMonth = Mapping[MonthKey, Fraction]


@dataclass(frozen=True)
class MoneyRule:
    """`amounts` labels the figures in a result, and `write` gives one its unit.

    `types` stand in for annotations that cannot be stored.
    """

    name: str
    version: int
    function: Callable[..., Any]
    amounts: Callable[[Any], Amounts]
    types: Mapping[str, Any]
    write: Callable[[Fraction], str] = dollars


@dataclass(frozen=True)
class RuleCall:
    """One with no `agency` is for all of them."""

    rule: MoneyRule
    arguments: Mapping[str, Any]
    result: Any
    agency: int | None = None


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


NO_CALLS = FrozenCalls()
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


def note_again(calls: Iterable[RuleCall]) -> None:
    if (noted := _calls.get()) is not None:
        noted += calls


def remembered(store: dict[Any, Any], key: object, compute: Callable[[], Result]) -> Result:
    """Computes a result once, and notes the calls behind it each time that it is used."""
    if key not in store:
        with recording() as calls:
            store[key] = compute(), calls
    note_again(store[key][1])
    return cast(Result, store[key][0])


@contextmanager
def for_agency(agency: int) -> Iterator[None]:
    """Marks the calls that are one agency's, where many agencies' charges are worked out together."""
    with recording() as calls:
        yield
    note_again(replace(call, agency=agency) for call in calls)


def money_rule(
    name: str,
    amounts: Callable[[Any], Amounts],
    version: int = 1,
    write: Callable[[Fraction], str] = dollars,
    **types: Any,
) -> Callable[[Function], Function]:
    """Marks a pure function. Its name is stored for good; raise `version` with any change to its figures."""

    def mark(function: Function) -> Function:
        rule = MONEY_RULES[name] = MoneyRule(name, version, function, amounts, types, write)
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
