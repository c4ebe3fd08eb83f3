"""A case's records, as the rules take them."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from itertools import groupby, starmap
from typing import Any

from django.db.models import F, Q, QuerySet

from agencies.core.errors import Missing
from agencies.models import Utility
from tariffs.ratecases.models import Addressee, Objection, Protest, RateCase
from tariffs.ratecases.rules import protests
from tariffs.ratecases.rules.law import Timetable
from tariffs.ratecases.rules.proposals import Example, RateProposal, Rates
from tariffs.ratecases.rules.revenue import Budget
from tariffs.ratecases.terms import law_on
from tariffs.ratecases.wording.notices import Hearing
from tariffs.schedules.models import Version
from tariffs.schedules.services.lookup import Timeline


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
    for schedule, group in groupby(versions, key=lambda version: version.schedule):
        steps = list(group)
        before = Timeline(schedule).before(steps[0])
        own = tuple(Example(each.label, each.answers) for each in examples if each.schedule_id == schedule.pk)
        current = rates_of(before) if before else None
        found.append(
            RateProposal(code_of(steps[0]), schedule.name, current, tuple(map(rates_of, steps)), own)
        )
    return found


def budgets(case: RateCase) -> dict[str, tuple[Budget, ...]]:
    rows = list(case.budgets.order_by("pk"))
    return {row.system: tuple(each.budget for each in rows if each.system == row.system) for row in rows}


def parcel_counts(case: RateCase, codes: list[str]) -> dict[str, int]:
    served = protests.Roll(
        case.addressees.values_list("key", "schedules").order_by().distinct(), codes
    ).served
    return {code: sum(code in schedules for schedules in served.values()) for code in codes}


def noticed(case: RateCase) -> Hearing:
    """Returns what the notice said."""
    if not case.notice:
        raise Missing(f"The notice of “{case}” has not been issued.")
    hearing: Hearing = case.notice.frozen_inputs
    return hearing


def _by_case(rows: Any, *fields: str) -> dict[int, list[Any]]:
    found = defaultdict(list)
    for case, *row in rows.values_list("case", *fields):
        found[case].append(tuple(row))
    return found


def tallies(cases: Collection[RateCase]) -> dict[RateCase, protests.ProtestTally]:
    letters = Protest.objects.filter(case__in=cases).order_by()
    named = Q(key__in=letters.values("key")) | Q(run_together__in=letters.values("run_together"))
    listed = _by_case(Addressee.objects.filter(named, case__in=cases), "parcel", "schedules")
    rows = _by_case(letters, "pk", "parcel", "received", "schedules", "withdrawn", "set_aside")
    found = {}
    for case in cases:
        parcels = {proposal.code: proposal.parcels for proposal in noticed(case).proposals}
        roll, received = (
            protests.Roll(listed[case.pk], parcels),
            starmap(protests.ProtestLetter, rows[case.pk]),
        )
        opens, closes = case.first_noticed_on or case.hearing_on, case.continued_to or case.hearing_on
        found[case] = protests.tally(received, roll, parcels, opens, closes)
    return found


def count_protests(case: RateCase) -> protests.ProtestTally:
    return tallies([case])[case]


def unanswered(case: RateCase) -> QuerySet[Objection]:
    return case.objections.filter(answered_on=None, received__lte=F("case__objections_due"))
