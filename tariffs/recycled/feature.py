"""An agency that uses more recycled water than its entitlement replaces it, or pays a surcharge."""

from agencies.core.features import Feature
from agencies.core.web.menu import MenuItem
from tariffs.recycled import audits, imports, notices, panels, reports, steps, terms
from tariffs.recycled.services.watches import RECYCLED_WATCHES

FEATURE = Feature(
    "recycled-water",
    "Recycled water",
    needs=["invoices"],
    terms=[terms.RECONCILE_DAYS, terms.DOCUMENT_DAYS, terms.PURCHASE_MONTHS, terms.TEMPORARY],
    steps=steps.STEPS,
    notices=[notices.RECONCILIATION, notices.WATERMASTER_REPORT],
    reports=[reports.RECONCILIATION, reports.CREDITS],
    imports=imports.IMPORTS,
    menu=[MenuItem("Recycled water", "recycled:overview", "agency", panels.is_entitled, 23)],
    agency_panels=[panels.agency_panel],
    staff_panels=[panels.staff_panel],
    watches=RECYCLED_WATCHES,
    audits=[audits.surcharges_are_posted],
)
