from decimal import Decimal

from django.core.paginator import Paginator
from django.http import Http404, HttpResponse

from agencies.core.documents.blocks import Block, Fact, Facts, Grid, Heading, Link, Note, Row, Text
from agencies.core.errors import Missing
from agencies.core.quantities.figures import ccf, in_unit, unit_name
from agencies.core.quantities.parsing import parse_month
from agencies.core.quantities.periods import Year, long_date
from agencies.core.quantities.style import aside, cite
from agencies.core.web.pages import Request, agency_page, kept_page, page
from agencies.models import Agency, Notice, Utility
from shortage.plan import clauses
from shortage.plan.models import BankEntry, BankLimit
from shortage.plan.notices.accounting import STATEMENT, stated
from shortage.plan.notices.declaring import as_declared, as_ended
from shortage.plan.services.books import DroughtBooks, load_books
from shortage.plan.services.supply import declared, end_of_shortage, ending_of, year_in_view
from shortage.plan.terms import declared_years
from shortage.plan.views.sections import awaiting, sections, year_asked
from shortage.plan.wording import accounting, declaring


def proposed_books(agency: Agency, year: Year) -> DroughtBooks | None:
    """Returns the year's books, once its allocations have gone out and the agency has a part in them."""
    try:
        books = load_books(agency.utility, year)
    except Missing:
        return None
    return books if books.allocations and (agency.code in books.agencies or not agency.is_customer) else None


def ended_notes(utility: Utility, year: Year) -> list[Block]:
    ending = end_of_shortage(utility, year)
    return [declaring.ended_note(as_ended(ending))] if ending else []


def group_blocks(books: DroughtBooks, *, members_only: bool) -> list[Block]:
    """Returns every customer's position, for the association and for staff."""
    rows = []
    for code, agency in books.agencies.items():
        line, bank = books.outlooks[code].line, books.balance(code)
        figures = (in_unit(volume, 0) for volume in (line.allocation, bank, line.purchased, line.excess))
        url = f"{agency.url('shortage:overview')}?year={books.year}"
        rows += [Row((agency.name, *figures, accounting.priced(line.charge)), url=url)] * (
            agency.member or not members_only
        )
    ahead = any(account.missing for account in books.customers)
    headers = (
        "Customer",
        "Allocation",
        "Bank",
        "Forecast" if ahead else "Bought",
        "Excess",
        "Likely charge" if ahead else "Charge",
    )
    caption = f"In {unit_name()}, at the end of the supply year" + "; the bank as it stands" * ahead
    return [group_note(books), Grid(headers, tuple(rows), caption, stacked=True)]


def group_note(books: DroughtBooks) -> Note:
    group = next(iter(books.outlooks.values())).group
    verb = "are forecast to buy" if any(account.missing for account in books.customers) else "bought"
    return Note(accounting.group_position(group, verb), "warning" if group.excess else "good")


def _customer(agency: Agency, books: DroughtBooks) -> list[Block]:
    account, ahead = books.accounts[agency.code], books.outlooks[agency.code]
    links = {month: agency.url("shortage:statement", month) for month in account.use}
    return [
        *accounting.standing(account, books.regime, ahead, books.balance(agency.code)),
        Heading("What it may cost" if account.missing else "What it cost", cite(clauses.EXCESS_USE)),
        *accounting.likely_cost(account, books.regime, ahead),
        Heading("Budgets and statements", cite(clauses.BUDGETS, clauses.BANK)),
        accounting.months_grid(account, books.regime, books.year.months[-1], links),
    ]


@agency_page
@kept_page
def overview(request: Request, agency: Agency) -> HttpResponse:
    utility = agency.utility
    years = {str(year): year for year in declared_years(utility)}
    if not years:
        return page(request, "Drought", [Note("No shortage has been declared.", "good")])
    asked = year_asked(request, agency)
    year = asked or year_in_view(utility)
    rows = [as_declared(row) for row in declared(utility).filter(year=year).order_by("change")]
    blocks: list[Block] = [Text(" ".join(declaring.declaration(row).summary for row in rows))]
    blocks += ended_notes(utility, year)
    limits = BankLimit.objects.filter(utility=utility, from_month__range=(year.months[0], year.months[-1]))
    blocks += [Note(f"{limit}{aside(clauses.BANK_LIMIT)}.") for limit in limits.reverse()]
    if (latest := max(years.values())) > year and not ending_of(utility, year):
        blocks += [
            Note(f"A shortage has also been declared for {latest}."),
            Link(f"See {latest}", f"?year={latest}"),
        ]
    blocks += [*sections(agency, "overview", asked), *awaiting(agency)]
    if not (books := proposed_books(agency, year)):
        blocks.append(Note("The allocations have not gone out yet."))
    else:
        blocks += _customer(agency, books) if agency.is_customer else group_blocks(books, members_only=True)
    blocks += [Heading("The declaration", cite(clauses.DECLARATION)), *declaring.declaration_blocks(rows[-1])]
    blocks += [Link(f"Shortage of {name}", f"?year={name}") for name, other in years.items() if other != year]
    return page(request, f"Drought, {year}", blocks)


@agency_page
def statement(request: Request, agency: Agency, month: str) -> HttpResponse:
    try:
        wanted = parse_month(month)
    except ValueError:
        raise Http404 from None
    with agency.utility.remembering():
        letter = accounting.statement(stated(agency.utility, wanted, agency))
    notices = Notice.objects.restrict(request.user).exclude(issued_on=None)
    mailed = notices.filter(agency=agency, kind=STATEMENT.name, subject=str(wanted)).order_by("pk").last()
    source: list[Block] = [Note("This is worked out from today's records.")]
    source += [Link("The statement as it was mailed", mailed.get_absolute_url())] if mailed else []
    others = sections(agency, year=agency.utility.year_of(wanted.first))
    return page(request, letter.title, [*others, *letter.blocks, *source])


@agency_page
def bank(request: Request, agency: Agency) -> HttpResponse:
    balance, rows = Decimal(), []
    for entry in BankEntry.objects.filter(agency=agency).order_by("pk"):
        balance += entry.volume
        rows.append(
            Row(
                (
                    str(entry),
                    entry.detail,
                    long_date(entry.posted_on),
                    in_unit(entry.volume),
                    in_unit(balance),
                )
            )
        )
    shown = Paginator(rows[::-1], 50).get_page(request.GET.get("page"))
    return page(
        request,
        "Water bank",
        [
            *sections(agency, "bank"),
            Facts((Fact("Balance", ccf(balance, 2), "in debit" if balance < 0 else "in credit"),)),
            Text(
                "Entries are only ever added. A corrected delivery shows as a correcting "
                f"entry{aside(clauses.BANK)}."
            ),
            Grid(
                ("Entry", "Detail", "Posted", unit_name(), "Balance"),
                tuple(shown),
                align="lllrr",
                stacked=True,
            ),
            *([Link("Newer", f"?page={shown.number - 1}")] if shown.has_previous() else []),
            *([Link("Older", f"?page={shown.number + 1}")] if shown.has_next() else []),
        ],
    )
