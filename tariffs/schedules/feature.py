"""Rate schedules in dated versions, their drought stages, and the public rate tables and calculator."""

from agencies.core.features import Feature
from agencies.core.web.menu import MenuItem
from tariffs.schedules import audits, imports, panels

FEATURE = Feature(
    "rates",
    "Rates",
    imports=imports.IMPORTS,
    menu=[
        MenuItem("Rates", "schedules:rates", "public", panels.has_rates, order=62),
        MenuItem("Bill calculator", "schedules:calculator", "public", panels.has_rates, order=63),
    ],
    staff_panels=[panels.rates_to_come],
    audits=[audits.adopted_versions],
)
