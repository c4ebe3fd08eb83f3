from decimal import Decimal
from typing import Any

from django.http import Http404, HttpResponse

from agencies.core.documents.blocks import Block, Grid, Link, Note, Row, Text
from agencies.core.errors import Refused
from agencies.core.quantities.figures import ccf, unit_figure, unit_name
from agencies.core.quantities.periods import Year, long_date
from agencies.core.quantities.style import aside
from agencies.core.web.pages import Request, action_page, agency_page, bound, page
from agencies.models import Agency, Utility
from shortage.plan import clauses
from shortage.plan.forms import BudgetForm, SharesForm
from shortage.plan.models import Allocation, Share, ShareList
from shortage.plan.notices.allocating import allotted
from shortage.plan.rules.budgets import Monthly, total
from shortage.plan.rules.tier2 import written
from shortage.plan.services.allocating import (
    budgets_to_edit,
    default_budgets,
    list_in_force,
    starting_shares,
    submit_budget,
    submit_shares,
)
from shortage.plan.services.bank import final_years
from shortage.plan.services.books import load_books
from shortage.plan.services.sending import wake_calendar
from shortage.plan.terms import declared_years
from shortage.plan.views.sections import sections, year_asked
from shortage.plan.wording.allocating import BUDGET_DROPPED, allocation_blocks

TOTALLED = "shortage/totalled.html"
SHARES_PAGE: dict[str, Any] = {
    "target": "100",
    "unit": "%",
    "legend": "Shares, in percent",
    "submit": "Submit the shares",
}


def budget_page(default: Monthly) -> dict[str, Any]:
    return {
        "target": f"{unit_figure(total(default), 2):f}",
        "unit": f" {unit_name()}",
        "legend": f"Budgets, in {unit_name()}",
        "submit": "Submit the budgets",
        "balances": True,
    }


def shares_to_edit(utility: Utility, year: Year, from_purchases: bool) -> tuple[dict[str, Decimal], Block]:
    """Returns what the form starts with, and the block that says so or offers a starting point."""
    if from_purchases:
        shares, label = starting_shares(utility, year)
        return shares, Note(f"These are {label}.", "warning")
    rows = Share.objects.filter(utility=utility, year=year).values_list("agency__code", "percent")
    return dict(rows), Link("Start from three-year average purchases", "?start=purchases")


def budgets_at_stake(utility: Utility, year: Year) -> list[Block]:
    rows = Allocation.objects.filter(utility=utility, year=year, submitted_on__isnull=False)
    if not (count := rows.count()):
        return []
    warning = (
        f"{count} of the customers submitted their own budgets. A customer whose allocation changes loses "
        "them, is told so, and gets the full time to submit again."
    )
    return [Note(warning, "warning")]


@agency_page
def shares(request: Request, agency: Agency) -> HttpResponse:
    utility = agency.utility
    if agency.is_customer:
        raise Http404
    if not (years := declared_years(utility)):
        raise Refused(f"Shares are submitted once a shortage has been declared{aside(clauses.TIER2)}.")
    year, blocks = years[-1], sections(agency, "shares")
    title, listed = f"Tier 2 shares, {year}", list_in_force(utility, year)
    if listed:
        blocks.append(Note(f"In force: {str(listed).replace('The', 'the', 1)}.", "good"))
        blocks += [Link("The signed list", listed.document.url)] if listed.document else []
    if year in final_years(utility):
        rows = (
            Share.objects.restrict(request.user).filter(utility=utility, year=year).select_related("agency")
        )
        grid = Grid(
            ("Customer", "Share"), tuple(Row((row.agency.name, written(row.percent))) for row in rows)
        )
        return page(request, title, [*blocks, Text("The allocations are final."), grid])
    from_purchases = "start" in request.GET
    start, about = shares_to_edit(utility, year, from_purchases)
    form = SharesForm(utility, year, start if listed or from_purchases else {}, **bound(request))

    def submit() -> str:
        submit_shares(
            utility,
            year,
            form.percents(),
            ShareList.Source.ASSOCIATION,
            document=form.cleaned_data["document"],
        )
        wake_calendar()
        return f"The shares for {year} are submitted."

    blocks += [
        Text(
            "Give each customer's share of the wholesale allocation, and attach the signed "
            f"list{aside(clauses.TIER2)}."
        ),
        *budgets_at_stake(utility, year),
        about,
    ]
    return action_page(request, title, form, submit, blocks=blocks, template=TOTALLED, **SHARES_PAGE)


@agency_page
def budget(request: Request, agency: Agency) -> HttpResponse:
    utility = agency.utility
    rows, year = Allocation.objects.filter(agency=agency), year_asked(request, agency)
    others = sections(agency, "budget", year)
    if not (allocation := (rows.filter(year=year) if year else rows).first()):
        return page(request, "Monthly budgets", [*others, Note("No allocation has been sent to you.")])
    title, due, default = (
        f"Monthly budgets, {allocation.year}",
        long_date(allocation.budget_due),
        default_budgets(allocation),
    )
    if request.method != "POST" and (allocation.final_on or utility.today() > allocation.budget_due):
        schedule = "Your own schedule" if allocation.own else "Default schedule"
        shown = allocation_blocks(allotted(load_books(utility, allocation.year), agency.code), schedule)
        closed = Text(f"Own budgets were due by {due}. These figures are before any transfers.")
        return page(request, title, [*others, closed, *shown])
    form = BudgetForm(agency, budgets_to_edit(allocation, default), **bound(request))

    def submit() -> str:
        submit_budget(allocation, form.budgets(), request.user)
        return f"Your budgets are submitted. You can change them until {due}."

    blocks: list[Block] = [
        *others,
        Text(
            f"Your allocation is {ccf(total(default), 2)}. Until {due} you may spread it over the months as "
            f"suits you. If you submit nothing, the default schedule applies{aside(clauses.BUDGETS)}."
        ),
    ]
    if allocation.submitted_on:
        blocks.append(
            Note(f"Below are the budgets that you submitted on {long_date(allocation.submitted_on)}.")
        )
    elif allocation.dropped:
        scaled = "Below they are scaled to the new total, and they apply only if you submit them."
        blocks.append(Note(f"{BUDGET_DROPPED} {scaled}", "warning"))
    then = request.get_full_path()
    return action_page(
        request, title, form, submit, then=then, blocks=blocks, template=TOTALLED, **budget_page(default)
    )
