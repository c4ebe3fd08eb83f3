"""Writes a draft case with its parts, all or nothing, for the API."""

from collections.abc import Mapping
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction

from agencies.core.errors import Refused
from tariffs.engine import read_schedule
from tariffs.ratecases.models import RateCase
from tariffs.ratecases.services.standing import hold
from tariffs.schedules.models import RateSchedule, Version
from tariffs.schedules.services.lookup import find_schedule
from tariffs.schedules.services.versions import make_draft

# Each list that may be given, with the rows that it replaces.
PARTS = {"versions": "proposals", "examples": "examples", "adjustments": "clauses", "languages": "languages"}


def _save(record: Any, place: str) -> None:
    try:
        record.full_clean(exclude=[field.name for field in record._meta.fields if not field.editable])
    except ValidationError as error:
        causes = error.message_dict.items()
        raise Refused(
            *(f"{place}{name}: {text}".replace("__all__: ", "") for name, texts in causes for text in texts)
        ) from None
    record.save()


def _version(case: RateCase, place: str, given: Mapping[str, Any]) -> Version:
    version = None
    if given.keys() == {"version"}:
        version = Version.objects.filter(utility=case.utility, pk=given["version"]).first()
    elif given.keys() == {"schedule", "effective", "tables"}:
        tables = read_schedule(given["tables"].encode(), f"{place}tables")
        version = make_draft(given["schedule"], tables, given["effective"])
    if not version or version.schedule.kind != RateSchedule.Kind.RATE:
        raise Refused(f"{place}give the id of a version of retail rates, or schedule, effective and tables")
    return version


@transaction.atomic
def write_case(case: RateCase, values: Mapping[str, Any]) -> RateCase:
    """Sets the fields given. A list that is given takes the place of the case's own."""
    utility = case.utility
    if case.pk:
        hold(case, RateCase.Status.DRAFT)
    else:
        utility.lock()
    if case.first_noticed_on and values.get("code", case.code) != case.code:
        raise Refused("code: it cannot change once a notice has been issued")
    for name in values.keys() - PARTS.keys():
        setattr(case, name, values[name])
    _save(case, "")
    for name in (name for name in PARTS if name in values):
        rows = getattr(case, PARTS[name])
        rows.all().delete()
        for number, item in enumerate(values[name], 1):
            place, given = f"{name}, item {number}, ", dict(item)
            if "schedule" in given:
                given["schedule"] = find_schedule(utility, given["schedule"])
            if name == "versions":
                given = {"version": _version(case, place, given)}
            _save(rows.model(utility=utility, case=case, **given), place)
    return case
