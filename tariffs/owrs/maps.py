"""OWRS maps (`depends_on` with `values`), flattened into cases that the engine's conditions can express."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from tariffs.engine.formulas import NAME
from tariffs.engine.keys import choice_key, meter_inches, meter_key
from tariffs.owrs.document import YamlNode

CLASS = "cust_class"
Test = tuple[str, str, str]


class Broken(Exception):
    """A part of the file that cannot be priced. The rest still can."""

    def __init__(self, cause: str, item: YamlNode) -> None:
        super().__init__(f"line {item.line} of the rate file: {cause}")


@dataclass(frozen=True)
class MapEntry:
    """What a field holds where the tests, each a name, an operator and a value, are met."""

    tests: tuple[Test, ...]
    item: YamlNode


def is_size(name: str, key: str) -> bool:
    return name == "meter_size" or (key.endswith('"') and meter_inches(key) is not None)


def same_key(test: Test) -> Test:
    name, op, key = test
    return name, op, meter_key(key) if is_size(name, key) else choice_key(key)


def _parts(key: str, count: int) -> list[str]:
    """The bar joins the inputs of a key, but it is also the space in a 1|1/2" meter."""
    parts = key.split("|") if count > 1 else [key]
    for index in range(len(parts) - 1, 0, -1):
        if len(parts) > count and parts[index - 1].isdigit() and re.match(r"\d+/\d", parts[index]):
            parts[index - 1 : index + 1] = [f"{parts[index - 1]} {parts[index]}"]
    return [re.sub("[,;]", " ", part).strip() for part in parts]


def _ranges(name: str, starts: YamlNode, values: list[YamlNode]) -> Iterator[MapEntry]:
    if len(starts.value) != len(values) or not all(re.fullmatch(r"\d+\.?\d*", s.text) for s in starts.value):
        raise Broken(f"each range of {name} needs one number to start at and one value", starts)
    for start, value in zip(starts.value[1:], values, strict=False):
        yield MapEntry(((name, "<", start.text),), value)
    yield MapEntry((), values[-1])


def _keyed(names: list[str], pairs: list[tuple[str, YamlNode]]) -> Iterator[MapEntry]:
    seen: dict[tuple[Test, ...], tuple[str, YamlNode]] = {}
    for key, value in pairs:
        if len(parts := _parts(key, len(names))) == len(names) and all(parts):
            tests = tuple((name, "=", part) for name, part in zip(names, parts, strict=True))
            other, held = seen.setdefault(tuple(map(same_key, tests)), (key, value))
            if held != value:
                raise Broken(f"the keys “{other}” and “{key}” collide", value)
            if held is value:
                yield MapEntry(tests, value)


def entries(item: YamlNode) -> list[MapEntry]:
    """Returns one entry for a plain field, and one for each key or range of a map."""
    if not isinstance(item.value, dict):
        return [MapEntry((), item)]
    depends, values = item.get("depends_on"), item.get("values").value
    names = [name.text for name in depends.value] if isinstance(depends.value, list) else [depends.text]
    if (
        not names
        or not all(re.fullmatch(NAME, name) for name in names)
        or not values
        or isinstance(values, str)
    ):
        raise Broken("a map needs names in depends_on, and values", item)
    starts = [
        v for k, v in item.value.items() if k not in ("depends_on", "values") and isinstance(v.value, list)
    ]
    if isinstance(values, dict):
        found = list(_keyed(names, list(values.items())))
    elif len(starts) == len(names) == 1:
        found = list(_ranges(names[0], starts[0], values))
    else:
        found = list(_keyed(names, [p for v in values if isinstance(v.value, dict) for p in v.value.items()]))
    if not found:
        raise Broken(f"no key of this map has one part for each of {', '.join(names)}", item)
    return [
        MapEntry(outer.tests + inner.tests, inner.item) for outer in found for inner in entries(outer.item)
    ]


def entries_for(customer: str, item: YamlNode) -> list[MapEntry]:
    """Returns one class's entries. A map may depend on the class itself, as one shared by an alias does."""
    own = (CLASS, "=", choice_key(customer))
    found = [
        MapEntry(tuple(test for test in entry.tests if test[0] != CLASS), entry.item)
        for entry in entries(item)
        if all(test[0] != CLASS or same_key(test) == own for test in entry.tests)
    ]
    if not found:
        raise Broken(f"this map has no key for the class {customer}", item)
    return found


def joined(a: MapEntry, b: MapEntry) -> tuple[Test, ...] | None:
    """Returns the tests under which both entries apply, or None where they ask for different
    keys of one input.
    """
    keys = {name: key for name, op, key in map(same_key, a.tests) if op == "="}
    if any(op == "=" and keys.get(name, key) != key for name, op, key in map(same_key, b.tests)):
        return None
    return a.tests + tuple(test for test in b.tests if test[1] != "=" or test[0] not in keys)
