"""Errors that a user can put right. Commands, pages and the API show them without a traceback."""

from collections.abc import Iterable
from dataclasses import dataclass


class Refused(Exception):
    """The request cannot be carried out; each reason is a sentence that names the cause."""

    def __init__(self, *reasons: str) -> None:
        super().__init__(*reasons)
        self.reasons = list(reasons)

    def __str__(self) -> str:
        return "\n".join(self.reasons)


class Missing(Refused):
    """An input has not arrived yet. A calendar step that meets this waits for it."""


@dataclass(frozen=True)
class Fault:
    """Something wrong in a file, and where."""

    cause: str
    line: int | None = None
    column: str = ""
    sheet: str = ""

    def __str__(self) -> str:
        place = [f"line {self.line}" if self.line else "", f"column {self.column}" if self.column else ""]
        place.insert(0, f"sheet “{self.sheet}”" if self.sheet else "")
        return ": ".join(filter(None, [", ".join(filter(None, place)), self.cause]))


class BadFile(Refused):
    """Every fault of one file, in the order of its lines."""

    def __init__(self, faults: Iterable[Fault], name: str = "") -> None:
        found = list(faults)
        sheets = {sheet: place for place, sheet in enumerate(dict.fromkeys(each.sheet for each in found))}
        self.faults = sorted(found, key=lambda fault: (sheets[fault.sheet], fault.line or 0))
        super().__init__(*(f"{name}: {fault}" if name else str(fault) for fault in self.faults))
