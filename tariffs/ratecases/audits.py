from collections.abc import Iterator

from agencies.models import Utility
from tariffs.ratecases.models import RateCase
from tariffs.ratecases.rules.proposals import above_notice
from tariffs.ratecases.rules.protests import named_schedules
from tariffs.ratecases.services import loading


def _by_spelling(case: RateCase, codes: list[str]) -> dict[str, int]:
    """Counts as release 0.1.0's notices did, in which two spellings could be two parcels."""
    rows = set(case.addressees.values_list("key", "schedules"))
    return {
        code: len({key for key, own in rows if code in (named_schedules(own) or codes)}) for code in codes
    }


def _faults(case: RateCase) -> Iterator[str]:
    hearing = loading.noticed(case)
    parcels = loading.parcel_counts(case, [proposal.code for proposal in hearing.proposals])
    noticed_parcels = {proposal.code: proposal.parcels for proposal in hearing.proposals}
    if parcels != noticed_parcels and _by_spelling(case, list(parcels)) != noticed_parcels:
        yield "its mailing list is not the one that its notice counted"
    if (case.hearing_on, case.objections_due) != (hearing.times.hearing_on, hearing.times.objections_due):
        yield "its dates are not those of its notice"
    if case.status != RateCase.Status.ADOPTED:
        return
    if not case.mailed_on or any(hearing.times.against_mailing(case.mailed_on)):
        yield "it was adopted without the waiting period"
    if not case.decided_on or case.decided_on < (case.continued_to or case.hearing_on):
        yield "it was adopted before its hearing closed"
    counts, versions = loading.count_protests(case).counts, loading.versions_of(case)
    for proposal in hearing.proposals:
        steps = [each for each in versions if each.is_adopted and loading.code_of(each) == proposal.code]
        if not steps:
            continue
        if counts[proposal.code].majority:
            yield f"{proposal.title} was adopted against a majority protest"
        for noticed, version in zip(proposal.steps, steps, strict=False):
            if version.adopted_on == case.decided_on:
                yield from (f"{version}: {why}" for why in above_notice(noticed, loading.rates_of(version)))


def cases_match_their_notices(utility: Utility) -> Iterator[str]:
    """The roll and dates are those noticed, and what was adopted still passes the tests of adoption."""
    for case in RateCase.objects.filter(utility=utility).exclude(notice=None).select_related("notice"):
        yield from (f"The rate case “{case}”: {fault}." for fault in _faults(case))
