from django.db.models import QuerySet

from agencies.core.documents.blocks import Block
from agencies.core.documents.reports import Report, ReportColumn, ReportLine, ReportResult
from agencies.core.quantities.periods import Year
from agencies.models import Utility
from tariffs.ratecases.models import BudgetYear, RateCase
from tariffs.ratecases.rules.revenue import needs
from tariffs.ratecases.services.loading import budgets
from tariffs.ratecases.wording.revenue import requirement_grid


def cases_in(utility: Utility, year: Year) -> QuerySet[RateCase]:
    return RateCase.objects.filter(utility=utility, budgets__year=year).distinct()


def build(utility: Utility, year: Year) -> ReportResult:
    lines: list[ReportLine] = []
    blocks: list[Block] = []
    for case in cases_in(utility, year):
        for system, rows in budgets(case).items():
            years = needs(rows)
            for need in (need for need in years if need.budget.year == year):
                values = {
                    "case": case.code,
                    "system": system,
                    "requirement": need.budget.requirement,
                    "at_prior_rates": need.at_prior_rates,
                    "sales_change": need.budget.sales_change,
                    "shortfall": need.shortfall,
                    "increase_percent": None if need.increase is None else need.increase * 100,
                }
                lines.append(ReportLine(values, need.working))
                blocks.append(requirement_grid(f"{case}. {system}", years))
    return ReportResult(
        lines, blocks=blocks, warnings=[] if lines else [f"No rate case has a budget for {year}."]
    )


def latest_year(utility: Utility) -> Year:
    last = BudgetYear.objects.filter(utility=utility).order_by("year").last()
    return last.year if last else utility.this_year()


REVENUE_REQUIREMENT_REPORT = Report(
    "revenue-requirement",
    "Revenue requirement",
    "What rates must raise in the year, the shortfall at last year's rates, and the increase needed.",
    (
        ReportColumn("case", "Rate case"),
        ReportColumn("system", "System"),
        ReportColumn("requirement", "Requirement", 2, money=True),
        ReportColumn("at_prior_rates", "From last year's rates", 2, money=True),
        ReportColumn("sales_change", "From the change in sales", 2, money=True),
        ReportColumn("shortfall", "Shortfall", 2, money=True),
        ReportColumn("increase_percent", "Increase, %", 2),
    ),
    build,
    applies=lambda utility: BudgetYear.objects.filter(utility=utility).exists(),
    released=lambda utility, year: not cases_in(utility, year).filter(published=False).exists(),
    default_year=latest_year,
)
