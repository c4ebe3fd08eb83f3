"""A case's records, as the rules take them."""

from collections.abc import Collection, Iterable
from itertools import groupby
from operator import itemgetter
from typing import Any

from django.db.models import F, QuerySet

from agencies.core.errors import Missing
from agencies.core.quantities.periods import DAY
from agencies.models import Utility
from tariffs.ratecases.models import Objection, RateCase
from tariffs.ratecases.rules import protests
from tariffs.ratecases.rules.law import Timetable
from tariffs.ratecases.rules.proposals import Example, RateProposal, Rates
from tariffs.ratecases.rules.revenue import Budget
from tariffs.ratecases.terms import law_on
from tariffs.ratecases.wording.hearing import Hearing
from tariffs.schedules.models import Version
from tariffs.schedules.services.lookup import Timeline

LETTER = ("id", "listed_as", "parcel", "received", "schedules", "withdrawn", "set_aside")


def case_of(utility: Utility, subject: str) -> RateCase:
    """Finds the case from the subject of a notice or a calendar step."""
    if not (case := RateCase.objects.filter(utility=utility, code=subject.partition("/")[0]).first()):
        raise Missing(f"There is no rate case “{subject}”.")
    return case


def code_of(version: Version) -> str:
    return version.schedule.code.casefold()


def versions_of(case: RateCase) -> list[Version]:
    """Returns the case's versions by schedule, then by date."""
    return [each.version for each in case.proposals.select_related("version__schedule")]


def timetable(case: RateCase, versions: Iterable[Version] | None = None) -> Timetable:
    steps = sorted({version.effective for version in (versions_of(case) if versions is None else versions)})
    law = law_on(case.utility, case.hearing_on)
    return Timetable(
        case.hearing_on, case.hearing_at, case.objections_due, tuple(steps), case.continued_to, law
    )


def rates_of(version: Version) -> Rates:
    return Rates(version.effective, version.content)


def proposals(case: RateCase, versions: Iterable[Version]) -> list[RateProposal]:
    examples, found = list(case.examples.all()), []
    clauses, today = list(case.clauses.all()), case.utility.today()
    for schedule, group in groupby(versions, key=lambda version: version.schedule):
        steps = list(group)
        timeline = Timeline(schedule)
        now, before = timeline.find(min(today, steps[0].effective - DAY)), timeline.before(steps[0])
        own = tuple(Example(each.label, each.answers) for each in examples if each.schedule_id == schedule.pk)
        found.append(
            RateProposal(
                code_of(steps[0]),
                schedule.name,
                rates_of(now) if now else None,
                tuple(map(rates_of, steps)),
                own,
                interim=rates_of(before) if before and before.effective > today else None,
                escalators=tuple(each.escalator for each in clauses if each.schedule_id == schedule.pk),
            )
        )
    return found


def budgets(case: RateCase) -> dict[str, tuple[Budget, ...]]:
    rows = list(case.budgets.order_by("pk"))
    return {row.system: tuple(each.budget for each in rows if each.system == row.system) for row in rows}


def count_parcels(case: RateCase, codes: Collection[str]) -> tuple[dict[str, int], list[str]]:
    """Returns the parcels under each schedule, and the numbers that could be either of two."""
    counts, unclear = dict.fromkeys(codes, 0), []
    rows = case.addressees.order_by("stem").values_list("stem", "parcel", "schedules").iterator(5000)
    for _, alike in groupby(rows, key=itemgetter(0)):
        roll = protests.Roll((row[1:] for row in alike), codes)
        unclear += roll.unclear
        for code in codes:
            counts[code] += sum(code in schedules for schedules in roll.served.values())
    return counts, unclear


def parcel_counts(case: RateCase, codes: list[str]) -> dict[str, int]:
    return count_parcels(case, codes)[0]


def noticed(case: RateCase) -> Hearing:
    """Returns what the notice said."""
    if not case.notice:
        raise Missing(f"The notice of “{case}” has not been issued.")
    hearing: Hearing = case.notice.frozen_inputs
    return hearing


def noticed_codes(case: RateCase) -> list[str]:
    return [proposal.code for proposal in noticed(case).proposals]


def tally_of(
    case: RateCase,
    entries: Iterable[tuple[str, str]],
    letters: Iterable[tuple[Any, ...]],
    parcels: dict[str, int],
) -> protests.ProtestTally:
    """Each letter is a row of the fields in LETTER."""
    received = (protests.ProtestLetter(pk, listed or parcel, *rest) for pk, listed, parcel, *rest in letters)
    opens, closes = case.first_noticed_on or case.hearing_on, case.continued_to or case.hearing_on
    return protests.tally(received, protests.Roll(entries, parcels), parcels, opens, closes)


def count_protests(case: RateCase, parcels: dict[str, int] | None = None) -> protests.ProtestTally:
    """Counts every letter afresh, and the parcels too unless they are given."""
    letters = list(case.protests.order_by().values_list(*LETTER))
    stems = {protests.parcel_stem(listed_as or parcel) for _, listed_as, parcel, *_ in letters}
    rows = case.addressees.order_by().values_list("stem", "parcel", "schedules").iterator(5000)
    listed = (row[1:] for row in rows if (row[0] or protests.parcel_stem(row[1])) in stems)
    return tally_of(case, listed, letters, parcels or parcel_counts(case, noticed_codes(case)))


def tallies(cases: Collection[RateCase]) -> dict[RateCase, protests.ProtestTally]:
    return {case: count_protests(case) for case in cases}


def unanswered(case: RateCase) -> QuerySet[Objection]:
    return case.objections.filter(answered_on=None, received__lte=F("case__objections_due"))
