"""A drought's part of the menu and the home pages."""

from collections.abc import Iterator

from django.urls import reverse

from agencies.core.documents.blocks import Block, Heading, Link, Note
from agencies.core.kept import has_any
from agencies.core.quantities.periods import Month
from agencies.core.web.menu import AgencyPanel, ToDo, leading
from agencies.models import Agency, Utility
from shortage.plan.models import Allocation, Transfer
from shortage.plan.services.bank import final_years, retail_gap
from shortage.plan.services.books import DroughtBooks, load_books
from shortage.plan.services.transfers import to_answer
from shortage.plan.views.overview import ended_notes, group_note
from shortage.plan.wording.accounting import likely_cost, standing


def _under_way(utility: Utility) -> DroughtBooks | None:
    year = utility.this_year()
    return load_books(utility, year) if year in final_years(utility) else None


def drought(agency: Agency) -> AgencyPanel:
    if not has_any(utility := agency.utility, Allocation, Transfer):
        return AgencyPanel()
    tasks = [
        ToDo(f"Accept or decline: {t.deal}", agency.url("shortage:transfer", t.pk))
        for t in to_answer(utility, agency)
    ]
    waiting = Allocation.objects.filter(
        agency=agency, submitted_on=None, final_on=None, budget_due__gte=utility.today()
    )
    tasks += [
        ToDo(
            f"Submit your own budgets for {a.year}, if you wish", agency.url("shortage:budget"), a.budget_due
        )
        for a in waiting
    ]
    if not (books := _under_way(utility)):
        return AgencyPanel(next=tasks)
    more = Link(f"The drought in {books.year}", agency.url("shortage:overview"))
    ended = ended_notes(utility, books.year)
    if agency.code not in books.agencies:
        return AgencyPanel([*ended, group_note(books), more], next=tasks, topic="Drought")
    view = books.accounts[agency.code], books.regime, books.outlooks[agency.code]
    stand = [*ended, *standing(*view, books.balance(agency.code)), more]
    return AgencyPanel(stand, likely_cost(*view), tasks, "Drought", leading(stand))


def drought_for_staff(utility: Utility) -> list[Block]:
    blocks: list[Block] = []
    if books := _under_way(utility):
        page = reverse("admin:shortage_declaration_change", args=[books.rationed.latest.pk])
        blocks += [
            *ended_notes(utility, books.year),
            group_note(books),
            Link("Each customer's position", page),
        ]
        if gap := retail_gap(books):
            blocks += [
                Note(gap, "warning"),
                Link("Enter retail use", utility.admin_url("shortage_retailuse_changelist")),
            ]
    return [Heading("Drought"), *blocks] if blocks else []


def transfers_to_answer(utility: Utility) -> Iterator[ToDo]:
    for each in to_answer(utility, None):
        yield ToDo(
            f"Accept or decline: {each.deal}", reverse("admin:shortage_transfer_change", args=[each.pk])
        )


def for_the_board(utility: Utility, month: Month) -> Iterator[str]:
    year = utility.year_of(month.first)
    if year in final_years(utility) and month in (books := load_books(utility, year)).regime:
        sort = "mandatory" if books.regime[month].mandatory else "voluntary"
        yield f"Rationing was {sort} in {month.name}. By today's records: {group_note(books).text}"
