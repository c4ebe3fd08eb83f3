"""Tier 1 headroom, the purchase order, certifications and appeals."""

from collections.abc import Iterable
from fractions import Fraction
from itertools import accumulate
from typing import Any

from django.http import HttpResponse

from agencies.core.documents.blocks import (
    Block,
    Chart,
    Fact,
    Facts,
    Grid,
    Heading,
    Link,
    Note,
    Row,
    Series,
    Text,
)
from agencies.core.errors import Refused
from agencies.core.quantities.figures import af, dollars, figure, rounded
from agencies.core.quantities.periods import Month, Year, long_date
from agencies.core.quantities.style import cite
from agencies.core.web.pages import Request, action_page, agency_page, bound, page
from agencies.models import Agency
from tariffs.wholesale import clauses
from tariffs.wholesale.forms import AppealForm, CertificationForm
from tariffs.wholesale.models import Appeal, Certification, PurchaseOrder
from tariffs.wholesale.services.claims import submit
from tariffs.wholesale.services.ledger import SalesLedger, last_month
from tariffs.wholesale.services.supply import SupplyAccounts, Tier1Standing, so_far


def standing_now(supply: SupplyAccounts, agency: Agency) -> Tier1Standing:
    return supply.standing(agency, *so_far(Year(agency.utility.today().year, 1), last_month(agency.utility)))


def supply_facts(supply: SupplyAccounts, standing: Tier1Standing, agency: Agency) -> list[Fact]:
    position, row, through = standing.position, standing.order, last_month(agency.utility)
    until = row.last_year if row and not position.accrued else agency.utility.today().year
    hint = f"Of {af(position.maximum, 0)} through {until}"
    facts = [
        Fact(
            "Tier 1 headroom",
            af(position.headroom, 0),
            hint,
            standing.working,
            "" if position.headroom else "warning",
        )
    ]
    if position.above:
        steps = tuple(step for water in position.tier2 for step in water.working)
        hint = f"On the invoice for {position.tier2[-1].billed.name}" + (
            " and earlier" if len({w.billed for w in position.tier2}) > 1 else ""
        )
        facts.append(Fact("Tier 2 water", af(position.above, 0), hint, steps, "warning"))
    if row:
        left = supply.balance(row, through)
        hint = f"Of {af(left.commitment, 0)}, to buy by the end of {row.last_year}"
        facts.append(
            Fact(
                "Remaining commitment",
                af(left.remaining, 0),
                hint,
                left.working,
                "" if left.remaining else "good",
            )
        )
    return facts


def _chart(supply: SupplyAccounts, standing: Tier1Standing, agency: Agency) -> Chart:
    row, position, year = standing.order, standing.position, agency.utility.today().year
    if row:
        spans = {str(n): Year(n, 1).months for n in range(row.order.first_year, row.order.last_year + 1)}
    else:
        spans = {month.name[:3]: (month,) for month in Year(year, 1).months}
    bought = [[standing.purchases[m] for m in months if m in standing.purchases] for months in spans.values()]
    running = accumulate(sum(part, Fraction()) for part in bought)
    series = [
        Series(
            "Purchased so far",
            tuple(rounded(total, 0) if part else None for total, part in zip(running, bought, strict=True)),
        ),
        Series("Tier 1 Maximum", (rounded(position.maximum, 0),) * len(spans), "line"),
    ]
    if row:
        committed = supply.balance(row, last_month(agency.utility)).commitment
        series.append(Series("Commitment", (rounded(committed, 0),) * len(spans), "dashed"))
    summary = f"{af(position.purchased, 0)} purchased against a maximum of {af(position.maximum, 0)}."
    return Chart(f"Purchases in {'the term' if row else year}", "AF", tuple(spans), tuple(series), summary)


def _ended(supply: SupplyAccounts, row: PurchaseOrder) -> Row:
    left = supply.balance(row, Month(row.last_year.starts, 12))
    figures = (figure(value, 0) for value in (left.commitment, left.purchased, left.appealed, left.remaining))
    try:
        bill = supply.final_bill(row)
    except Refused as refusal:
        outcome, working = str(refusal), left.working
    else:
        outcome, working = (
            (dollars(sum(bill.parts.values())), bill.working) if bill else ("None", left.working)
        )
    return Row((f"{row.first_year} to {row.last_year}", *figures, outcome), working)


@agency_page
def supply(request: Request, agency: Agency) -> HttpResponse:
    books = SupplyAccounts(SalesLedger(agency.utility, [agency]))
    standing, orders = standing_now(books, agency), books.orders[agency.pk]
    blocks: list[Block] = [
        Text(
            "Water above your Tier 1 Maximum costs the Tier 2 rate. "
            f"Figures are through {last_month(agency.utility).name}."
        ),
        *(Note(caution, "warning") for caution in standing.cautions),
        Facts(tuple(supply_facts(books, standing, agency))),
        _chart(books, standing, agency),
    ]
    if ended := [row for row in orders if row.last_year.last < agency.utility.today()]:
        headers = "Term", "Commitment (AF)", "Purchased", "Local production", "Unmet", "End-of-term bill"
        blocks += [
            Heading("Earlier purchase orders", cite(clauses.COMMITMENT)),
            Grid(headers, tuple(_ended(books, row) for row in ended), stacked=True),
        ]
    blocks.append(Link("Certify water", agency.url("wholesale:certifications")))
    blocks += [Link("Appeal for local production", agency.url("wholesale:appeals"))] if orders else []
    return page(request, "Tier 1 and purchase order", blocks)


def _claims_page(
    request: Request,
    title: str,
    about: str,
    form: Any,
    headers: Iterable[str],
    rows: Iterable[tuple[Any, tuple[str, ...]]],
) -> HttpResponse:
    def send() -> str:
        return f"Sent for a decision: {submit(form.instance)}."

    listed = tuple(
        Row(
            (
                *cells,
                long_date(claim.received),
                ": ".join(filter(None, [claim.get_status_display(), claim.reason])),
            ),
            url=claim.document.url if claim.document else "",
        )
        for claim, cells in rows
    )
    grid = Grid((*headers, "Received", "Decision"), listed, "Sent so far", "llrll", stacked=True)
    return action_page(request, title, form, send, blocks=[Text(about)], after=[grid], submit="Send")


@agency_page
def certifications(request: Request, agency: Agency) -> HttpResponse:
    today, ledger = agency.utility.today(), SalesLedger(agency.utility, [agency])
    year = today.year + 1 + (today > ledger.cut_off(today.year + 1))
    about = (
        "A certification moves water that was delivered into another program. Once it is accepted, your next "
        f"invoice carries any credit. To count in the fixed charges for {year}, "
        f"it must arrive by {long_date(ledger.cut_off(year))}."
    )
    sent = Certification.objects.filter(agency=agency).select_related("program")
    rows = ((row, (row.month.name, row.program.name, figure(row.af))) for row in sent)
    form = CertificationForm(agency, **bound(request))
    return _claims_page(request, "Certifications", about, form, ("Month", "Certified as", "AF"), rows)


@agency_page
def appeals(request: Request, agency: Agency) -> HttpResponse:
    about = "Each acre-foot from a new local project takes one off a commitment that you have not met."
    sent = Appeal.objects.filter(agency=agency).select_related("order")
    rows = (
        (row, (row.project, f"{row.order.first_year} to {row.order.last_year}", figure(row.af)))
        for row in sent
    )
    form = AppealForm(agency, **bound(request))
    return _claims_page(request, "Local production appeals", about, form, ("Project", "Term", "AF"), rows)
