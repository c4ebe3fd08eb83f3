"""Counts that pages show, kept between requests so that a city's case opens as fast as a village's.

Each is cached with the last version in its records' history, and so is never out of date. Adoption and
`verify` count everything afresh.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from difflib import SequenceMatcher
from typing import Any

from django.core.cache import cache
from django.db import transaction
from django.db.models import Q

from agencies.core.errors import Refused
from agencies.core.quantities.parsing import fold
from tariffs.ratecases.models import Addressee, Protest, RateCase
from tariffs.ratecases.rules.protests import Count, ProtestTally, Roll, near_stems, parcel_stem
from tariffs.ratecases.services import loading

MOST_FOLLOWED = 300
MOST_LIKELY = 8
Rows = dict[int, list[Any]]


@dataclass(frozen=True)
class RollSize:
    names: int
    parcels: dict[str, int]
    unclear: list[str]


def _latest(model: Any, case: RateCase) -> Any:
    return (
        model.history.filter(case=case.pk)
        .order_by("-history_id")
        .values_list("history_id", "history_date")
        .first()
    )


def roll_size(case: RateCase, codes: Collection[str]) -> RollSize:
    key, stamp = f"rate-case-roll:{case.pk}", (sorted(codes), _latest(Addressee, case))
    if (kept := cache.get(key)) and kept[0] == stamp:
        return RollSize(*kept[1])
    counted = case.addressees.count(), *loading.count_parcels(case, codes)
    cache.set(key, (stamp, counted), None)
    return RollSize(*counted)


def _rows(model: Any, stems: Collection[str], *fields: str) -> Rows:
    """Rows are sorted into cases here, since SQLite would otherwise search by case and not by stem."""
    found: Rows = defaultdict(list)
    for row in model.objects.filter(stem__in=stems).order_by().values_list("case", *fields):
        found[row[0]].append(row[1:])
    return found


def _alike(stems: Collection[str]) -> tuple[Rows, Rows]:
    """Returns the mailing list's entries, and the letters, that have these stems."""
    return _rows(Addressee, stems, "parcel", "schedules"), _rows(Protest, stems, *loading.LETTER)


def _among(case: RateCase, entries: list[Any], letters: list[Any]) -> ProtestTally:
    return loading.tally_of(case, entries, letters, dict.fromkeys(loading.noticed_codes(case), 0))


def verdicts_of(cases: Iterable[RateCase], protests: Collection[Protest]) -> dict[int, str]:
    """Returns the verdicts on these protests, from the few parcels whose numbers are like theirs."""
    noticed = [case for case in cases if case.notice]
    if len(protests) > MOST_FOLLOWED:
        tallies = [recount(case) for case in noticed]
    else:
        entries, letters = _alike({protest.stem for protest in protests})
        tallies = [_among(case, entries[case.pk], letters[case.pk]) for case in noticed]
    return {pk: verdict for tally in tallies for pk, verdict in tally.verdicts.items()}


def _sums(tally: ProtestTally) -> Counter[tuple[str, str]]:
    return Counter(
        {("for", code): count.protests for code, count in tally.counts.items()}
        | {("doubtful", code): count for code, count in tally.doubtful.items()}
        | {("verdict", verdict): count for verdict, count in Counter(tally.verdicts.values()).items()}
    )


def _basis(case: RateCase) -> tuple[object, ...]:
    return case.notice_id, case.first_noticed_on, case.continued_to, _latest(Addressee, case)


def _keep(case: RateCase, latest: Any, sums: Counter[tuple[str, str]]) -> None:
    if _latest(Protest, case) == latest:  # Otherwise a letter came in while they were being counted.
        cache.set(f"rate-case-tally:{case.pk}", (_basis(case), latest, sums), None)


def recount(case: RateCase) -> ProtestTally:
    latest, parcels = _latest(Protest, case), roll_size(case, loading.noticed_codes(case)).parcels
    tally = loading.count_protests(case, parcels)
    _keep(case, latest, _sums(tally))
    return tally


