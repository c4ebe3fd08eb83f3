"""Keeps a version from being adopted on its own page, round the hearing."""

from datetime import date

from agencies.core.errors import Refused
from tariffs.ratecases.models import RateCase
from tariffs.ratecases.rules.proposals import above_notice
from tariffs.ratecases.services.loading import rates_of, versions_of
from tariffs.schedules.models import Version
from tariffs.schedules.services.lookup import Timeline


def _binds(case: RateCase, version: Version) -> str:
    """Says why the case still limits this version's schedule; empty once its adopted steps are behind."""
    if case.is_open:
        return "awaits its hearing and decision"
    steps = [each for each in versions_of(case) if each.schedule_id == version.schedule_id]
    if case.status != RateCase.Status.ADOPTED or not steps[-1].is_adopted:
        return "ended without new rates for it"
    return "fixed the highest rates for that day" if version.effective < steps[-1].effective else ""


def through_its_case(version: Version, day: date) -> None:
    if case := RateCase.objects.filter(proposals__version=version, status__in=RateCase.OPEN).first():
        raise Refused(f"This version is part of the rate case “{case}”. Adopt it there, after the hearing.")
    cases = RateCase.objects.filter(proposals__version__schedule=version.schedule)
    latest = cases.exclude(first_noticed_on=None).first()
    if not latest or not (why := _binds(latest, version)):
        return
    before = Timeline(version.schedule).before(version)
    if not before or any(above_notice(rates_of(before), rates_of(version))):
        raise Refused(f"{version.schedule} can be raised only through a rate case: “{latest}” {why}.")
