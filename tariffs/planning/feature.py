"""A financial plan carries revenue, reserves and coverage years ahead, and leads to a draft rate case."""

from agencies.core.features import Feature
from agencies.core.web.menu import FirstStep
from tariffs.billing.services.sales import PLANNED_SALES
from tariffs.planning import imports, reports
from tariffs.planning.models import Plan, PlanYear
from tariffs.planning.services.budget import planned_sales

FEATURE = Feature(
    "planning",
    "Financial plans",
    does="We plan our rates, reserves and debt coverage years ahead",
    first_steps=[
        FirstStep("Start a financial plan", Plan, "add"),
        FirstStep("Enter or import its years", PlanYear),
    ],
    reports=[reports.FINANCIAL_PLAN_REPORT],
    imports=imports.IMPORTS,
    hooks={PLANNED_SALES: [planned_sales]},
)
