"""Each customer buys a minimum every year or pays for the shortfall, and asks before it buys from others."""

from agencies.core.features import Feature
from agencies.core.web.menu import FirstStep
from agencies.first_steps import SALES
from agencies.minimums import imports, notices, panels, reports, steps, terms, views
from agencies.minimums.models import MinimumPurchase
from agencies.models import Notice
from agencies.views.contract import CONTRACT_PARTS

FEATURE = Feature(
    "minimum-purchases",
    "Minimum purchases",
    does="We hold customers to a minimum purchase (take-or-pay)",
    first_steps=[
        *SALES,
        FirstStep("Enter each customer's minimum", MinimumPurchase),
        FirstStep("Draft a past year's notices", Notice, "draft"),
        FirstStep("Read a draft, and issue it", Notice, having=Notice.released()),
    ],
    choices=["imputed-sales"],
    terms=[
        *(terms.OTHER_WATER, terms.MINIMUM, terms.ANNUAL_NOTICE, terms.COLLECTIVE_TEST, terms.IMPUTED_SALES),
        *(terms.REBOUND, terms.RESET, terms.RESET_YEARS, terms.RESET_REVIEW, terms.INDIVIDUAL),
    ],
    steps=steps.STEPS,
    notices=[notices.MINIMUM_PURCHASE, notices.RESET],
    reports=[reports.MINIMUM_PURCHASE_REPORT],
    imports=imports.IMPORTS,
    agency_panels=[panels.purchases],
    hooks={CONTRACT_PARTS: [views.contract_part]},
)
