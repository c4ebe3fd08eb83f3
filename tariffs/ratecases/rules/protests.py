"""One written protest counts for each parcel; more than half of the parcels blocks a change."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from datetime import date

from agencies.core.quantities.parsing import fold, tidy
from agencies.core.quantities.working import Working, WorkingStep

COUNTED = "Counted"


def parcel_key(number: str) -> str:
    """048-1234-005 and 48 1234 5 are one parcel; 1-23-4 and 12-3-4 are two."""
    return "-".join(part.lstrip("0") or "0" for part in re.findall(r"[^\W_]+", tidy(number).casefold()))


def named_schedules(text: str) -> frozenset[str]:
    return frozenset(re.findall(r"[^\s,;]+", text.casefold()))


class Roll:
    """The parcels, from pairs of a number and its schedules. A pair that names none has all of `codes`."""

    def __init__(self, entries: Iterable[tuple[str, str]], codes: Collection[str]) -> None:
        self.served: dict[str, frozenset[str]] = {}
        self.run_together: dict[str, set[str]] = defaultdict(set)
        every = frozenset(codes)
        for number, schedules in entries:
            key = parcel_key(number)
            self.served[key] = self.served.get(key, frozenset()) | (named_schedules(schedules) or every)
            self.run_together[fold(number)].add(key)

    def find(self, number: str) -> str | None:
        """A number written without its dashes is taken too, if it can be only one parcel."""
        if (key := parcel_key(number)) in self.served:
            return key
        same = self.run_together.get(fold(number), set())
        return next(iter(same)) if len(same) == 1 and ("-" not in key or "-" not in min(same)) else None


@dataclass(frozen=True)
class ProtestLetter:
    """`schedules` is empty for a protest against every change."""

    id: int
    parcel: str
    received: date
    schedules: str = ""
    withdrawn: date | None = None
    set_aside: str = ""


@dataclass(frozen=True)
class Count:
    parcels: int
    protests: int

    @property
    def needed(self) -> int:
        return self.parcels // 2 + 1

    @property
    def majority(self) -> bool:
        return self.protests >= self.needed

    def working(self, clause: str) -> Working:
        test = f"{self.protests:,} is {'at least' if self.majority else 'fewer than'} {self.needed:,}"
        return (
            WorkingStep(
                "A majority", f"more than half of {self.parcels:,} parcels", f"{self.needed:,}", clause
            ),
            WorkingStep("Majority protest", test, "yes" if self.majority else "no", clause),
        )


@dataclass(frozen=True)
class ProtestTally:
    """A count for each schedule's code, and for each protest's id COUNTED or the reason why it is not."""

    counts: dict[str, Count]
    verdicts: dict[int, str]


def _flaw(protest: ProtestLetter, opens: date, closes: date) -> str:
    if protest.set_aside:
        return f"Set aside: {protest.set_aside}"
    if protest.withdrawn and protest.withdrawn <= closes:
        return "Withdrawn"
    if protest.received < opens:
        return "Received before the notice"
    return "Received after the hearing" if protest.received > closes else ""


def tally(
    protests: Iterable[ProtestLetter], roll: Roll, parcels: Mapping[str, int], opens: date, closes: date
) -> ProtestTally:
    """`parcels` is the number noticed under each schedule. `roll` needs only the parcels that protest."""
    against: dict[str, set[str]] = {code: set() for code in parcels}
    verdicts = {}
    for protest in sorted(protests, key=lambda protest: (protest.received, protest.id)):
        if flaw := _flaw(protest, opens, closes):
            verdicts[protest.id] = flaw
        elif (key := roll.find(protest.parcel)) is None:
            verdicts[protest.id] = "The parcel is not on the mailing list"
        else:
            codes = (named_schedules(protest.schedules) or set(parcels)) & roll.served[key] & set(parcels)
            new = [code for code in codes if key not in against[code]]
            for code in new:
                against[code].add(key)
            unheard = "The parcel is already counted" if codes else "The parcel does not pay that charge"
            verdicts[protest.id] = COUNTED if new else unheard
    return ProtestTally({code: Count(parcels[code], len(keys)) for code, keys in against.items()}, verdicts)
