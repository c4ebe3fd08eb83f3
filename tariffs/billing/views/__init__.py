from dataclasses import astuple, replace
from typing import Any

from django.contrib import messages
from django.core.paginator import Paginator
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect

from agencies.core.access import may
from agencies.core.documents.blocks import Ask, Block, Facts, Grid, Link, Row, Steps
from agencies.core.documents.pdf import render_pdf
from agencies.core.errors import Refused
from agencies.core.quantities.figures import dollars
from agencies.core.quantities.parsing import parse_date
from agencies.core.quantities.periods import long_date
from agencies.core.tables.writer import write_csv
from agencies.core.web.as_seen import block_lines
from agencies.core.web.pages import (
    Request,
    action_page,
    agency_page,
    attempt,
    bound,
    download,
    kept_page,
    page,
)
from agencies.models import Agency
from tariffs.billing.forms import QueryAnswerForm, QueryForm
from tariffs.billing.models import Invoice, InvoiceLine, Query
from tariffs.billing.rules.settlement import AGE_LABELS
from tariffs.billing.services import queries
from tariffs.billing.services.accounts import receivable
from tariffs.billing.services.history import line_history
from tariffs.billing.wording.account import (
    balance_facts,
    conversation,
    history_blocks,
    payment_note,
    payment_states,
    queries_grid,
)
from tariffs.billing.wording.invoice import AMOUNT_DUE, lines_grid


def _invoices(request: Request) -> Any:
    rows = Invoice.objects.restrict(request.user).filter(Invoice.released(), agency=request.agency)
    return rows.select_related("agency__utility")


def _queries(request: Request, **match: object) -> Any:
    rows = Query.objects.restrict(request.user).filter(agency=request.agency, **match)
    return rows.select_related("line", "agency__utility")


@agency_page
@kept_page
def invoices(request: Request, agency: Agency) -> HttpResponse:
    shown = Paginator(_invoices(request), 36).get_page(request.GET.get("page"))
    listed = list(shown)  # before the account, which then has each of them, whatever is issued meanwhile
    account, today = receivable(agency), agency.utility.today()
    states = payment_states(account, today)
    rows = tuple(
        Row(
            (each.month.name, dollars(each.total), states[each.number], long_date(each.due_on), each.number),
            url=each.get_absolute_url(),
        )
        for each in listed
    )
    steps = [("Newer", -1, shown.has_previous()), ("Older", 1, shown.has_next())]
    blocks: list[Block] = [
        balance_facts(account, today),
        Link("Account statement", agency.url("billing:statement")),
        Grid(("Month", "Total", "State", "Due by", "Number"), rows, align="lrlll", stacked=True),
        *(Link(label, f"?page={shown.number + step}") for label, step, exists in steps if exists),
    ]
    asked = _queries(request)[:20]
    return page(request, "Invoices", blocks + ([queries_grid(asked)] if asked else []))


def _as_of_today(block: Block) -> Block:
    """The paper's “Amount due” may have been paid since. The note above it says what is left."""
    if not isinstance(block, Facts):
        return block
    labels = {AMOUNT_DUE: "Invoice total", "Total due": "Total due when issued"}
    facts = (replace(fact, label=labels.get(fact.label, fact.label)) for fact in block.facts)
    return replace(block, facts=tuple(facts))


@agency_page
def invoice(request: Request, agency: Agency, pk: int) -> HttpResponse:
    issued = get_object_or_404(_invoices(request), pk=pk)
    notice = issued.notice
    blocks = [
        payment_note(issued, receivable(agency), agency.utility.today()),
        *(
            [Link("Why it was withdrawn", notice.correction.get_absolute_url())]
            if issued.withdrawn_on
            else []
        ),
        *(Link(label, file.url) for label, file in (("PDF", notice.pdf), ("CSV", notice.csv))),
        *(_as_of_today(block) for block in notice.letter.blocks if not isinstance(block, Link)),
    ]
    asked = _queries(request, line__invoice=issued)
    return page(request, notice.title, blocks + ([queries_grid(asked)] if asked else []))


