"""Turns frozen dataclasses into JSON, and back."""

from collections.abc import Callable
from functools import cache
from typing import Any

from pydantic import TypeAdapter

adapter: Callable[[Any], TypeAdapter[Any]] = cache(TypeAdapter)


def freeze(sort: Any, value: object) -> Any:
    """Returns the value as JSON, from which `thaw` makes an equal one."""
    return adapter(sort).dump_python(value, mode="json")


def thaw(sort: Any, stored: object) -> Any:
    return adapter(sort).validate_python(stored)
