"""Where a case stands, and whether the public sees it."""

from django.db import transaction

from agencies.core.errors import Refused
from tariffs.ratecases.models import RateCase
from tariffs.ratecases.services import loading
from tariffs.schedules.services import versions


def hold(case: RateCase, *statuses: str) -> None:
    """Rereads the case under the utility's lock, since another request may have moved it on."""
    case.lock()
    if case.status not in statuses:
        raise Refused(f"That cannot be done now: “{case}” stands at “{case.get_status_display()}”.")


def show_publicly(case: RateCase, shown: bool) -> None:
    """Saves the case. Its versions are in the bill calculator for as long as they await a decision."""
    case.published = shown
    case.save()
    for version in loading.versions_of(case):
        if version.is_proposed and version.published != (shown and case.is_noticed):
            versions.publish(version, not version.published)


@transaction.atomic
def take_back(case: RateCase) -> None:
    """Makes it a draft again. The new notice starts the waiting period afresh, and protests stand."""
    hold(case, RateCase.Status.NOTICED)
    case.status, case.round = RateCase.Status.DRAFT, case.round + 1
    case.notice = case.mailed_on = case.continued_to = None
    show_publicly(case, False)
