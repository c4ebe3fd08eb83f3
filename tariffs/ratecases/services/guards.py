"""Keeps a version from being adopted on its own page, round the hearing."""

from datetime import date

from django.db.models import Q

from agencies.core.errors import Refused
from agencies.models import Notice
from tariffs.ratecases.models import RateCase
from tariffs.ratecases.rules.proposals import above_notice
from tariffs.ratecases.services.loading import code_of, rates_of, versions_of
from tariffs.schedules.models import Version
from tariffs.schedules.services.lookup import Timeline


def _binds(case: RateCase, version: Version) -> str:
    """Says why the case still limits this version's schedule; empty once its adopted steps are behind."""
    if case.is_open:
        return "awaits its hearing and decision"
    steps = [each for each in versions_of(case) if each.schedule_id == version.schedule_id]
    if case.status != RateCase.Status.ADOPTED or not steps or not steps[-1].is_adopted:
        return "ended without new rates for it"
    return "fixed the highest rates for that day" if version.effective < steps[-1].effective else ""


def _noticed_for(version: Version) -> list[RateCase]:
    """Goes by the notices too, since a case that is taken back may drop a schedule that it proposed."""
    cases = RateCase.objects.filter(utility=version.utility).exclude(first_noticed_on=None)
    notices = Notice.objects.filter(utility=version.utility, kind="rate-hearing").exclude(status="draft")
    codes = [
        subject.partition("/")[0]
        for subject, inputs in notices.values_list("subject", "inputs")
        if any(proposal["code"] == code_of(version) for proposal in (inputs or {}).get("proposals", ()))
    ]
    return list(cases.filter(Q(code__in=codes) | Q(proposals__version__schedule=version.schedule)).distinct())


def through_its_case(version: Version, day: date) -> None:
    if case := RateCase.objects.filter(proposals__version=version, status__in=RateCase.OPEN).first():
        raise Refused(f"This version is part of the rate case “{case}”. Adopt it there, after the hearing.")
    cases = _noticed_for(version)
    latest = max(cases, key=lambda case: (case.is_open, case.decided_on or date.max, case.pk), default=None)
    if not latest or not (why := _binds(latest, version)):
        return
    before = Timeline(version.schedule).before(version)
    if not before or any(above_notice(rates_of(before), rates_of(version))):
        raise Refused(f"{version.schedule} can be raised only through a rate case: “{latest}” {why}.")
