"""Monthly invoices, one-off charges, payments, queries and the general ledger's journal."""

from agencies.core.features import Feature
from agencies.core.web.menu import MenuItem
from agencies.models.deliveries import CONNECTION_DATES, DELIVERY_FOLLOWERS
from tariffs.billing import audits, imports, notices, panels, reports, steps, tasks
from tariffs.billing.services.connections import date_connection
from tariffs.billing.services.deliveries import follow_deliveries
from tariffs.billing.services.watches import INVOICES

FEATURE = Feature(
    "invoices",
    "Invoices",
    steps=steps.STEPS,
    notices=[notices.INVOICE],
    reports=[reports.AGEING_REPORT, reports.LEDGER_REPORT],
    imports=imports.IMPORTS,
    menu=[MenuItem("Invoices", "billing:invoices", "agency", panels.is_billed, order=40)],
    agency_panels=[panels.account],
    staff_panels=[panels.billing],
    audits=[audits.numbers, audits.totals, audits.charges],
    sweeps=[tasks.issue_invoices],
    watches=[INVOICES],
    hooks={CONNECTION_DATES: [date_connection], DELIVERY_FOLLOWERS: [follow_deliveries]},
)
