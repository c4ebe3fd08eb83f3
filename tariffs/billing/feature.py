"""Monthly invoices, one-off charges, payments, queries and the general ledger's journal."""

from django.db.models import Q

from agencies.core.features import Feature
from agencies.core.web.menu import FirstStep, MenuItem
from agencies.first_steps import SALES
from agencies.models.deliveries import CONNECTION_DATES, CONNECTION_FOLLOWERS, DELIVERY_FOLLOWERS
from tariffs.billing import audits, imports, jobs, notices, panels, reports, steps, tasks
from tariffs.billing.models import BillingSetup, Run
from tariffs.billing.services.connections import date_connection
from tariffs.billing.services.deliveries import follow_deliveries
from tariffs.billing.services.readings import check_register, follow_connection
from tariffs.billing.services.recurring import RECURRING
from tariffs.billing.services.sources import SOURCES
from tariffs.billing.services.watches import INVOICES

FEATURE = Feature(
    "invoices",
    "Invoices",
    does="We bill other agencies for water",
    first_steps=[
        *SALES,
        FirstStep("Choose the first month to bill", BillingSetup, "add"),
        FirstStep("Draft that month's invoices", Run, "draft"),
        FirstStep("Review them, and issue them", Run, having=Q(invoices__status="issued")),
    ],
    mail_topic="invoices",
    jobs=jobs.JOBS,
    steps=steps.STEPS,
    notices=[notices.INVOICE, notices.BOARD_PACKET],
    reports=reports.REPORTS,
    imports=imports.IMPORTS,
    menu=[
        MenuItem("Invoices", "billing:invoices", "agency", panels.is_billed, order=40),
        MenuItem("Your rates", "billing:rates", "agency", panels.is_billed, order=41),
        MenuItem("Next year", "billing:budget", "agency", panels.is_billed, order=42),
    ],
    agency_panels=[panels.account],
    staff_panels=[panels.billing],
    staff_tasks=[panels.waiting],
    audits=[audits.numbers, audits.totals, audits.charges, audits.readings, audits.closed_months],
    sweeps=[tasks.issue_invoices],
    watches=[INVOICES],
    hooks={
        CONNECTION_DATES: [date_connection, check_register],
        CONNECTION_FOLLOWERS: [follow_connection],
        DELIVERY_FOLLOWERS: [follow_deliveries],
        SOURCES: [RECURRING],
    },
)
