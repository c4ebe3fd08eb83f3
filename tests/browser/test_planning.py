from datetime import date
from decimal import Decimal

import pytest

from agencies.core.quantities.figures import rounded
from agencies.models import Utility
from tariffs.engine import price
from tariffs.ratecases.models import RateCase
from tariffs.ratecases.rules.revenue import needs
from tests.helpers import person

pytestmark = pytest.mark.django_db(transaction=True)


def test_from_a_plan_to_a_draft_rate_case(add_examples, visit, looks_finished):
    add_examples("ebmud", "planning")
    page = visit(person(Utility.objects.get(), "staff"))
    page.goto("/admin/planning/plan/")
    page.get_by_role("link", name="Water system plan").click()
    looks_finished(page, "plan")
    page.get_by_role("link", name="Edit the years").click()
    looks_finished(page, "plan-grid")
    page.get_by_label("Rate increase (%), FY2028-29").fill("10")
    page.get_by_role("button", name="Save").click()
    page.get_by_role("link", name="Draft a rate case").click()
    details = {"code": "next", "hearing_on": "2027-06-08", "hearing_at": "13:15", "hearing_place": "The hall"}
    for name, text in (details | {"protest_address": "1 Example Street"}).items():
        page.fill(f"[name={name}]", text)
    page.get_by_role("button", name="Draft a rate case").click()
    page.wait_for_url("**/ratecase/**")
    case = RateCase.objects.get()
    versions = [proposal.version for proposal in case.proposals.all()]
    assert [(v.effective, v.is_draft) for v in versions] == [
        (date(2027, 7, 1), True),
        (date(2028, 7, 1), True),
    ]
    # $28.60 and $8.40, × 1.065 × 1.10, are $33.50 and $9.84.
    answers = {"class": "single-family", "meter": "5/8", "usage": "5"}
    assert price(versions[1].tables, answers).total == Decimal("33.50") + 5 * Decimal("9.84")
    found = needs(row.budget for row in case.budgets.all())
    assert [rounded(need.increase * 100) for need in found] == [Decimal("6.5"), 10]
