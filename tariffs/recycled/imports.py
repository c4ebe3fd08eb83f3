from collections.abc import Iterator

from agencies.core.quantities.figures import af
from agencies.core.tables.definition import Finding, Table
from agencies.models import Utility
from tariffs.recycled import models
from tariffs.recycled.services.books import RecycledBooks

UNUSUAL = 5


def review_use(utility: Utility, records: list[models.Use]) -> Iterator[Finding]:
    """Warns of what will hold a notice, and of a figure that may be in another unit."""
    books = RecycledBooks(utility)
    for row in records:
        for cause in books.missing(row.agency, row.year):
            yield Finding(row, "", cause, warning=True)
        entitled = books.temporary(row.agency, row.year) or books.entitlements.get((row.agency_id, row.year))
        if entitled and 0 < entitled.af * UNUSUAL < row.af:
            cause = f"it is more than {UNUSUAL} times the entitlement of {af(entitled.af)}"
            yield Finding(row, "af", cause, warning=True)


IMPORTS = (
    Table.keyed("recycled-rates", models.RecycledYear, "year", "rate schedule authority"),
    Table.keyed("recycled-entitlements", models.Entitlement, "agency year", "af note"),
    Table.keyed("recycled-use", models.Use, "agency year", "af grandfathered_af note", review=review_use),
    Table.keyed(
        "temporary-entitlements",
        models.TemporaryEntitlement,
        "agency first_year",
        "last_year base_year af note",
    ),
    Table.keyed("replacement-sources", models.WaterSource, "name", "price af available_from available_until"),
    Table.keyed("storage-accounts", models.StorageAccount, "agency", "account"),
)
