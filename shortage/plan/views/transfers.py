from contextlib import suppress

from django import forms
from django.db.models import Q
from django.http import HttpResponse
from django.shortcuts import get_object_or_404

from agencies.core.documents.blocks import Block, Fact, Facts, Grid, Heading, Note, Row, Text
from agencies.core.errors import Refused
from agencies.core.quantities.figures import at_most, ccf, dollars, in_unit, unit_name
from agencies.core.quantities.periods import long_date
from agencies.core.quantities.style import aside, cite
from agencies.core.web.pages import Request, action_page, agency_page, bound, page
from agencies.models import Agency, Utility
from shortage.plan import clauses
from shortage.plan.forms import PostForm, TransferForm
from shortage.plan.models import Post, Transfer
from shortage.plan.rules.budgets import total
from shortage.plan.services import transfers as service
from shortage.plan.services.sending import wake_calendar
from shortage.plan.views.sections import awaiting, sections
from shortage.plan.wording.transferring import cut_back


def can_give(utility: Utility, party: Agency | None) -> list[Block]:
    """Raises Refused outside a shortage."""
    day = service.effective_day(utility)
    holdings = service.holdings_of(service.open_books(utility, day, party), party, day)
    facts = (
        Fact("Banked water free to give", ccf(at_most(holdings.banked), 2), "after pending transfers"),
        Fact(
            "Allocation free to give",
            ccf(at_most(holdings.allocation), 2),
            "in the months ahead, less any debit",
        ),
        Fact("If accepted today", long_date(day), "is when it takes effect"),
    )
    return [Facts(facts)]


def transfer_blocks(transfer: Transfer) -> list[Block]:
    events = {
        f"Proposed by {transfer.proposer or transfer.utility}": transfer.proposed_on,
        "Accepted, and the supplier told": transfer.accepted_on,
        "Takes effect": transfer.effective_on if transfer.status != Transfer.Status.LAPSED else None,
        f"Extraordinary costs of {dollars(transfer.costs or 0)}, split equally": transfer.costs_noticed_on,
    }
    waits = transfer.status == Transfer.Status.PROPOSED
    months = service.months_in_effect(transfer)
    moved = tuple(Row((month.name, in_unit(volume))) for month, volume in months.items())
    cut = transfer.deal.volume - total(months) if months else None
    credited = transfer.has_lapsed and transfer.costs
    return [
        Note(f"{transfer.get_status_display()}: {transfer.deal}{aside(transfer.deal.clause)}."),
        *([Text(f"It waits for the answer of {transfer.answerer or transfer.utility}.")] if waits else []),
        *([Note(cut_back(transfer.deal, cut), "warning")] if cut else []),
        *([Text("Since it has lapsed, its extraordinary costs are not charged.")] if credited else []),
        *([Text(f"Note: {transfer.note}")] if transfer.note else []),
        Grid(
            ("Event", "Date"),
            tuple(Row((name, long_date(day))) for name, day in events.items() if day),
            align="l",
        ),
        *([Grid(("Month", unit_name()), moved, "Moved between the parties' budgets")] if moved else []),
    ]


def _theirs(agency: Agency) -> Q:
    whose = Q(giver=agency) | Q(receiver=agency) if agency.is_customer else ~Q(accepted_on=None)
    return whose & Q(utility=agency.utility)


