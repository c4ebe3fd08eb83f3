from collections.abc import Iterator
from itertools import pairwise

from agencies.core.tables.definition import Finding, Table
from agencies.models import Utility
from tariffs.pumping.models import LOADS, ConnectedLoad, PumpingAccount, PumpingReading, SeasonChoice


def overlaps(utility: Utility, records: list[PumpingReading]) -> Iterator[Finding]:
    written = {(record.account_id, record.last_day): record for record in records}
    stored = PumpingReading.objects.filter(utility=utility).order_by("account_id", "first_day")
    for before, after in pairwise(stored):
        if before.account_id == after.account_id and after.first_day <= before.last_day:
            for own, other in ((after, before), (before, after)):
                if record := written.get((own.account_id, own.last_day)):
                    yield Finding(record, "first_day", f"this overlaps the period {other}")
                    break


IMPORTS = (
    Table(
        "pumping-accounts",
        PumpingAccount,
        ("code",),
        ("agency", "code", "location", "schedule", "first_month"),
    ),
    Table("pumping-loads", ConnectedLoad, ("account", "effective"), ("account", "effective", *LOADS)),
    Table.keyed("pumping-seasons", SeasonChoice, "account year", "first_month months"),
    Table(
        "pumping-readings",
        PumpingReading,
        key=("account", "last_day"),
        columns=("account", "first_day", "last_day", "kwh", "opening", "closing"),
        review=overlaps,
        bulk=True,
    ),
)
