"""The bank statement that goes with each invoice during a shortage (§3.1, §4.2)."""

from functools import cache, partial

from agencies.core.documents.blocks import Block, Heading
from agencies.core.quantities.periods import Month
from agencies.core.quantities.style import cite
from agencies.models import Agency, Utility
from shortage.plan import clauses
from shortage.plan.notices.accounting import stated_in
from shortage.plan.services.bank import final_years
from shortage.plan.services.books import load_books
from shortage.plan.wording.accounting import statement_summary
from tariffs.billing.services.sources import Enclosure


def bank_statements(utility: Utility) -> Enclosure | None:
    years, books_of = final_years(utility), cache(partial(load_books, utility))

    def statement(agency: Agency, month: Month) -> list[Block]:
        year = utility.year_of(month.first)
        books = books_of(year) if year in years else None
        if not books or month not in books.regime or agency.code not in books.agencies:
            return []
        cited = cite(clauses.ACCOUNTS, clauses.STATEMENT)
        heading = Heading("Water bank statement", f"{books.rationed.plan.name} {cited}".strip())
        return [heading, *statement_summary(stated_in(books, month, agency))]

    return statement if years else None
