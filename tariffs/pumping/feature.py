"""Pumping accounts are billed for their load and energy, at rates that follow the season that each chose."""

from agencies.core.features import Feature
from agencies.core.web.menu import FirstStep, MenuItem
from agencies.first_steps import CUSTOMERS
from tariffs.billing.services.sources import SOURCES
from tariffs.pumping import imports, panels, reports
from tariffs.pumping.invoicing import PUMPING_BILLS
from tariffs.pumping.models import PumpingAccount, PumpingReading

FEATURE = Feature(
    "pumping",
    "Pumping",
    does="We bill growers for the power of their pumps",
    first_steps=[
        *CUSTOMERS,
        FirstStep("Add the pumping accounts", PumpingAccount),
        FirstStep("Enter or import their readings", PumpingReading),
    ],
    needs=["rates", "invoices"],
    reports=[reports.PUMPING_BILLS_REPORT],
    imports=imports.IMPORTS,
    menu=[MenuItem("Pumping", "schedules:pumps", "agency", panels.has_pumps, order=20)],
    agency_panels=[panels.pumping],
    hooks={SOURCES: [PUMPING_BILLS]},
)
