"""What every utility has: agencies, people, contracts, connections and deliveries."""

from agencies import own_notices, panels, reports, steps
from agencies.core.admin import import_jobs
from agencies.core.audit import integrity
from agencies.core.calendar.jobs import RUN_CALENDAR
from agencies.core.defaults import add_terms_and_steps
from agencies.core.features import Feature
from agencies.core.jobs.running import sweep_jobs
from agencies.core.notices.withdrawing import WITHDRAWAL
from agencies.core.web.menu import MenuItem
from agencies.first_steps import LETTERHEAD
from agencies.imports import deliveries, records
from agencies.models import Program

FEATURE = Feature(
    "basics",
    "Contracts and deliveries",
    first_steps=[LETTERHEAD],
    basic=True,
    steps=steps.STEPS,
    notices=[WITHDRAWAL, own_notices.OWN_NOTICE],
    reports=[reports.PURCHASE_LIST_REPORT],
    imports=[deliveries.DELIVERIES, *records.IMPORTS],
    menu=[
        MenuItem("Deliveries", "agencies:deliveries", "agency", lambda a: a.deliveries.exists(), order=10),
        MenuItem("Contract", "agencies:contract", "agency", lambda agency: agency.is_customer, order=55),
        MenuItem("Notices", "agencies:notices", "agency", order=60),
        MenuItem("Reports", "agencies:reports", "utility", order=70),
        MenuItem("Calendar", "agencies:calendar", "utility", order=80),
    ],
    staff_panels=[panels.work],
    staff_tasks=[panels.documents_and_mail],
    defaults=[Program.full_service, add_terms_and_steps],
    jobs=[RUN_CALENDAR, *import_jobs.JOBS],
    sweeps=[sweep_jobs],
    audits=[
        integrity.documents_are_as_issued,
        integrity.no_document_is_deleted,
        integrity.uploads_are_as_stored,
        integrity.records_match_their_history,
    ],
)
