from dataclasses import replace

from agencies.core.errors import Missing, Refused
from agencies.core.models.notices import NoticeKind
from agencies.core.quantities.figures import dollars
from agencies.core.quantities.parsing import parse_month
from agencies.core.quantities.periods import Month, Year
from agencies.models import Agency, Notice, Utility
from shortage.plan.rules.excess_use import reworked
from shortage.plan.rules.monitoring import indicated_again, known_by
from shortage.plan.services.bank import final_years
from shortage.plan.services.books import DroughtBooks, load_books
from shortage.plan.wording import accounting as wording
from tariffs.billing.services.charges import post_charge


def final_books(utility: Utility, year: Year) -> DroughtBooks:
    books = load_books(utility, year)
    if not books.is_final:
        raise Missing(f"The allocations for {year} are not final yet.")
    return books


def stated(utility: Utility, month: Month, agency: Agency) -> wording.StatementInputs:
    return stated_in(final_books(utility, utility.year_of(month.first)), month, agency)


def stated_in(books: DroughtBooks, month: Month, agency: Agency) -> wording.StatementInputs:
    if month not in books.regime or agency.code not in books.agencies:
        raise Refused(f"{agency} had no allocation in {month.name}.")
    if gaps := books.gaps(month, agency.code):
        raise Missing(*gaps)
    due = books.indicated(month)
    account = known_by(books.accounts[agency.code], month)
    is_last = bool(books.rationed.ending) and month == books.rationed.months[-1]
    plan = books.rationed.plan.name
    return wording.StatementInputs(plan, month, account, books.regime, due[agency.code], is_last)


def _statement(utility: Utility, subject: str, agency: Agency) -> wording.StatementInputs:
    return stated(utility, parse_month(subject), agency)


def _reconciled(utility: Utility, subject: str, agency: Agency) -> wording.ReconciliationInputs:
    books = final_books(utility, utility.parse_year(subject))
    line, account = books.settlement.lines[agency.code], books.accounts[agency.code]
    if line.charge is None:
        raise Missing(
            f"The excess use of {books.year} cannot be priced: there is {line.working[-1].calculation}."
        )
    plan = books.rationed.plan.name
    return wording.ReconciliationInputs(plan, books.year, account, books.regime, line, books.settlement.group)


def _charge(notice: Notice) -> None:
    """A corrected notice posts the difference."""
    assert notice.agency
    line = notice.frozen_inputs.line
    post_charge(
        notice.agency,
        "excess-use",
        notice.subject,
        f"Excess use in {notice.subject}",
        line.charge,
        line.working,
    )


def _credit(notice: Notice) -> list[str]:
    assert notice.agency
    credit = post_charge(notice.agency, "excess-use", notice.subject, f"Excess use in {notice.subject}", 0)
    return [f"The charge of {dollars(-credit.amount)} is credited on your next invoice."] if credit else []


def _audience(utility: Utility, year: Year) -> list[Agency]:
    return list(load_books(utility, year).agencies.values()) if year in final_years(utility) else []


STATEMENT = NoticeKind(
    "bank-statement",
    "Water bank statement",
    "WB",
    wording.StatementInputs,
    _statement,
    wording.statement,
    False,
    correctable=True,
    withdrawn=lambda notice: ["The portal shows your water bank account as it stands."],
    recompute=lambda old: replace(old, due=indicated_again(old.due, old.account, old.regime, old.month)),
)
RECONCILIATION = NoticeKind(
    "excess-use",
    "Reconciliation of excess use",
    "EU",
    wording.ReconciliationInputs,
    _reconciled,
    wording.reconciliation,
    correctable=True,
    audience=_audience,
    issued=_charge,
    withdrawn=_credit,
    recompute=lambda old: replace(old, line=reworked(old.line, old.account, old.regime, old.group)),
)
