from agencies.core.models.notices import NoticeKind
from agencies.core.quantities.periods import Month
from agencies.models import Agency, Utility
from shortage.plan.notices.declaring import declaration_named
from shortage.plan.services.allocating import list_in_force, short_of_minimum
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
    )


def _gather(utility: Utility, subject: str, agency: Agency) -> wording.AllocationInputs:
    """The subject is the year or, for a revised allocation, that of the change."""
    declaration = declaration_named(utility, subject) if "-C" in subject else None
    books = load_books(utility, declaration.year if declaration else utility.parse_year(subject))
    return allotted(books, agency.code, declaration.starts if declaration else None)


PROPOSED = NoticeKind(
    "allocation",
    "Allocation and default schedule",
    "ALL",
    wording.AllocationInputs,
    _gather,
    wording.proposed,
    False,
)
FINAL = NoticeKind(
    "final-allocation", "Final allocation", "FIN", wording.AllocationInputs, _gather, wording.final
)
