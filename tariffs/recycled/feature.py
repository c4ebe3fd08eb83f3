"""An agency that uses more recycled water than its entitlement replaces it, or pays a surcharge."""

from agencies.core.access import NOTHING
from agencies.core.features import Feature
from agencies.core.web.menu import FirstStep, MenuItem
from agencies.first_steps import CUSTOMERS
from tariffs.recycled import audits, imports, notices, panels, reports, steps, terms
from tariffs.recycled.models import Entitlement, RecycledYear, Use
from tariffs.recycled.services.watches import RECYCLED_WATCHES

FEATURE = Feature(
    "recycled-water",
    "Recycled water",
    does="We share out recycled water by yearly entitlements",
    first_steps=[
        *CUSTOMERS,
        FirstStep("Enter a year's entitlements", Entitlement),
        FirstStep("Enter what each agency used", Use),
        FirstStep("Issue that year's notices", RecycledYear, having=NOTHING),
    ],
    needs=["invoices"],
    terms=[terms.RECONCILE_DAYS, terms.DOCUMENT_DAYS, terms.PURCHASE_MONTHS, terms.TEMPORARY],
    steps=steps.STEPS,
    notices=[notices.RECONCILIATION, notices.WATERMASTER_REPORT],
    reports=[reports.RECONCILIATION, reports.CREDITS],
    imports=imports.IMPORTS,
    menu=[MenuItem("Recycled water", "recycled:overview", "agency", panels.is_entitled, 23)],
    agency_panels=[panels.agency_panel],
    staff_tasks=[panels.to_verify],
    watches=RECYCLED_WATCHES,
    audits=[audits.surcharges_are_posted],
)
