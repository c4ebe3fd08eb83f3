"""EBMUD's slides forecast the typical water bill from FY2027's $70.60."""

from decimal import Decimal as D

from agencies.core.quantities.figures import rounded
from tariffs.planning.models import Plan
from tariffs.planning.services import plans, records

EXAMPLES = ("ebmud", "planning")


def test_the_typical_bills(examples):
    plan = Plan.objects.get()
    bills = plans.load_projection(plan).bills(plan.typical_bill())
    assert [plan.typical_bill(), *map(rounded, bills[:3])] == [D("70.60"), D("75.19"), D("80.08"), D("84.88")]


def test_a_stage_4_drought_on_the_typical_bill(examples):
    """A fifth of 5 units at $8.40 is $8.40 less, and 30% on the other four is $10.08 more."""
    plan = Plan.objects.get()
    year = records.try_drought(plan, plan.first_year, "Stage 4, with the cut below", D(20)).years.first()
    assert (year.drought_percent, year.surcharge_percent) == (D("11.90"), D("14.28"))
