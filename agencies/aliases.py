"""Keeps released import paths working. aliases.toml says where each module and name is now."""

import pkgutil
import sys
import tomllib
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType

ALIASES = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
MODULES: dict[str, str] = ALIASES["modules"]
NAMES: dict[str, dict[str, str]] = ALIASES["names"]


def _moved_name(module: str, name: str) -> object:
    if name not in NAMES[module]:
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    return pkgutil.resolve_name(NAMES[module][name])


class SameModuleLoader(Loader):
    """Puts the new module itself under the old path. An old package with no successor stays empty."""

    def exec_module(self, module: ModuleType) -> None:
        if new := MODULES[module.__name__]:
            sys.modules[module.__name__] = import_module(new)


class OldNamesLoader(SourceFileLoader):
    """Loads one of today's modules, and lets it answer for the names that it once had."""

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = partial(_moved_name, module.__name__)
        super().exec_module(module)
        # A package that has become one module must still lead to the modules that were in it.
        if any(old.rpartition(".")[0] == module.__name__ for old in MODULES):
            vars(module).setdefault("__path__", [])


class OldPathFinder(MetaPathFinder):
    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        if name in MODULES:
            return ModuleSpec(name, SameModuleLoader(), is_package=True)
        if name in NAMES and (spec := PathFinder.find_spec(name, path)) and spec.origin:
            spec.loader = OldNamesLoader(name, spec.origin)
            return spec
        return None


sys.meta_path.insert(0, OldPathFinder())
