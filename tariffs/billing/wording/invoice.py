"""What an invoice says."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import zip_longest

from agencies.core.documents.blocks import Block, Fact, Facts, Grid, Heading, Link, Row, Text
from agencies.core.documents.letters import Figure, Letter
from agencies.core.quantities.figures import dollars, price
from agencies.core.quantities.periods import Month, long_date
from agencies.core.quantities.units import UNITS
from agencies.core.tables.writer import write_csv
from agencies.rules.prices import DeliveredWater
from tariffs.billing.rules.lines import BilledLine, total

AMOUNT_DUE = "Amount due"


@dataclass(frozen=True)
class InvoiceText:
    """`previous` is the account's balance without this invoice. `links` lead to each line's page."""

    number: str
    month: Month
    due: date
    lines: tuple[BilledLine, ...]
    previous: Decimal
    account: str = ""
    how_to_pay: str = ""
    enclosures: tuple[Block, ...] = ()
    links: tuple[str, ...] = ()
    page: str = ""


def line_row(line: BilledLine, url: str = "") -> Row:
    quantity = "" if line.quantity is None else f"{line.quantity:,f} {line.unit}".replace("-", "−").strip()
    rate = "" if line.rate is None else price(line.rate)
    return Row((line.title, quantity, rate, dollars(line.amount)), line.working, url)


def lines_grid(lines: Sequence[BilledLine], links: Sequence[str] = ()) -> Grid:
    rows = [line_row(line, url or "") for line, url in zip_longest(lines, links)]
    rows.append(Row(("Total", "", "", dollars(total(line.amount for line in lines))), total=True))
    return Grid(("Description", "Quantity", "Rate", "Amount"), tuple(rows), stacked=True)


def deliveries_grid(month: Month, waters: Sequence[DeliveredWater]) -> Grid:
    rows = tuple(
        Row((water.meter or "All", water.program, f"{water.volume:,f} {UNITS[water.unit]}"))
        for water in sorted(waters, key=lambda water: water.meter)
    )
    return Grid(("Connection", "Program", "Delivered"), rows, f"Deliveries in {month.name}", "llr")


def _csv(text: InvoiceText) -> str:
    header = (
        "invoice",
        "line",
        "month",
        "kind",
        "description",
        "quantity",
        "unit",
        "rate",
        "amount",
        "working",
    )
    rows = [
        (
            *(text.number, position, line.month, line.kind, line.title),
            *(line.quantity, line.unit, line.rate, line.amount),
            "; ".join(f"{s.label}: {s.calculation} = {s.result} {s.clause}".strip() for s in line.working),
        )
        for position, line in enumerate(text.lines, 1)
    ]
    return write_csv([header, *rows])


def compose(text: InvoiceText) -> Letter:
    amount, due = total(line.amount for line in text.lines), long_date(text.due)
    if amount > 0:
        facts = [Fact(AMOUNT_DUE, dollars(amount)), Fact("Due by", due)]
        outcome = f"It comes to {dollars(amount)}, which is due by {due}."
    else:
        facts = [Fact("Credit to your account" if amount else AMOUNT_DUE, dollars(-amount), "Nothing to pay")]
        outcome = f"There is nothing to pay{f': {dollars(-amount)} is credited to you' if amount else ''}."
    facts.append(Fact("Invoice number", text.number, f"Account {text.account}" if text.account else ""))
    blocks: list[Block] = [
        Facts(tuple(facts)),
        lines_grid(text.lines, text.links),
        Text("Each line opens in the portal, where you can check its working and query it."),
        Link("Payments and queries", text.page),
    ]
    if text.previous:
        rows = (
            Row(("Earlier invoices, less payments received", dollars(text.previous))),
            Row(("This invoice", dollars(amount))),
            Row(("Balance", dollars(text.previous + amount)), total=True),
        )
        blocks.append(Grid(("Your account on the day of issue", "Amount"), rows))
    if text.how_to_pay and amount > 0:
        blocks += [
            Heading("How to pay"),
            *(Text(part) for part in text.how_to_pay.splitlines() if part.strip()),
        ]
    return Letter(
        f"Invoice {text.number} for {text.month.name}",
        f"This is your invoice for {text.month.name}. {outcome}",
        (*blocks, *text.enclosures),
        (Figure("total", "Total", amount, "$"),),
        _csv(text),
        signed=False,
    )
