"""The screens that staff, customers and the public begin from, on the examples."""

import pytest

from agencies.models import Agency, Utility
from tests.helpers import person

pytestmark = pytest.mark.django_db(transaction=True)


def test_at_desktop_and_phone_width(add_examples, visit, looks_finished):
    add_examples()
    sfpuc = Utility.objects.get(code="sfpuc")
    customer = Agency.objects.get(utility=sfpuc, code="mountain-view")
    pages = {
        "staff-home": "/admin/",
        "agency": f"/admin/agencies/agency/{customer.pk}/change/",
        "month-grid": "/admin/agencies/delivery/type-month/",
        "invoices": "/admin/billing/invoice/",
        "utility": f"/admin/agencies/utility/{sfpuc.pk}/change/",
    }
    for phone, width in ((False, "desktop"), (True, "phone")):
        staff = visit(person(sfpuc, "administrator"), phone)
        for name, url in pages.items() if not phone else list(pages.items())[2:3]:
            staff.goto(url)
            looks_finished(staff, f"{name}-{width}")
        home = visit(person(sfpuc, "customer", customer), phone, folded=True)
        looks_finished(home, f"customer-home-{width}")
        for text in ("Account balance", "Forecast for year end", "What must we do next?"):
            box = home.get_by_text(text).first.bounding_box()
            assert box["y"] + box["height"] < home.viewport_size["height"], text
        home.goto("/u/ebmud/")
        looks_finished(home, f"public-home-{width}")