@agency_page
def line(request: Request, agency: Agency, pk: int) -> HttpResponse:
    """The agency's users ask here, and staff answer the oldest open query."""
    row = get_object_or_404(InvoiceLine, pk=pk, invoice__in=_invoices(request))
    asked, grid = (
        list(_queries(request, line=row).select_related("asked_by").order_by("pk")),
        lines_grid([row.line]),
    )
    is_staff = may(request.user, "change", agency.utility) and not may(request.user, "act", agency)
    answering = is_staff and any(not query.answered_on for query in asked)
    history = queries.history_today(row) if answering else line_history(row)
    blocks: list[Block] = [
        Link(f"Back to {row.invoice}", row.invoice.get_absolute_url()),
        Grid(grid.headers, (Row(grid.rows[0].cells),), stacked=True),
        *([Steps(row.line.working, "Working")] if row.working else []),
        *_deliveries_link(agency, row),
        *history_blocks(row, history, for_staff=answering),
        *(block for query in asked for block in conversation(query)),
    ]
    title = f"Line {row.position} of invoice {row.invoice}"
    if is_staff:
        return _answer_page(request, title, blocks, asked)
    form = QueryForm(**bound(request))

    def send() -> str:
        queries.ask(row, form.cleaned_data["question"], request.user)
        return "Your query has been sent. The answer will come by mail, and appear here."

    return action_page(request, title, form, send, blocks=blocks, submit="Send the query")


def _deliveries_link(agency: Agency, row: InvoiceLine) -> list[Block]:
    if row.kind != "water" or not row.month:
        return []
    year = agency.utility.year_of(row.month.first)
    return [Link(f"Deliveries in {year}", f"{agency.url('agencies:deliveries')}?year={year}")]


def _answer_page(request: Request, title: str, blocks: list[Block], asked: list[Query]) -> HttpResponse:
    """The address names the query, so an answer cannot land on the next one if a colleague was quicker."""
    named = [query for query in asked if str(query.pk) == request.GET.get("query")]
    if not (waiting := named or [query for query in asked if not query.answered_on]):
        return page(request, title, blocks)
    query, form = waiting[0], QueryAnswerForm(**bound(request))
    if attempt(
        form, lambda: queries.answer(query, by=request.user, **form.cleaned_data), block_lines(blocks)
    ):
        messages.success(request, f"The answer has been sent to {request.agency}.")
        return redirect(request.path)
    return page(
        request, title, blocks, form=form, action=f"?query={query.pk}", submit=f"Answer query {query.pk}"
    )


@agency_page
def statement(request: Request, agency: Agency) -> HttpResponse:
    utility, account = agency.utility, receivable(agency)
    today, asked = utility.today(), request.GET.get("year")
    try:
        year = utility.parse_year(asked) if asked else utility.year_of(today)
    except ValueError as error:
        raise Refused(f"The year {error}.") from None
    if typed := request.GET.get("as_of", ""):
        try:
            today = min(today, parse_date(typed))
        except ValueError as error:
            raise Refused(f"The day {error}.") from None
        year = utility.year_of(today)
    if year.first > today:
        raise Refused(f"{year} has not begun.")
    last, name = min(today, year.last), f"statement-{agency.code}-{year}"
    entries, form = account.statement(year.first, last), request.GET.get("format")
    if form == "csv":
        header = ("date", "reference", "description", "amount", "balance")
        return download(f"{name}.csv", write_csv([header, *map(astuple, entries)]))
    rows = [
        Row(
            (
                long_date(e.on),
                e.description,
                e.reference,
                dollars(e.amount) if e.amount else "",
                dollars(e.balance),
            )
        )
        for e in entries
    ]
    rows.append(Row((long_date(last), "Balance", "", "", dollars(entries[-1].balance)), total=True))
    ageing = account.ageing(last)
    ages = tuple(Row((label, dollars(ageing[age]))) for age, label in AGE_LABELS.items())
    blocks: list[Block] = [
        balance_facts(account, last),
        Grid(
            ("Date", "Description", "Reference", "Amount", "Balance"),
            tuple(rows),
            align="lllrr",
            stacked=True,
        ),
        Grid(("Past the due date by", "Amount"), ages, "Unpaid invoices"),
    ]
    title = f"Account statement, {year}"
    if form == "pdf":
        return download(f"{name}.pdf", render_pdf(utility, f"{title}: {agency}", blocks))
    years = sorted({utility.year_of(bill.issued) for bill in account.bills} - {year}, reverse=True)
    links = [Link(each.upper(), f"?as_of={last}&format={each}") for each in ("pdf", "csv")]
    ask = Ask(request.path, "as_of", "As of", value=str(last))
    return page(request, title, [ask, *links, *(Link(str(y), f"?year={y}") for y in years), *blocks])
