from agencies.core.documents.reports import Report, ReportColumn, ReportLine, ReportResult
from agencies.core.errors import Missing
from agencies.core.quantities.periods import Year
from agencies.models import Utility
from tariffs.planning.models import Plan
from tariffs.planning.services.plans import load_projection
from tariffs.planning.wording import shortfall


def build(utility: Utility, first: Year) -> ReportResult:
    lines, warnings = [], []
    for plan in Plan.objects.filter(utility=utility).prefetch_related("years", "bonds"):
        try:
            projection = load_projection(plan)
        except Missing as lack:
            warnings += lack.reasons
            continue
        warnings += [f"{plan}: {shortfall(projection)}"] if projection.missed else []
        for each in (each for each in projection.years if each.given.year >= first):
            values = {
                name: getattr(each, name)
                for name in ("rate_revenue", "coverage", "reserves", "reserve_target")
            }
            values |= {"plan": plan.code, "year": each.given.year, "increase_percent": each.increase}
            lines.append(
                ReportLine(values, tuple(step for steps in each.working().values() for step in steps))
            )
    return ReportResult(lines, warnings=warnings)


FINANCIAL_PLAN_REPORT = Report(
    "financial-plan",
    "Financial plans",
    "Each plan's increases, revenue, coverage and reserves, from that year on.",
    (
        ReportColumn("plan", "Plan"),
        ReportColumn("year", "Year"),
        ReportColumn("increase_percent", "Increase, %", 2),
        ReportColumn("rate_revenue", "Rate revenue", 2, money=True),
        ReportColumn("coverage", "Coverage", 2),
        ReportColumn("reserves", "Reserves", 2, money=True),
        ReportColumn("reserve_target", "Their target", 2, money=True),
    ),
    build,
    applies=lambda utility: Plan.objects.filter(utility=utility).exists(),
    default_year=lambda utility: utility.this_year(),
    for_staff=True,
)
