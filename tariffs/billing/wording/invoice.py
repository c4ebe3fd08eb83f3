"""What an invoice says."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import zip_longest

from agencies.core.documents.blocks import Block, Fact, Facts, Grid, Heading, Link, Row, Slip, Text
from agencies.core.documents.letters import Figure, Letter
from agencies.core.quantities.figures import dollars, price
from agencies.core.quantities.periods import Month, long_date
from agencies.core.quantities.recording import FrozenCalls
from agencies.core.quantities.units import UNITS
from agencies.core.tables.writer import write_csv
from agencies.rules.prices import DeliveredWater
from tariffs.billing.rules.lines import NO_MONEY, BilledLine, total
from tariffs.billing.rules.registers import MeterLine
from tariffs.billing.wording.meters import readings_blocks, use_chart

AMOUNT_DUE = "Amount due"


@dataclass(frozen=True)
class InvoiceText:
    """`previous` is the account's balance without this invoice. `links` lead to each line's page.

    `last_due` is the total due on the invoice before, and `withdrawn` what has been withdrawn since. `use`
    has the deliveries of thirteen months, in `unit`. `payee` and `payer` are names with their addresses.
    """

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
    readings: tuple[MeterLine, ...] = ()
    use: tuple[Decimal | None, ...] = ()
    unit: str = ""
    last_due: Decimal | None = None
    withdrawn: Decimal = NO_MONEY
    payee: str = ""
    payer: str = ""
    rules: FrozenCalls | None = None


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


def _account(text: InvoiceText, amount: Decimal) -> list[Block]:
    """Whatever else has moved the balance since the last invoice is payments, whenever they were entered."""
    if text.last_due is None and not text.previous:
        return []
    before = text.last_due or NO_MONEY
    paid, balance = before - text.withdrawn - text.previous, text.previous + amount
    rows = [
        ("Previous balance", before),
        *([("Invoices withdrawn", -text.withdrawn)] if text.withdrawn else []),
        ("Payments received" if paid >= 0 else "Payments corrected, returned or refunded", -paid),
    ]
    if text.last_due is None:
        rows = [("Earlier invoices, less payments received", text.previous)]
    shown = [Row((label, dollars(money))) for label, money in (*rows, ("This invoice", amount))]
    shown.append(Row(("Total due" if balance >= 0 else "In credit", dollars(abs(balance))), total=True))
    return [Grid(("Your account on the day of issue", "Amount"), tuple(shown))]


def _slip(text: InvoiceText, amount: Decimal) -> Slip:
    account = f", account {text.account}" if text.account else ""
    earlier = f", of which {dollars(text.previous)} is from earlier invoices" if text.previous > 0 else ""
    earlier = earlier if amount > 0 else ", all from earlier invoices"
    lines = (
        f"Pay to: {text.payee}",
        f"From: {text.payer}",
        f"Invoice {text.number}{account}" + f", due by {long_date(text.due)}" * (amount > 0),
        f"Total due: {dollars(text.previous + amount)}{earlier}",
    )
    return Slip("Please return this slip with your payment", "\n".join(lines), (), ("Amount enclosed",))


def compose(text: InvoiceText) -> Letter:
    amount, due = total(line.amount for line in text.lines), long_date(text.due)
    balance = text.previous + amount
    if amount > 0:
        facts = [Fact("This invoice" if text.previous else AMOUNT_DUE, dollars(amount)), Fact("Due by", due)]
        outcome = f"It comes to {dollars(amount)}, which is due by {due}."
    elif balance > 0:
        facts = [Fact("Credit to your account" if amount else "This invoice", dollars(-amount))]
        outcome = f"It credits you with {dollars(-amount)}." if amount else "It adds nothing to your balance."
    else:
        facts = [Fact("Credit to your account" if amount else AMOUNT_DUE, dollars(-amount), "Nothing to pay")]
        outcome = f"There is nothing to pay{f': {dollars(-amount)} is credited to you' if amount else ''}."
    if text.previous and (amount > 0 or balance > 0):
        earlier = "With your unpaid balance" if text.previous > 0 else "After your credit"
        earlier = earlier if amount > 0 else "On your earlier invoices"
        facts.insert(1, Fact("Total due", dollars(max(balance, NO_MONEY)), earlier))
        outcome += f" {earlier}, the total due is {dollars(max(balance, NO_MONEY))}."
    facts.append(Fact("Invoice number", text.number, f"Account {text.account}" if text.account else ""))
    blocks: list[Block] = [
        Facts(tuple(facts)),
        lines_grid(text.lines, text.links),
        Text("Each line opens in the portal, where you can check its working and query it."),
        Link("Payments and queries", text.page),
        *_account(text, amount),
        *readings_blocks(text.readings),
        *use_chart(text.month, text.use, text.unit),
    ]
    if text.how_to_pay and max(amount, balance) > 0:
        blocks += [
            Heading("How to pay"),
            *(Text(part) for part in text.how_to_pay.splitlines() if part.strip()),
        ]
    slip = [_slip(text, amount)] if text.payee and balance > 0 else []
    return Letter(
        f"Invoice {text.number} for {text.month.name}",
        f"This is your invoice for {text.month.name}. {outcome}",
        (*blocks, *text.enclosures, *slip),
        (Figure("total", "Total", amount, "$"),),
        _csv(text),
        signed=False,
    )