@agency_page
def transfers(request: Request, agency: Agency) -> HttpResponse:
    utility, rows = agency.utility, []
    for each in (
        Transfer.objects.restrict(request.user)
        .filter(_theirs(agency))
        .select_related("giver", "receiver", "utility")
    ):
        deal, state = each.deal, each.get_status_display()
        cells = (str(each), deal.giver, deal.receiver, each.get_water_display(), state, in_unit(deal.volume))
        rows.append(Row(cells, url=agency.url("shortage:transfer", each.pk)))
    listed: list[Block] = [
        Grid(
            ("Transfer", "From", "To", "Water", "State", unit_name()),
            tuple(rows),
            align="lllllr",
            stacked=True,
        )
    ]
    top = [*sections(agency, "transfers"), *awaiting(agency)]
    if not agency.is_customer:
        return page(request, "Transfers", [*top, *listed])
    try:
        blocks = [
            *top,
            *can_give(utility, agency),
            Heading("Propose a transfer", cite(clauses.ALLOCATION_TRANSFER, clauses.BANK_TRANSFER)),
        ]
    except Refused as refusal:
        return page(request, "Transfers", [*top, Note(str(refusal), "warning"), *listed])
    form = TransferForm(
        utility, agency, initial=TransferForm.answering(utility, request.GET.get("post")), **bound(request)
    )

    def propose() -> str:
        transfer = service.propose_transfer(utility, agency, **form.terms())
        return f"{transfer} is proposed. {transfer.answerer or utility} has been asked to accept it."

    after = [Heading("Your transfers"), *listed]
    return action_page(request, "Transfers", form, propose, blocks=blocks, after=after, submit="Propose")


class TransferAnswerForm(forms.Form):
    answer = forms.ChoiceField(
        choices=[("accept", "Accept"), ("decline", "Decline")], widget=forms.RadioSelect
    )


@agency_page
def transfer(request: Request, agency: Agency, pk: int) -> HttpResponse:
    row = get_object_or_404(Transfer.objects.restrict(request.user).filter(_theirs(agency)), pk=pk)
    blocks = [*sections(agency), *transfer_blocks(row)]
    if not agency.is_customer or (row.status != Transfer.Status.PROPOSED and request.method != "POST"):
        return page(request, str(row), blocks)
    own = row.proposer == agency
    if not own and row.giver == agency:
        with suppress(Refused):  # Outside a shortage, accepting says so.
            blocks += can_give(agency.utility, agency)
    form = (forms.Form if own else TransferAnswerForm)(**bound(request))

    def answer() -> str:
        if form.cleaned_data.get("answer") != "accept":
            service.drop_transfer(row, agency)
        else:
            service.accept_transfer(row, agency)
            wake_calendar()
        return f"{row} is {row.status}."

    return action_page(
        request, str(row), form, answer, blocks=blocks, submit="Withdraw" if own else "Send the answer"
    )


@agency_page
def board(request: Request, agency: Agency) -> HttpResponse:
    utility, posts = agency.utility, list(service.open_posts(agency.utility))

    def row(post: Post) -> Row:
        url = f"{agency.url('shortage:transfers')}?post={post.pk}" if agency.is_customer else ""
        who = f"{post.agency or utility}{' (yours)' * (post.agency == agency)}"
        cells = (who, post.get_water_display(), post.note, long_date(post.posted_on), in_unit(post.volume))
        return Row(cells, url=agency.url("shortage:post", post.pk) if post.agency == agency else url)

    blocks: list[Block] = [
        *sections(agency, "board"),
        Text(
            "Every agency sees this board. A post binds nobody. Choose its agency's name to start a transfer."
        ),
    ]
    for side, caption in Post.Side.choices:
        rows = tuple(row(post) for post in posts if post.side == side)
        blocks.append(
            Grid(("Agency", "Water", "Note", "Posted", unit_name()), rows, caption, "llllr", stacked=True)
        )
    if not agency.is_customer:
        return page(request, "Water board", blocks)
    form = PostForm(**bound(request))

    def add() -> str:
        return f"Posted: {service.post_water(utility, agency, **form.cleaned_data)}."

    return action_page(
        request, "Water board", form, add, blocks=[*blocks, Heading("Post water")], submit="Post"
    )


@agency_page
def post(request: Request, agency: Agency, pk: int) -> HttpResponse:
    row = get_object_or_404(Post, agency=agency, pk=pk)

    def close() -> str:
        service.close_post(row)
        return "The post is taken down."

    form, then = forms.Form(**bound(request)), agency.url("shortage:board")
    blocks = [Note(f"{row}. {row.note}")]
    return action_page(
        request, "Your post", form, close, then=then, blocks=blocks, submit="Take it down", cancel=then
    )
