from collections.abc import Iterator
from decimal import Decimal

from agencies.core.tables.definition import Finding, Table
from agencies.models import Utility
from tariffs.planning.models import Plan, PlanBond, PlanYear
from tariffs.planning.services.plans import missing_years

LEAST_LIKELY_INCREASE = Decimal("0.5")


def review_years(utility: Utility, records: list[PlanYear]) -> Iterator[Finding]:
    for record in records:
        if (rise := record.increase_percent) and 0 < rise < LEAST_LIKELY_INCREASE:
            yield Finding(
                record, "increase_percent", f"this is an increase of {rise}%: write 5 for 5%", warning=True
            )
    for plan in {record.plan for record in records}:
        if gaps := missing_years(plan.first_year, plan.years.values_list("year", flat=True)):
            own = sorted((each for each in records if each.plan == plan), key=lambda each: each.year)
            after = next((each for each in own if each.year > gaps[0]), own[-1])
            cause = f"“{plan}” has no row for {', '.join(map(str, gaps))}"
            yield Finding(after, "year", cause, about_total=True)


LINES = (
    "operations debt_service capital other_sources bond_proceeds sales_percent increase_percent "
    "drought_percent surcharge_percent"
)
PLAN = (
    "name first_year rate_revenue reserves coverage_target reserve_days elasticity "
    "schedule typical income note"
)
IMPORTS = (
    Table.keyed("plans", Plan, "code", PLAN),
    Table.keyed("plan-years", PlanYear, "plan year", LINES, review=review_years),
    Table.keyed("plan-bonds", PlanBond, "plan year term", "amount percent"),
)
