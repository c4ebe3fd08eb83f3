"""EBMUD's water plan from FY2028. Its first three years' increases and sales are published ones."""

from decimal import Decimal
from itertools import pairwise

from agencies.core.quantities.figures import rounded
from agencies.core.quantities.periods import Year
from portal.examples.common import add_rows
from portal.examples.ebmud import ebmud
from tariffs.planning.models import Plan

ORDER = 45
FIRST, YEARS, MILLION = Year(2027), 10, 10**6
NOTE = (
    "FY2027's revenue, and the sales and increases to FY2030, are EBMUD's. The costs grow from its FY2027 "
    "budget at made-up rates. The reserves, bonds, targets and income are made up."
)
# Water sales in mgd from FY2027, and the increases from FY2028, in the slides of May 2025.
SALES, INCREASES = ("144.6", "145.3", "146.1", "146.8"), ("6.5", "6.5", "6.0")
# FY2027's operations, debt service, capital, other sources and bond proceeds, and a made-up growth for each.
LINES = (("478.5", "4"), ("286.6", "6"), ("598.8", "3"), ("164.9", "2"), ("345.0", "0"))


def load() -> None:
    utility = ebmud()
    if Plan.objects.filter(utility=utility).exists():
        return
    typical = "class=single-family meter=5/8 usage=5"
    columns = (
        "code,name,first_year,rate_revenue,reserves,coverage_target,reserve_days,schedule,typical,income,note"
    )
    plan = ("water", "Water system plan", FIRST, 854 * MILLION, 400 * MILLION, "1.6", 180, "water", typical)
    add_rows("plans", utility, columns, [(*plan, 120_000, NOTE)])
    sales = [rounded((Decimal(b) / Decimal(a) - 1) * 100) for a, b in pairwise(SALES)]
    rows = [
        (
            *("water", FIRST + n),
            *(
                rounded(Decimal(first) * (1 + Decimal(rise) / 100) ** (n + 1), 1) * MILLION
                for first, rise in LINES
            ),
            *((sales[n], INCREASES[n]) if n < len(INCREASES) else (0, "")),
        )
        for n in range(YEARS)
    ]
    columns = (
        "plan,year,operations,debt_service,capital,other_sources,bond_proceeds,sales_percent,increase_percent"
    )
    add_rows("plan-years", utility, columns, rows)
    add_rows(
        "plan-bonds",
        utility,
        "plan,year,amount,percent,term",
        [("water", FIRST + 3, 150 * MILLION, "4.5", 30)],
    )
