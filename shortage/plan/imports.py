from collections.abc import Iterator

from agencies.core.errors import Refused
from agencies.core.tables.definition import Finding, Table
from agencies.models import Utility
from shortage.plan.models import BankLimit, Declaration, Estimate, RetailUse, Share, Tier1Band
from shortage.plan.rules.tier2 import check_shares

SUPPLY = ("available_mgd", "retail_base_mgd", "wholesale_base_mgd")
DRAFTED = (
    "year",
    "response",
    *SUPPLY,
    "multipliers",
    "change",
    "from_month",
    "agreed_percent",
    "agreed_authority",
)


def review_shares(utility: Utility, records: list[Share]) -> Iterator[Finding]:
    for year, last in {record.year: record for record in records}.items():
        try:
            check_shares(
                dict(Share.objects.filter(utility=utility, year=year).values_list("agency__code", "percent"))
            )
        except Refused as refusal:
            yield Finding(last, "percent", f"{year}: {refusal}", about_total=True)


IMPORTS = (
    Table("shortages", Declaration, key=("year", "change"), columns=DRAFTED),
    Table.keyed("shares", Share, "year agency", "percent", review=review_shares),
    Table("supply-estimates", Estimate, key=("year", "stage"), columns=("year", "stage", *SUPPLY, "remarks")),
    Table.keyed("retail-use", RetailUse, "month", "volume unit"),
    Table.keyed("bank-limits", BankLimit, "from_month", "kind percent authority"),
    Table.keyed("tier1-bands", Tier1Band, "effective up_to", "retail_percent"),
)
