from collections.abc import Iterator

from agencies import models
from agencies.core.tables.definition import Finding, Table
from agencies.models import Utility, WholesaleRate
from agencies.rules.deliveries import far_from
from agencies.rules.purchases import UnitRate


def review_rates(utility: Utility, records: list[WholesaleRate]) -> Iterator[Finding]:
    rows = list(WholesaleRate.objects.filter(utility=utility))
    per_ccf = {row: UnitRate(row.rate, row.unit, row.effective).per_ccf(utility.units) for row in rows}
    for record in records:
        others = (row for row in rows if row != record and row.rate)
        nearest = min(others, key=lambda row: abs(row.effective - record.effective), default=None)
        if not record.rate:
            yield Finding(record, "rate", "at a rate of zero, nothing is charged", warning=True)
        elif nearest and (size := far_from(per_ccf[record], per_ccf[nearest])):
            yield Finding(record, "rate", f"this is about {size} {nearest}: is the unit right?", warning=True)


def review_connections(utility: Utility, records: list[models.Connection]) -> Iterator[Finding]:
    for record in records:
        yield from (Finding(record, column, cause, warning=True) for column, cause in record.assumed)


IMPORTS = (
    Table(
        "utilities",
        models.Utility,
        key=("code",),
        columns=(
            *("code", "name", "first_month", "time_zone", "holidays", "gallons_per_ccf"),
            *(
                "address",
                "email",
                "phone",
                "signatory",
                "require_totp",
                "example_note",
                "features",
                "unit",
                "letterhead_line",
                "colour",
            ),
        ),
    ),
    Table.keyed(
        "agencies", models.Agency, "code", "name role member address served_from served_until on_paper"
    ),
    Table(
        "contacts",
        models.Contact,
        key=("agency", "email"),
        columns=(
            "agency",
            "name",
            "email",
            "title",
            "phone",
            "receives_notices",
            "receives_invoices",
            "receives_drought",
        ),
    ),
    Table.keyed("contracts", models.Contract, "agency title starts", "ends supply_guarantee_mgd notes"),
    Table(
        "connections",
        models.Connection,
        key=("code",),
        columns=(
            "agency",
            "code",
            "location",
            "treated",
            "in_service_from",
            "in_service_until",
            "treated_since",
            *("meter_size", "unit", "multiplier", "digits"),
        ),
        review=review_connections,
    ),
    Table.keyed("holidays", models.Holiday, "name", "when"),
    Table.keyed("programs", models.Program, "code", "name is_purchase"),
    Table.keyed(
        "wholesale-rates", models.WholesaleRate, "effective", "rate unit authority", review=review_rates
    ),
    Table.keyed("terms", models.Term, "name effective", "value clause"),
)
