"""What the admin and the portal both show."""

from collections.abc import Iterable
from datetime import date

from agencies.core.documents.blocks import Block, Fact, Facts, Grid, Heading, Note, Row, Text
from agencies.core.quantities.figures import dollars
from agencies.core.quantities.periods import long_date
from tariffs.billing.models import Invoice, InvoiceLine, Query
from tariffs.billing.rules.history import LineHistory
from tariffs.billing.rules.settlement import Receivable


def payment_states(account: Receivable, today: date) -> dict[str, str]:
    """Returns how far each invoice is paid, by its number."""
    unpaid, states = account.unpaid(today), {}
    for bill in account.bills:
        if bill.withdrawn:
            states[bill.number] = "Withdrawn"
        elif left := unpaid.get(bill):
            state = "Overdue" if bill.due < today else "Due"
            states[bill.number] = state if left == bill.amount else f"{state}: {dollars(left)} left"
        else:
            states[bill.number] = "Paid" if bill.amount > 0 else "Nothing to pay"
    return states


def balance_facts(account: Receivable, today: date) -> Facts:
    balance, overdue = account.balance(today), account.overdue(today)
    label, unpaid = "In credit" if balance < 0 else "Account balance", account.unpaid(today).items()
    facts = [Fact(label, dollars(abs(balance)), working=(account.balance_working(today),))]
    if overdue:
        late = tuple(bill.working(left) for bill, left in unpaid if bill.due < today)
        facts.append(Fact("Overdue", dollars(overdue), working=late, tone="bad"))
    if coming := [(bill, left) for bill, left in unpaid if bill.due >= today]:
        day = min(bill.due for bill, _ in coming)
        due = {bill: left for bill, left in coming if bill.due == day}
        hint = f"{', '.join(bill.number for bill in due)}, due by {long_date(day)}"
        working = tuple(bill.working(left) for bill, left in due.items())
        facts.append(Fact("Next payment", dollars(sum(due.values())), hint, working))
    return Facts(tuple(facts))


def payment_note(invoice: Invoice, account: Receivable, today: date) -> Note:
    bill = next(bill for bill in account.bills if bill.number == invoice.number)
    issued = f"Issued on {long_date(bill.issued)}."
    if bill.withdrawn:
        return Note(
            f"{issued} Withdrawn on {long_date(bill.withdrawn)}, and taken off the account.", "warning"
        )
    if left := account.unpaid(today).get(bill):
        late = bill.due < today
        text = (
            f"{issued} {dollars(left)} {'has been due since' if late else 'is due by'} {long_date(bill.due)}."
        )
        return Note(text, "bad" if late else "")
    paid = account.paid_on(bill.number) if bill.amount > 0 else None
    return Note(f"{issued} {f'Paid on {long_date(paid)}' if paid else 'There is nothing to pay'}.", "good")


def queries_grid(queries: Iterable[Query]) -> Grid:
    rows = tuple(
        Row(
            (str(query.line), long_date(query.asked_on), "Answered" if query.answered_on else "Open"),
            url=query.get_absolute_url(),
        )
        for query in queries
    )
    return Grid(("Line", "Asked on", "State"), rows, "Queries", "lll")


def history_blocks(row: InvoiceLine, history: LineHistory, *, for_staff: bool = False) -> list[Block]:
    """Shows the line's corrections and credits, if it has any. Staff also see how much they can credit."""
    agency, blocks = row.invoice.agency, list[Block]()
    if row.invoice.withdrawn_on:
        blocks.append(Note(f"Invoice {row.invoice} was withdrawn, and credited in full.", "warning"))
    if any(event.sort != "billed" or event.line != row.pk for event in history.events):
        rows = [
            Row(
                (event.description, dollars(event.amount)),
                url=agency.url("billing:line", event.line) if event.line not in (None, row.pk) else "",
            )
            for event in history.events
        ]
        rows.append(Row(("Still stands", dollars(history.stands)), total=True))
        blocks.append(Grid(("Entry", "Amount"), tuple(rows), "This line's history"))
    if for_staff:
        blocks.append(
            Text(f"At most {dollars(history.most_credit(row.pk))} more can be credited on this line.")
        )
    return blocks


def conversation(query: Query) -> list[Block]:
    asked = f"{query.asked_by.get_full_name()}, {long_date(query.asked_on)}"
    blocks: list[Block] = [Heading(f"Query {query.pk}", asked), Text(query.question)]
    if query.answered_on:
        return [*blocks, Note(f"Answered on {long_date(query.answered_on)}: {query.answer}", "good")]
    return [*blocks, Note("This is waiting for an answer.", "warning")]
