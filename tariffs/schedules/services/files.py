from datetime import date

from django.db import transaction

from agencies.core.errors import Refused
from agencies.core.quantities.parsing import parse_date
from tariffs.schedules.models import RateSchedule, Version
from tariffs.schedules.services.formats import read_rates, write_rates
from tariffs.schedules.services.versions import make_draft


@transaction.atomic
def import_version(
    schedule: RateSchedule, data: bytes, name: str, effective: date | None = None, label: str = ""
) -> Version:
    """Makes a draft from a CSV, XLSX or OWRS file. A schedule that is not stored yet is added with it."""
    tables = read_rates(data, name)
    if not effective and not tables.setting("effective"):
        raise Refused(f"{name} does not say when it takes effect. Give the day.")
    if not schedule.pk:
        schedule.name = schedule.name or tables.setting("title", schedule.code)[:200]
        schedule.full_clean()
        schedule.save()
    return make_draft(schedule, tables, effective or parse_date(tables.setting("effective")), label)


def export_version(version: Version, form: str) -> tuple[str, bytes]:
    """Returns the file's name and content."""
    tables, schedule = version.tables, version.schedule
    if form == "owrs":
        tables = tables.with_settings(utility=tables.setting("utility", version.utility.name))
    return f"{version.utility.code}-{schedule.code}-{version.effective}.{form}", write_rates(tables, form)
