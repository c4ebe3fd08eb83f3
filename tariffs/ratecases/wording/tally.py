"""The count of protests, as the clerk reports it."""

from fractions import Fraction

from agencies.core.documents.blocks import Block, Grid, Heading, Note, Row, Text
from agencies.core.quantities.figures import percent
from agencies.core.quantities.periods import long_date
from agencies.core.quantities.style import aside
from tariffs.ratecases.models import RateCase
from tariffs.ratecases.rules.protests import ProtestTally
from tariffs.ratecases.services import counting, loading


def tally_grid(case: RateCase, tally: ProtestTally) -> Grid:
    hearing, rows = loading.noticed(case), []
    for proposal in hearing.proposals:
        count = tally.counts[proposal.code]
        share = percent(Fraction(count.protests, count.parcels or 1))
        figures = f"{count.parcels:,}", f"{count.protests:,}", share, f"{count.needed:,}"
        working = count.working(hearing.times.law.protest_clause)
        rows.append(
            Row(
                (
                    proposal.title,
                    "Yes" if count.majority else "Undecided" if tally.in_doubt(proposal.code) else "No",
                    *figures,
                ),
                working,
            )
        )
    headers = ("Charge", "Majority protest", "Parcels", "Protesting", "Share", "Needed to block")
    return Grid(headers, tuple(rows), "Protests")


def tally_blocks(case: RateCase) -> list[Block]:
    """Returns the clerk's tally, for the record of the hearing."""
    (tally, verdicts), times = counting.running_tally(case), loading.timetable(case)
    rows = [Row((verdict, f"{count:,}")) for verdict, count in verdicts.most_common()]
    rows.append(Row(("Received in all", f"{verdicts.total():,}"), total=True))
    early = f"This is not final: protests are taken until the hearing closes on {long_date(times.closes)}."
    return [
        *([Note(early, "warning")] if case.is_open and case.utility.today() <= times.closes else []),
        tally_grid(case, tally),
        Heading("The letters received", times.law.protest_clause),
        Grid(("Verdict", "Letters"), tuple(rows)),
        Text(
            "They must be kept until "
            f"{long_date(times.keep_protests_until)}{aside(times.law.retention.clause)}."
        ),
    ]
