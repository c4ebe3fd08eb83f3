"""Example data. Each module here has `load()` and `ORDER`; the loader runs them, lowest first.

`load()` must be safe to run again on a later day, and then brings its data up to date.
"""

import pkgutil
from collections.abc import Collection
from importlib import import_module
from types import ModuleType

from django.db import transaction

from agencies.core.calendar.running import run_calendar
from agencies.core.notices.mail import made_up_mail
from agencies.models import Utility


def parts() -> dict[str, ModuleType]:
    modules = {part.name: import_module(f"{__name__}.{part.name}") for part in pkgutil.iter_modules(__path__)}
    loaders = {name: module for name, module in modules.items() if hasattr(module, "ORDER")}
    return dict(sorted(loaders.items(), key=lambda item: item[1].ORDER))


@transaction.atomic
def load_examples(only: Collection[str] = ()) -> None:
    with made_up_mail():
        for name, module in parts().items():
            if not only or name in only:
                module.load()
        for utility in Utility.objects.exclude(example_note=""):
            run_calendar(utility, send=False)
