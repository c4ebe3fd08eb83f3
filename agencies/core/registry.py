"""Finds the features, and collects what they declare, so that the core never imports one."""

import pkgutil
from collections.abc import Iterator
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import Any, Generic, TypeVar

from django.apps import apps
from django.conf import settings

from agencies.core.errors import Refused

Item = TypeVar("Item")


@cache
def features() -> list[Any]:
    """Returns the Feature of each package in the FEATURES setting, in that order."""
    return [import_module(f"{package}.feature").FEATURE for package in settings.FEATURES]


@cache
def feature_of(thing: type) -> Any:
    """Returns the Feature in whose folder a class is defined."""
    folders = [name for name in settings.FEATURES if f"{thing.__module__}.".startswith(f"{name}.")]
    return features()[settings.FEATURES.index(max(folders, key=len)) if folders else 0]


@cache
def discover(name: str) -> dict[str, ModuleType]:
    """Imports the module of that name from each feature that has one, keyed by app label or folder name."""
    labels, found = {app.name: app.label for app in apps.get_app_configs()}, {}
    for package in settings.FEATURES:
        if any(room.name == name for room in pkgutil.iter_modules(import_module(package).__path__)):
            found[labels.get(package, package.rpartition(".")[2])] = import_module(f"{package}.{name}")
    return found


class Registry(Generic[Item]):
    """Holds all things of one sort, such as reports, from every feature.

    A feature lists them in its field called `module` or, if Feature has no such field, in its `hooks`.
    `sort` is what an error calls one of them.
    """

    def __init__(self, module: str, sort: str = "") -> None:
        self.module, self.sort = module, sort
        self._added: list[Item] = []

    def add(self, item: Item) -> Item:
        """Adds an item that belongs to no feature, for a program outside Zanjero."""
        self._added.append(item)
        return item

    def of(self, feature: Any) -> list[Item]:
        return list(feature.hooks.get(self) or getattr(feature, self.module, ()))

    def __iter__(self) -> Iterator[Item]:
        return iter([item for feature in features() for item in self.of(feature)] + self._added)

    def used_by(self, utility: Any) -> list[Item]:
        """Returns the items of the features that the utility has switched on."""
        return [item for each in features() if utility.uses(each) for item in self.of(each)] + self._added

    def topic_of(self, item: Item) -> str:
        """Returns the topic of mail of the feature that lists the item."""
        return next((each.mail_topic for each in features() if item in self.of(each)), "notices")

    def by_name(self) -> dict[str, Item]:
        return {item.name: item for item in self}  # type: ignore[attr-defined]

    def __getitem__(self, name: str) -> Item:
        items = self.by_name()
        if name not in items:
            raise Refused(f"There is no {self.sort} “{name}”. Choose from: {', '.join(sorted(items))}.")
        return items[name]
