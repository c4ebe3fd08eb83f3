"""Runs the checks that the features list as their `audits`."""

from collections.abc import Callable, Iterable, Iterator

from django.db import InterfaceError, OperationalError, transaction

from agencies.core.models import Utility
from agencies.core.registry import Registry

# Each check only reads, and gives a sentence for everything that differs from what it should be.
AUDITS: Registry[Callable[[Utility], Iterable[str]]] = Registry("audits")


def audit(utility: Utility) -> Iterator[str]:
    """Records too damaged for one check are a finding, and do not stop the next."""
    for check in AUDITS:
        found: list[str] = []
        try:
            with transaction.atomic():
                found.extend(check(utility))
        except (InterfaceError, OperationalError):
            raise
        except Exception as error:
            name, cause = check.__name__.replace("_", " "), str(error).partition("\n")[0]
            found.append(f"The check “{name}” could not finish ({type(error).__name__}: {cause}).")
        yield from found
