from dataclasses import replace

from agencies.core.models.notices import NoticeKind
from agencies.core.quantities.periods import Month, Year
from agencies.models import Agency, Notice, Utility
from shortage.plan.notices.issued import issued_to
from shortage.plan.rules.budgets import within
from shortage.plan.rules.tier2 import monthly_budgets
from shortage.plan.services.allocating import list_in_force, short_of_minimum
from shortage.plan.services.bank import final_years
from shortage.plan.services.books import DroughtBooks, load_books
from shortage.plan.wording import allocating as wording


def allotted(books: DroughtBooks, code: str, revised_from: Month | None = None) -> wording.AllocationInputs:
    utility, year, row = books.utility, books.year, books.allocations[code]
    listed = utility.recall(("share list", year), lambda: list_in_force(utility, year))
    return wording.AllocationInputs(
        plan=books.rationed.plan.name,
        year=year,
        share=books.shares[code],
        authority=str(listed),
        base_year=row.base_year,
        budgets=books.accounts[code].scheduled,
        annual_mgd=books.annual_mgd(code),
        working=books.allocation_working(code),
        budget_due=row.budget_due,
        own=bool(row.own),
        waived=utility.recall(("short", year), lambda: short_of_minimum(books)).get(code),
        revised_from=revised_from,
        budget_dropped=bool(row.dropped and not row.own),
        basis=books.allocation_basis(code),
    )


def _year_of(utility: Utility, subject: str) -> Year:
    return utility.parse_year(subject.partition("-C")[0])


def _gather(utility: Utility, subject: str, agency: Agency) -> wording.AllocationInputs:
    """Gathers the inputs. The subject is the year or, for a revised allocation, that of the change."""
    books = load_books(utility, _year_of(utility, subject))
    changes = {row.subject: row.starts for row in books.rationed.tiers if row.change}
    return allotted(books, agency.code, changes.get(subject))


def _final(utility: Utility, subject: str, agency: Agency) -> wording.AllocationInputs:
    """A revised allocation and the end of the shortage have notices of their own, and outdate no other."""
    year = _year_of(utility, subject)
    sent = issued_to(agency, utility, "final-allocation", year)
    if subject not in sent:
        return _gather(utility, subject, agency)
    then: wording.AllocationInputs = sent[subject].frozen_inputs
    if subject != list(sent)[-1] or year not in utility.recall(final_years, lambda: final_years(utility)):
        return then
    latest, issued_on = load_books(utility, year).rationed.latest, sent[subject].issued_on
    if (
        latest.change
        and latest.subject != subject
        and latest.recorded_on
        and issued_on
        and latest.recorded_on > issued_on
    ):
        return then
    now = _gather(utility, subject, agency)
    to_the_end = [month for month in then.budgets if month <= max(now.budgets)]
    return then if within(then.budgets, to_the_end) == now.budgets else now


def _allocated_again(old: wording.AllocationInputs) -> wording.AllocationInputs | None:
    return replace(old, budgets=monthly_budgets(old.basis)) if old.basis else None


def _still_allocated(notice: Notice) -> list[str]:
    return ["Only the letter is withdrawn. The portal shows the allocation and budgets that apply."]


# The calendar corrects a proposal when a new list or declaration changes it, until the final one replaces it.
PROPOSED = NoticeKind(
    "allocation",
    "Allocation and default schedule",
    "ALL",
    wording.AllocationInputs,
    _gather,
    wording.proposed,
    False,
    withdrawn=_still_allocated,
    recompute=_allocated_again,
)
FINAL = NoticeKind(
    "final-allocation",
    "Final allocation",
    "FIN",
    wording.AllocationInputs,
    _final,
    wording.final,
    correctable=True,
    withdrawn=_still_allocated,
    recompute=_allocated_again,
)
