"""Rate tables, redlines and bills as blocks. Imports no Django."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from decimal import Decimal
from itertools import groupby

from agencies.core.documents.blocks import Block, Grid, Note, Row
from agencies.core.quantities.figures import dollars, percent, price
from tariffs.engine import Bill, BillLine, RateChange, RateRow, Schedule, rate_rows, redline

NONE = "—"


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def _per(unit: str) -> str:
    return "" if unit in ("", "$", "%") else unit if unit.startswith("per ") else f"per {unit}"


def _is_stated(row: RateRow) -> bool:
    """Says whether a reader would call it a rate, and not one of the formulas that join the rates up."""
    if row.use == "figure":
        return row.figure is not None and row.unit == "%"
    value = row.row.value.lower()
    return row.figure is not None or value == "at cost" or value.rstrip("% ").replace(".", "").isdecimal()


def _text(row: RateRow | None) -> str:
    if not row:
        return NONE
    return f"{row.text}%" if row.use == "figure" and row.unit == "%" and row.figure is not None else row.text


def rate_tables(
    columns: Sequence[tuple[str, Schedule]], charges: Collection[str] | None = None, formulas: bool = False
) -> list[Block]:
    """Returns a table for each charge, with a column for each (heading, version).

    Lone rates share a table.
    """
    sides = [
        {row.key: row for row in rate_rows(tables) if formulas or _is_stated(row)} for _, tables in columns
    ]
    by_charge: dict[str, dict[tuple[object, ...], RateRow]] = {}
    for side in reversed(sides):
        for key, row in side.items():
            if charges is None or row.charge in charges:
                by_charge.setdefault(row.charge, {}).setdefault(key, row)
    headings = tuple(heading for heading, _ in columns)

    def cells(row: RateRow) -> Iterable[str]:
        for side in sides:
            own = side.get(row.key)
            yield _text(own) + (f" ({own.tier or 'all use'})" if own and own.tier != row.tier else "")

    grids: list[Block] = []
    tables = [list(rows.values()) for rows in by_charge.values()]
    for lone, run in groupby(tables, key=lambda rows: len(rows) == 1):
        if lone:
            lines = tuple(
                Row(
                    (
                        "; ".join(filter(None, [row.label, row.applies])),
                        _per(row.unit) or row.basis,
                        *cells(row),
                    )
                )
                for (row,) in run
            )
            align = "ll" + "r" * len(headings)
            grids.append(Grid(("Charge", "Unit", *headings), lines, align=align, stacked=len(headings) > 2))
            continue
        for rows in run:
            first = rows[0]
            caption = ", ".join(filter(None, [first.label, _per(first.unit), first.basis]))
            caption += f" ({first.clause})" if first.clause else ""
            lines = tuple(
                Row((_capital("; ".join(filter(None, [row.applies, row.tier]))) or "All others", *cells(row)))
                for row in rows
            )
            grids.append(Grid(("Applies to", *headings), lines, caption, stacked=len(headings) > 3))
    return grids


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
            Row((c.label, _capital(c.detail.removeprefix(": ")), c.old or NONE, c.new or NONE, *_movement(c)))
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
