"""The changes to the fee book, as the board is shown them."""

from collections import Counter
from statistics import median

from agencies.core.documents.blocks import Block, Fact, Facts, Grid, Heading, Note, Row
from agencies.core.quantities.figures import percent
from agencies.core.quantities.periods import Year, long_date
from tariffs.fees.services.changes import VersionPair
from tariffs.schedules.wording import redline_blocks

MOVES = ("changed", "added", "removed")


def _summary(pair: VersionPair) -> Row:
    counts = Counter(change.status for change in pair.changes)
    shares = [change.share for change in pair.changes if change.share]
    typical = percent(median(shares)).replace("-", "−") if shares else ""
    since = long_date(pair.new.effective) if pair.new else "Closed"
    return Row((pair.schedule.name, since, *(str(counts[move]) for move in MOVES), typical))


def board_report(pairs: list[VersionPair], earlier: Year, later: Year) -> list[Block]:
    counts = Counter(change.status for pair in pairs for change in pair.changes)
    blocks: list[Block] = [Note(pair.caveat, "warning") for pair in pairs if pair.caveat]
    headers = ("Schedule", "Takes effect", *map(str.capitalize, MOVES), "Median change")
    blocks += [
        Facts(tuple(Fact(f"Fees {move}", f"{counts[move]:,}") for move in MOVES)),
        Grid(headers, tuple(map(_summary, pairs)), "Summary", "llrrrr"),
    ]
    for pair in pairs:
        if pair.changes:
            redline = redline_blocks(*pair.tables, (str(earlier), str(later)), wording=False)
            blocks += [Heading(pair.schedule.name), *redline]
    return blocks
