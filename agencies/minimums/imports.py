from collections.abc import Iterator

from agencies.core.quantities.units import UNITS
from agencies.core.tables.definition import Finding, Table
from agencies.minimums.models import Consent, EmergencyNotice, MinimumPurchase, Waiver
from agencies.models import Utility
from agencies.rules.deliveries import far_from


def review_minimums(utility: Utility, records: list[MinimumPurchase]) -> Iterator[Finding]:
    rows = list(MinimumPurchase.objects.filter(utility=utility))
    for record in records:
        for other in (row for row in rows if row != record and row.agency_id == record.agency_id):
            theirs = f"the agency's {other.quantity} from {other.first_year}"
            if (other.kind, other.first_year) == (record.kind, record.first_year):
                cause = f"{theirs} stays too, and the larger counts: to correct it, keep its note as it is"
                yield Finding(record, "note", cause, warning=True)
                break
            if size := far_from(*(each.flow(each.first_year, utility.units) for each in (record, other))):
                column, unit = ("mgd", "mgd") if record.volume is None else ("volume", UNITS[record.unit])
                yield Finding(
                    record, column, f"this is about {size} {theirs}: is it in {unit}?", warning=True
                )
                break


IMPORTS = (
    Table(
        "minimum-purchases",
        MinimumPurchase,
        key=("agency", "kind", "first_year", "note"),
        columns=("agency", "kind", "first_year", "last_year", "mgd", "note", "volume", "unit"),
        review=review_minimums,
    ),
    Table("waivers", Waiver, key=("year", "agency"), columns=("year", "reason", "agency", "drought")),
    Table.keyed("consents", Consent, "agency source granted", "expires mgd conditions"),
    Table(
        "emergency-notices",
        EmergencyNotice,
        key=("agency", "starts", "source"),
        columns=("agency", "starts", "expected_end", "nature", "source", "volume", "unit"),
    ),
)
