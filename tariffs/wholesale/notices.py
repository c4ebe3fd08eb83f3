from collections.abc import Iterable

from agencies.core.documents.rule_calls import joined
from agencies.core.errors import Missing
from agencies.core.models.notices import NoticeKind
from agencies.core.quantities.periods import Year
from agencies.models import Agency, Notice, StepRule, Utility
from tariffs.wholesale.models import Assessment, ChargeKind, PaymentChoice, StandbyLevy
from tariffs.wholesale.services.assessments import (
    CHOICE_STEP,
    assessed,
    due_in,
    fiscal_year_near,
    levied,
    take_back,
)
from tariffs.wholesale.wording.notices import Statement, YearlyCharges, compose_charges, compose_statement


def gather_charges(utility: Utility, subject: str, agency: Agency) -> YearlyCharges:
    fiscal, choices = utility.parse_year(subject), list(PaymentChoice.objects.filter(agency=agency))
    charges, calls = [], []
    for charge, year in due_in(levied(utility), fiscal).items():
        if not (row := Assessment.objects.filter(agency=agency, charge=charge, year=year).first()):
            raise Missing(f"{agency}'s {ChargeKind(charge).label} for {year} is not assessed.")
        charges.append(assessed(row, choices))
        calls.append(row.calls)
    if not charges:
        raise Missing(f"No annual charge is entered for {fiscal}.")
    deadlines = StepRule.objects.get(utility=utility, kind=CHOICE_STEP).yearly(fiscal.first, fiscal.first)
    choose_by = next(day for day in deadlines if fiscal_year_near(utility, day) == fiscal)
    return YearlyCharges(fiscal, tuple(charges), choose_by, joined(calls))


def gather_statement(utility: Utility, subject: str, agency: Agency) -> Statement:
    year = utility.parse_year(subject)
    row = Assessment.objects.filter(agency=agency, charge=Assessment.ADJUSTMENT, year=year).first()
    if not row or not row.month:
        raise Missing(f"{agency}'s Standby Charges for {year} are not reconciled.")
    return Statement(year, row.amount, row.month, row.working, row.calls)


def withdraw_charges(notice: Notice) -> list[str]:
    return take_back(notice, {each.charge: each.year for each in notice.frozen_inputs.charges})


def withdraw_statement(notice: Notice) -> list[str]:
    return take_back(notice, {Assessment.ADJUSTMENT: notice.frozen_inputs.year})


def payers(utility: Utility, year: Year) -> Iterable[Agency]:
    return utility.customers() if due_in(levied(utility), year) else []


def levied_in(utility: Utility, year: Year) -> Iterable[Agency]:
    return [
        row.agency for row in StandbyLevy.objects.filter(utility=utility, year=year).select_related("agency")
    ]


CHARGES = NoticeKind(
    "fixed-charges",
    "Fixed charges and payment plans",
    "FC",
    YearlyCharges,
    gather_charges,
    compose_charges,
    correctable=True,
    audience=payers,
    withdrawn=withdraw_charges,
)
STATEMENT = NoticeKind(
    "standby-statement",
    "Standby Charge reconciliation",
    "SB",
    Statement,
    gather_statement,
    compose_statement,
    correctable=True,
    audience=levied_in,
    withdrawn=withdraw_statement,
)
