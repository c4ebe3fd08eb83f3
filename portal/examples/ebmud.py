"""EBMUD's water, wastewater and wet weather rates for FY2025 to FY2027."""

from datetime import date

from agencies.models import Utility
from portal.examples.common import example_utility
from portal.examples.schedules import example_schedule
from tariffs.schedules.models import DroughtStage

ORDER = 30
HEARING = date(2025, 6, 10)


def ebmud() -> Utility:
    note = "Example data. Rates and fees follow EBMUD's 2025 reports; all other records are made up."
    return example_utility(
        "ebmud", "East Bay Municipal Utility District", note, features="rates,rate-cases,fees,planning"
    )


def load() -> None:
    utility, adopted_on = ebmud(), {date(2025, 7, 1): HEARING, date(2026, 7, 1): HEARING}
    water = example_schedule(utility, "water", adopted_on=adopted_on)
    for code in ("wastewater", "wet-weather"):
        example_schedule(utility, code, adopted_on=adopted_on)
    declared = {"stage": 2, "ends": date(2024, 9, 27), "percent": 6, "authority": "A made-up declaration"}
    DroughtStage.objects.get_or_create(declared, utility=utility, schedule=water, starts=date(2024, 8, 19))
