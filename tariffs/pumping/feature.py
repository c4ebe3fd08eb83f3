"""Pumping accounts are billed for their load and energy, at rates that follow the season that each chose."""

from agencies.core.features import Feature
from agencies.core.web.menu import MenuItem
from tariffs.pumping import imports, panels, reports

FEATURE = Feature(
    "pumping",
    "Pumping",
    needs=["rates"],
    reports=[reports.PUMPING_BILLS_REPORT],
    imports=imports.IMPORTS,
    menu=[MenuItem("Pumping", "schedules:pumps", "agency", lambda agency: agency.pumps.exists(), order=20)],
    agency_panels=[panels.pumping],
)
