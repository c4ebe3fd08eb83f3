"""Python names, written as `module:name` or, for a function, `module:name(arguments)`."""

import inspect
import pkgutil
import re
from pathlib import Path

PAGE = Path(__file__).parents[2] / "docs" / "python-api.md"


def declared():
    """The names in the tables of docs/python-api.md."""
    rows = re.findall(r"^\| `([\w.]+)` \| ([^|]+)\|", PAGE.read_text(), re.MULTILINE)
    return [f"{module}:{name}" for module, names in rows for name in re.findall(r"`(\w+)`", names)]


def named_arguments(function):
    parameters = inspect.signature(function).parameters.values()
    return [each for each in parameters if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]


def as_recorded(name):
    if not inspect.isfunction(found := pkgutil.resolve_name(name)):
        return name
    return f"{name}({', '.join(each.name for each in named_arguments(found))})"


def breaks(line):
    """Why a program that uses this recorded name would now fail, or None."""
    name, is_function, arguments = line.partition("(")
    try:
        found = pkgutil.resolve_name(name)
    except (ImportError, AttributeError):
        return f"{name} is gone"
    if not is_function:
        return None
    released, now = re.findall(r"\w+", arguments), named_arguments(found)
    if [each.name for each in now if each.name in released] != released:
        return f"{name} has lost or reordered an argument"
    needed = [each.name for each in now if each.name not in released and each.default is each.empty]
    return f"{name} now needs {', '.join(needed)}" if needed else None
