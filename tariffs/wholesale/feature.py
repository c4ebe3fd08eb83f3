"""Member agencies pay tiered supply rates and yearly capacity, readiness and standby charges."""

from agencies.core.access import NOTHING
from agencies.core.features import Feature
from agencies.core.models.terms import clause_terms
from agencies.core.web.menu import FirstStep, MenuItem
from agencies.first_steps import CUSTOMERS
from agencies.services.prices import PRICE_LISTS
from tariffs.billing.services.sources import CAUTIONS, SOURCES, YEARLY_LINES
from tariffs.wholesale import clauses, imports, invoicing, notices, panels, steps, terms
from tariffs.wholesale.jobs import READS
from tariffs.wholesale.models import AnnualCharge
from tariffs.wholesale.models.claims import CERTIFICATION_CHECKS
from tariffs.wholesale.reports import capacity, readiness, supply
from tariffs.wholesale.services.claims import check_certification
from tariffs.wholesale.services.plans import add_plans
from tariffs.wholesale.services.watches import ASSESSMENTS, stale_assessments

FEATURE = Feature(
    "member-charges",
    "Wholesale charges",
    does="We charge member agencies yearly for capacity and readiness, and hold them to purchase orders",
    first_steps=[
        *CUSTOMERS,
        FirstStep("Enter a year's fixed charges", AnnualCharge),
        FirstStep("Assess them", AnnualCharge, having=NOTHING),
    ],
    needs=["rates", "invoices"],
    choices=["installment", "incentive"],
    terms=[*terms.KINDS, *clause_terms(clauses)],
    steps=steps.STEPS,
    notices=[notices.CHARGES, notices.STATEMENT],
    reports=[
        *(capacity.CAPACITY_CHARGE_REPORT, capacity.METER_READS_REPORT),
        *(readiness.READINESS_TO_SERVE_REPORT, readiness.STANDBY_CHARGES_REPORT),
        *(supply.TIER1_MAXIMUM_REPORT, supply.PURCHASE_ORDERS_REPORT, supply.LOCAL_RESOURCES_REPORT),
    ],
    imports=imports.IMPORTS,
    menu=[
        MenuItem("Tier 1 and order", "wholesale:supply", "agency", panels.buys, 20),
        MenuItem("Peak flow", "wholesale:peaks", "agency", panels.pays, 21),
        MenuItem("Fixed charges", "wholesale:charges", "agency", panels.pays, 22),
    ],
    agency_panels=[panels.agency_panel],
    staff_tasks=[panels.to_decide],
    defaults=[add_plans],
    jobs=[READS],
    watches=[ASSESSMENTS],
    hooks={
        PRICE_LISTS: [invoicing.program_prices],
        SOURCES: invoicing.LINE_SOURCES,
        YEARLY_LINES: [invoicing.planned_years],
        CAUTIONS: [stale_assessments],
        CERTIFICATION_CHECKS: [check_certification],
    },
)
