from collections.abc import Iterator

from agencies.core.tables.definition import Finding, Table
from agencies.models import Utility
from shortage.cutbacks.models import Cutback, CutbackStage, EnteredBase, PenaltyBand


def review_cuts(utility: Utility, records: list[Cutback] | list[CutbackStage]) -> Iterator[Finding]:
    for record in records:
        if 0 < record.percent < 1:
            yield Finding(
                record, "percent", f"this is a cut of {record.percent}%: write 15 for 15%", warning=True
            )


def review_cutbacks(utility: Utility, records: list[Cutback]) -> Iterator[Finding]:
    yield from review_cuts(utility, records)
    for record in records:
        if not record.authority:
            cause = "with no authority this is a draft, which sends no notice and charges nothing"
            yield Finding(record, "authority", cause, warning=True)


IMPORTS = (
    Table.keyed("cutback-stages", CutbackStage, "name", "percent", review=review_cuts),
    Table.keyed(
        "cutbacks",
        Cutback,
        "first_month agency",
        "last_month percent base_first_year base_last_year stage authority",
        review=review_cutbacks,
    ),
    Table.keyed("penalty-bands", PenaltyBand, "effective over_percent", "rate unit"),
    Table.keyed("cutback-bases", EnteredBase, "agency month", "volume unit reason"),
)
