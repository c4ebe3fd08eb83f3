"""What each verb shows before it is confirmed: the figures that it sends, and the water or money it moves."""

from copy import copy
from fractions import Fraction

from agencies.core.documents.blocks import Block, Fact, Facts, Grid, Note, Row, Text
from agencies.core.quantities.figures import dollars, in_unit, mgd, number, unit_name
from agencies.core.quantities.periods import name_months
from agencies.models import Notice, Utility
from shortage.plan.models import Declaration, Ending, Estimate
from shortage.plan.notices.accounting import RECONCILIATION, final_books
from shortage.plan.notices.declaring import as_declared, estimated
from shortage.plan.rules.budgets import total
from shortage.plan.rules.tier2 import written
from shortage.plan.services import correcting, declaring
from shortage.plan.services.allocating import outdated, short_of_minimum
from shortage.plan.services.bank import all_unposted, final_years
from shortage.plan.services.books import load_books
from shortage.plan.services.supply import open_year
from shortage.plan.wording import declaring as wording
from shortage.plan.wording.accounting import group_position, priced

CORRECTING = (
    "The bank gets correcting entries, dated today. Every agency gets a corrected notice with your reason. "
    "Allocations, statements and reconciliations that change are corrected or withdrawn, with their charges. "
    "A transfer for months that are no longer rationed lapses."
)


def estimate_to_send(estimate: Estimate) -> list[Block]:
    when = "The calendar sends it on its day."
    when = (
        "It has gone out, so anything that has changed goes as a correction." if estimate.issued_on else when
    )
    return [Note(when), *wording.estimate_blocks(estimated(estimate))]


def draft_terms(draft: Declaration) -> list[Block]:
    """The terms of a draft, as if it were adopted today."""
    row = copy(draft)
    row.from_month = declaring.month_offered(draft)
    facts = (
        Fact("First month", row.starts.name, "no earlier month is rationed on these terms"),
        Fact("Response", row.get_response_display()),
    )
    return [Facts(facts), *wording.declaration_blocks(as_declared(row))]


def to_declare(draft: Declaration) -> list[Block]:
    return [Note("Its figures are then fixed, and every agency gets a notice."), *draft_terms(draft)]


def split_to_agree(row: Declaration) -> list[Block]:
    first = declaring.split_applies_from(row)
    late = f"The change was declared from {row.starts.name}, but months that have passed keep their budgets."
    return [
        Note("The split is then fixed, and every agency gets a notice."),
        *([Note(late, "warning")] if first != row.starts else []),
        Facts((Fact("First month", first.name, "under the agreed split"),)),
        wording.supply_facts(row.supply),
    ]


def allocations_to_send(row: Declaration, *, final: bool) -> list[Block]:
    books = load_books(row.utility, row.year)
    stale, short, rows = outdated(books), short_of_minimum(books), []
    for code, agency in books.agencies.items():
        schedule = "Default"
        if (proposed := books.allocations.get(code)) and proposed.own:
            schedule = "Default: its own is dropped" if code in stale else "Its own"
        waiver = mgd(short[code]) if code in short else ""
        volume = in_unit(total(books.accounts[code].scheduled))
        rows.append(Row((agency.name, schedule, written(books.shares[code]), volume, waiver)))
    whole = sum((total(account.scheduled) for account in books.customers), Fraction())
    rows.append(Row(("Total", "", written(books.all_shares), in_unit(whole), ""), total=True))
    headers = ("Customer", "Schedule", "Share", f"Allocation, {unit_name()}", "Minimum to waive")
    about = "The calendar does this in its window. It starts the time for own budgets."
    return [
        Note("The calendar does this on its day. The shares are then fixed." if final else about),
        Grid(headers, tuple(rows), name_months(books.rationed.months), "ll", stacked=True),
    ]


def charges_to_send(row: Declaration) -> list[Block]:
    books = final_books(row.utility, row.year)
    notices = Notice.objects.filter(Notice.released(), kind=RECONCILIATION.name, subject=str(row.year))
    sent = set(notices.filter(utility=row.utility, correction=None).values_list("agency__code", flat=True))
    lines = {code: line for code, line in books.settlement.lines.items() if code not in sent}
    rows = [
        Row(
            (
                books.agencies[code].name,
                *map(number, (line.allocation, line.purchased, line.chargeable)),
                priced(line.charge),
            ),
            line.working,
        )
        for code, line in lines.items()
    ]
    rows.append(
        Row(("Total", "", "", "", dollars(sum(line.charge or 0 for line in lines.values()))), total=True)
    )
    earlier = "A customer whose reconciliation is in force is left out. Correct that under Notices."
    return [
        Note("The calendar does this after the year. Each charge goes on the next invoice."),
        Text(group_position(books.settlement.group, "bought")),
        *([Text(earlier)] if sent else []),
        Grid(
            ("Customer", "Allocation", "Purchased", "Chargeable", "Charge"),
            tuple(rows),
            f"In {unit_name()}",
            stacked=True,
        ),
    ]


def credits_to_zero(utility: Utility) -> list[Block]:
    year, today = open_year(utility), utility.today()
    assert year
    earliest = declaring.first_open_end(utility, today, year)
    blocks: list[Block] = [
        Note("Bank credits are set to zero after the last month, and every agency gets a notice."),
        Facts((Fact("Earliest last month", earliest.name, "for a resolution adopted today"),)),
    ]
    if years := [each for each in declaring.years_up_to(utility, year) if each in final_years(utility)]:
        books = load_books(utility, years[-1])
        rows = tuple(
            Row((str(books.agencies.get(party, utility)), in_unit(books.balance(party))))
            for party in books.accounts
            if books.balance(party) > 0
        )
        blocks += [Grid(("Account", unit_name()), rows, "Credits in the bank today")] if rows else []
    return blocks


def month_to_correct(row: Declaration | Ending) -> list[Block]:
    if isinstance(row, Declaration):
        fact, (earliest, latest) = Fact("First month", row.starts.name), correcting.first_months(row)
    else:
        fact, (earliest, latest) = Fact("Last month", row.last_month.name), correcting.last_months(row)
    facts = (fact, Fact("Earliest possible", earliest.name), Fact("Latest possible", latest.name))
    return [Facts(facts), Note(CORRECTING, "warning")]


def moves_made(row: Declaration | Ending) -> list[Block]:
    """The record of each move of its month, with who made it."""
    notes: list[Block] = []
    for move in row.moves.all():
        user = move.history.earliest().history_user
        notes.append(Note(f"{move} Entered by {user}." if user else str(move)))
    return notes


def entries_to_post(utility: Utility) -> list[Block]:
    names = {agency.pk: agency.name for agency in utility.customers()}
    entries = all_unposted(utility)
    rows = tuple(Row((names.get(e.agency_id or 0, utility.name), str(e), in_unit(e.volume))) for e in entries)
    if not rows:
        return [Note("The bank agrees with today's records.", "good")]
    return [
        Note("The calendar does this within minutes."),
        Grid(("Account", "Entry", unit_name()), rows, align="ll"),
    ]
