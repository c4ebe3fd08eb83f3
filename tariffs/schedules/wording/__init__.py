"""Rate tables, redlines and bills as blocks. Imports no Django."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from decimal import Decimal
from itertools import groupby

from agencies.core.documents.blocks import Block, Grid, Note, Row
from agencies.core.quantities.figures import dollars, percent, price
from tariffs.engine import Bill, BillLine, RateChange, RateRow, Schedule, rate_rows, redline
from tariffs.schedules.wording.tables import NONE as NONE
from tariffs.schedules.wording.tables import capital
from tariffs.schedules.wording.tables import rate_tables as rate_tables


def zero_rates(tables: Schedule, before: Schedule | None) -> list[Block]:
    """Returns a warning of prices that are newly nothing, as a layout's are until they are typed."""
    known = {row.key for row in rate_rows(before) if row.figure == 0} if before else set()
    rows = [
        row for row in rate_rows(tables) if row.figure == 0 and row.use != "figure" and row.key not in known
    ]
    names = [", ".join(filter(None, [row.label, row.applies, row.tier])) for row in rows]
    listed = "; ".join(names[:5]) + f"; and {len(names) - 5} more" * (len(names) > 5)
    return [Note(f"Check that these are meant to cost nothing: {listed}.", "warning")] if names else []


def signed(amount: Decimal) -> str:
    return ("+" if amount > 0 else "") + price(amount)


def signed_percent(old: Decimal, new: Decimal) -> str:
    return ("+" if new > old else "") + percent((new - old) / abs(old)).replace("-", "−") if old else ""


def _movement(change: RateChange) -> tuple[str, str]:
    if change.old_figure is None or change.new_figure is None:
        return change.status.capitalize(), ""
    if not (difference := change.new_figure - change.old_figure):
        return "None", ""
    amount = signed(difference) if "$" in change.new else f"{difference:+,f}".replace("-", "−")
    return amount, signed_percent(change.old_figure, change.new_figure)


def redline_blocks(
    old: Schedule,
    new: Schedule,
    headings: tuple[str, str] = ("Before", "After"),
    *,
    unchanged: bool = False,
    wording: bool = True,
) -> list[Block]:
    """Lists each rate that moves and by how much, and then with `wording` every other difference."""
    changes = [
        c for c in redline(old, new, unchanged=unchanged) if (c.table, c.name) != ("setting", "effective")
    ]
    blocks: list[Block] = []
    rates = [change for change in changes if change.table in ("rate", "limit")]
    if rates:
        rows = tuple(
            Row((c.label, capital(c.detail.removeprefix(": ")), c.old or NONE, c.new or NONE, *_movement(c)))
            for c in rates
        )
        worded = any(len(cell) > 24 for row in rows for cell in row.cells[2:4])
        headers = ("Charge", "Applies to", *headings, "Change", "Percent")
        blocks.append(Grid(headers, rows, "Rates", "llllrr" if worded else "llrrrr", stacked=True))
    if wording and (rest := [change for change in changes if change.table not in ("rate", "limit")]):
        rows = tuple(
            Row(
                (
                    c.label,
                    ": ".join(filter(None, [c.table.capitalize(), c.detail])),
                    c.old or NONE,
                    c.new or NONE,
                )
            )
            for c in rest
        )
        blocks.append(Grid(("What", "Part", *headings), rows, "Other changes", "l"))
    return blocks or [Note("The two versions do not differ.", "good")]


def _quantity(line: BillLine) -> str:
    return dollars(line.quantity) if line.unit == "$" else f"{line.quantity:,f} {line.unit}".strip()


def _rate(line: BillLine) -> str:
    return f"{(line.rate * 100).normalize():f}%" if line.unit == "$" else price(line.rate)


def bill_grid(bill: Bill, caption: str = "", explained: bool = True) -> Grid:
    """Returns each line with its quantity, rate and amount. The total opens the working."""
    rows = [Row((line.label, _quantity(line), _rate(line), dollars(line.amount))) for line in bill.lines]
    rows += [Row((label, "", "at cost", "not included")) for label in bill.pending]
    total = Row(("Total", "", "", dollars(bill.total)), bill.working * explained, total=True)
    return Grid(("Charge", "Quantity", "Rate", "Amount"), (*rows, total), caption, stacked=True)


def bills_compared(bills: Mapping[str, Bill]) -> Grid:
    """Returns a column for each bill, by its heading, and the change if there are two."""
    sums = [bill.components() for bill in bills.values()]

    def row(label: str, amounts: list[Decimal | None], total: bool = False) -> Row:
        change = (amounts[-1] or Decimal(0)) - (amounts[0] or Decimal(0))
        cells = (NONE if amount is None else dollars(amount) for amount in amounts)
        return Row((label, *cells, signed(change) * (len(bills) == 2)), total=total)

    rows = [
        row(name, [each.get(name) for each in sums]) for name in dict.fromkeys(n for s in sums for n in s)
    ]
    rows.append(row("Total", [bill.total for bill in bills.values()], total=True))
    return Grid(("Charge", *bills, "Change"), tuple(rows), "Side by side", stacked=len(bills) > 3)