def _followed(case: RateCase, since: Any, sums: Counter[tuple[str, str]]) -> bool:
    """Adds to the sums what has been entered or changed since that version, if that is little."""
    history, mark = Protest.history.order_by("history_id"), since[0] if since else 0
    if since and not history.filter(history_id=mark, history_date=since[1]).exists():
        return False
    changed = dict(
        history.filter(case=case.pk, history_id__gt=mark).values_list("id", "stem")[:MOST_FOLLOWED]
    )
    if history.filter(case=case.pk, history_id__gt=mark)[MOST_FOLLOWED:].exists():
        return False
    versions = history.filter(id__in=changed).values_list("history_id", "stem", *loading.LETTER)
    then = {row[2]: row[1:] for row in versions if row[0] <= mark}
    stems = {*changed.values(), *(row[0] for row in then.values())}
    entries, now = (rows[case.pk] for rows in _alike(stems))
    before = [row for row in now if row[0] not in changed] + [row[1:] for row in then.values()]
    sums.update(_sums(_among(case, entries, now)))
    sums.subtract(_sums(_among(case, entries, before)))
    return True


def running_tally(case: RateCase) -> tuple[ProtestTally, Counter[str]]:
    """Returns the tally without each letter's verdict, and how many letters have each verdict."""
    basis, since, sums = cache.get(f"rate-case-tally:{case.pk}") or (None, None, Counter[Any]())
    latest = _latest(Protest, case)
    if basis != _basis(case) or (since != latest and not _followed(case, since, sums)):
        sums = _sums(recount(case))
    elif since != latest:
        _keep(case, latest, sums)
    parcels = roll_size(case, loading.noticed_codes(case)).parcels
    counts = {code: Count(parcels[code], sums["for", code]) for code in loading.noticed_codes(case)}
    verdicts = Counter({name: count for (sort, name), count in sums.items() if sort == "verdict" and count})
    return ProtestTally(counts, {}, {code: sums["doubtful", code] for code in counts}), verdicts


def likely_parcels(protest: Protest) -> list[Addressee]:
    """Returns those on the mailing list whose number, address or name is most like the letter's."""
    listed, street = protest.case.addressees.all(), " ".join(protest.address.split(",")[0].split()[:2])
    tests = [Q(stem__in=near_stems(parcel_stem(protest.parcel))), Q(name__iexact=protest.name)]
    tests += [Q(address__istartswith=street)] if street else []

    def likeness(row: Addressee) -> float:
        pairs = (protest.parcel, row.parcel), (protest.address, row.address), (protest.name, row.name)
        return sum(SequenceMatcher(None, fold(ours), fold(theirs)).ratio() for ours, theirs in pairs if ours)

    found = dict.fromkeys(row for test in tests for row in listed.filter(test)[:200])
    return sorted(found, key=likeness, reverse=True)[:MOST_LIKELY]


def is_listed(case: RateCase, number: str) -> bool:
    rows = Addressee.objects.filter(stem=parcel_stem(number)).values_list("case", "parcel")
    return Roll([(parcel, "") for own, parcel in rows if own == case.pk], ()).find(number) is not None


@transaction.atomic
def settle_letter(protest: Protest, parcel: str = "", set_aside: str = "") -> None:
    """Records the clerk's finding: the parcel that the letter means, or why it cannot count."""
    protest.lock()
    if not protest.case.is_open:
        raise Refused(f"“{protest.case}” is decided, and its register is closed.")
    if bool(parcel) == bool(set_aside):
        raise Refused("Give the parcel, or the reason for setting the letter aside, but not both.")
    if parcel and not is_listed(protest.case, parcel):
        raise Refused(f"“{parcel}” is not one parcel on the mailing list.")
    protest.listed_as, protest.set_aside = parcel, set_aside
    protest.save()
