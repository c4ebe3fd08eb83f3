"""One written protest counts for each parcel; more than half of the parcels blocks a change."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache

from agencies.core.quantities.parsing import tidy
from agencies.core.quantities.working import Working, WorkingStep

COUNTED = "Counted"
UNMATCHED = "The parcel is not on the mailing list"
LABEL = re.compile(
    r"^\W*(?:(?:assessor\W?s?|a\W{0,2}p\W{0,2}n|ain|pin|tax|parcela?|identification|number|num|no|id)\W*)+(?=\d)"
    r"|\W+apn\W*$|(?<=\d{6})\.0$"
)


@lru_cache(1)  # A row asks for its stem, and then for its key.
def _groups(number: str) -> list[str]:
    return re.findall(r"[^\W_]+", LABEL.sub("", tidy(number).casefold()))


def _key(groups: list[str]) -> str:
    return "-".join(part.lstrip("0") or "0" for part in groups)


def parcel_key(number: str) -> str:
    """APN 048-1234-005 and 48 1234 5 are one parcel; 1-23-4 and 12-3-4 are two."""
    return _key(_groups(number))


def parcel_stem(number: str) -> str:
    """Returns what every spelling of a parcel shares, and few other parcels: all but its zeros."""
    return "".join(_groups(number)).replace("0", "")


def parcels_named(text: str) -> int:
    """Counts the numbers in a list such as “048-1234-011, 048-1234-012”. Anything else counts as one."""
    pieces = re.split(r"(?i)[,;&]|\band\b|\s(?=\S+-\S+-)", text)
    return max(sum(len(re.findall(r"\d", piece)) >= 5 for piece in pieces), 1)


def near_stems(stem: str) -> set[str]:
    """Returns the stems that one slip of the pen could have turned into this one."""
    cuts = [(stem[:place], stem[place:]) for place in range(len(stem) + 1)] if len(stem) < 30 else []
    swapped = {head + tail[1:2] + tail[:1] + tail[2:] for head, tail in cuts}
    return (
        {stem}
        | swapped
        | {
            head + digit + rest
            for head, tail in cuts
            for digit in ("", *"123456789")
            for rest in (tail, tail[1:])
        }
    )


def named_schedules(text: str) -> frozenset[str]:
    return frozenset(re.findall(r"[^\s,;]+", text.casefold()))


class Roll:
    """The parcels, from pairs of a number and its schedules. A pair that names none has all of `codes`.

    A bare number is the punctuated one that it fits. One that fits several is `unclear`, and adds no parcel.
    """

    def __init__(self, entries: Iterable[tuple[str, str]], codes: Collection[str]) -> None:
        self.served: dict[str, frozenset[str]] = {}
        self.run_together: dict[str, set[str]] = defaultdict(set)
        self.shortened: dict[str, set[str]] = defaultdict(set)
        self.unclear: list[str] = []
        every, bare = frozenset(codes), []
        for number, schedules in entries:
            groups, own = _groups(number), named_schedules(schedules) if schedules.strip() else every
            if len(groups) < 2:
                bare.append((number, _key(groups), own))
                continue
            self._serve(key := _key(groups), own)
            self.run_together[_key(["".join(groups)])].add(key)
            self.shortened[key.replace("-", "")].add(key)
        for number, key, own in bare:
            if len(fits := self._fits(key) or {key}) == 1:
                self._serve(min(fits), own)
            else:
                self.unclear.append(number)

    def _serve(self, key: str, codes: frozenset[str]) -> None:
        self.served[key] = self.served.get(key, frozenset()) | codes

    def _fits(self, bare: str) -> set[str]:
        return self.run_together.get(bare) or self.shortened.get(bare, set())

    def find(self, number: str) -> str | None:
        """Returns the parcel's key, if the number can be only one parcel."""
        groups = _groups(number)
        if (key := _key(groups)) in self.served:
            return key
        forms = (_key(["".join(groups)]), key.replace("-", ""))
        fits = self._fits(key) if len(groups) < 2 else [form for form in forms if form in self.served][:1]
        return min(fits) if len(fits) == 1 else None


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
    """A count for each schedule's code, and for each protest's id COUNTED or the reason why it is not.

    `doubtful` is how many more parcels could count under each code, once the clerk has matched the letters.
    """

    counts: dict[str, Count]
    verdicts: dict[int, str]
    doubtful: dict[str, int] = field(default_factory=dict)

    def in_doubt(self, code: str) -> bool:
        """Says whether the letters that match no parcel could make a majority."""
        count = self.counts[code]
        return count.protests < count.needed <= count.protests + self.doubtful.get(code, 0)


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
    doubtful = dict.fromkeys(parcels, 0)
    verdicts = {}
    for protest in sorted(protests, key=lambda protest: (protest.received, protest.id)):
        if flaw := _flaw(protest, opens, closes):
            verdicts[protest.id] = flaw
        elif (key := roll.find(protest.parcel)) is None:
            verdicts[protest.id] = UNMATCHED
            for code in (named_schedules(protest.schedules) or set(parcels)) & set(parcels):
                doubtful[code] += parcels_named(protest.parcel)
        else:
            codes = (named_schedules(protest.schedules) or set(parcels)) & roll.served[key] & set(parcels)
            new = [code for code in codes if key not in against[code]]
            for code in new:
                against[code].add(key)
            unheard = "The parcel is already counted" if codes else "The parcel does not pay that charge"
            verdicts[protest.id] = COUNTED if new else unheard
    counts = {code: Count(parcels[code], len(keys)) for code, keys in against.items()}
    return ProtestTally(counts, verdicts, doubtful)
