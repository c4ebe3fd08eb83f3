"""Each customer buys a minimum every year or pays for the shortfall, and asks before it buys from others."""

from agencies.core.features import Feature
from agencies.minimums import imports, notices, panels, reports, steps, terms, views
from agencies.views.contract import CONTRACT_PARTS

FEATURE = Feature(
    "minimum-purchases",
    "Minimum purchases",
    terms=[
        *(terms.OTHER_WATER, terms.MINIMUM, terms.ANNUAL_NOTICE, terms.COLLECTIVE_TEST, terms.IMPUTED_SALES),
        *(terms.REBOUND, terms.RESET, terms.RESET_YEARS, terms.RESET_REVIEW),
    ],
    steps=steps.STEPS,
    notices=[notices.MINIMUM_PURCHASE, notices.RESET],
    reports=[reports.MINIMUM_PURCHASE_REPORT],
    imports=imports.IMPORTS,
    agency_panels=[panels.purchases],
    hooks={CONTRACT_PARTS: [views.contract_part]},
)
