"""Rate schedules in dated versions, their drought stages, and the public rate tables and calculator."""

from django.db.models import Q

from agencies.core.features import Feature
from agencies.core.web.menu import FirstStep, MenuItem
from agencies.services.prices import PRICE_LISTS
from tariffs.schedules import audits, imports, panels
from tariffs.schedules.models import Version
from tariffs.schedules.services.water import scheduled_prices

FEATURE = Feature(
    "rates",
    "Rates",
    does="We keep rate schedules, with tiers or seasons, and may publish them",
    first_steps=[
        FirstStep("Add or import a rate schedule", Version),
        FirstStep("Adopt it", Version, having=Q(status="adopted")),
    ],
    imports=imports.IMPORTS,
    menu=[
        MenuItem(
            "Rates",
            "schedules:rates",
            "public",
            panels.has_rates,
            62,
            "The rates in force, those to come, and earlier ones.",
        ),
        MenuItem(
            "Bill calculator",
            "schedules:calculator",
            "public",
            panels.has_rates,
            63,
            "Work out a bill, line by line.",
        ),
    ],
    staff_panels=[panels.rates_to_come],
    public_panels=[panels.rates_in_force],
    audits=[audits.adopted_versions],
    hooks={PRICE_LISTS: [scheduled_prices]},
)
