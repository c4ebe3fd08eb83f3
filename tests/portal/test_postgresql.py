"""Opens each page, list and report once on PostgreSQL, where the SQL differs and the roles do not."""

import pytest
from django.urls import reverse

from agencies.core.documents.reports import REPORTS
from agencies.models import Agency, User, Utility
from tests.helpers import PASSWORD, signed_in
from tests.portal.test_routes import (
    ENDPOINTS,
    MODELS,
    ROUTES,
    admin_routes,
    all_routes,
    api_routes,
    sample,
    turned_away,
)

pytestmark = [pytest.mark.postgres, pytest.mark.usefixtures("no_sidebar")]
# A blank form asks less than a filled one, and history and upload pages ask the same of every model.
STOCK_PAGES = ("_add", "_history", "_import")


def everywhere(role):
    """Has the role in every utility. The association's queries hold a customer's, and add to them."""
    user = User.objects.create_user(f"every-{role}@example.org", password=PASSWORD)
    for utility in Utility.objects.all():
        agency = None
        if role == "association":
            agency = utility.association() or Agency.objects.create(
                utility=utility, code="walk-association", name="Walk association", role=role
            )
        user.memberships.create(utility=utility, role=role, agency=agency)
    return signed_in(user)


def address(name, record):
    return reverse(name, args=[record.pk][: all_routes()[name].pattern.regex.groups])


def test_portal(examples):
    staff = everywhere("staff")
    for name, route in ROUTES.items():
        response = staff.get(route.find(name)[0])
        assert response.status_code in (200, 302, 405) and not turned_away(response), name


def test_admin(examples):
    staff = everywhere("administrator")
    assert staff.get("/admin/search/?s=a").status_code == 200
    for utility in Utility.objects.all():
        assert staff.get(utility.admin_url(), follow=True).status_code == 200, utility
    for model in (model for model in MODELS.values() if hasattr(model, "utility_path")):
        record = sample(model)
        staff.get("/admin/jsi18n/", {"utility": getattr(record, "utility", record).code})
        for name in (name for name in admin_routes(model) if not name.endswith(STOCK_PAGES)):
            response = staff.get(address(name, record))
            assert response.status_code < 500, name
            if name.endswith("_changelist"):
                assert response.context["cl"].result_count, name
            elif name.endswith(("_change", "_export")):
                assert response.status_code == 200, name


def test_api(examples):
    staff, association = everywhere("staff"), everywhere("association")
    for basename, viewset in ENDPOINTS.items():
        if getattr(viewset, "queryset", None) is None:
            continue
        record = sample(viewset.queryset.model)
        for name in (name for name in api_routes(basename) if name in all_routes() and name not in ROUTES):
            status = staff.get(address(name, record)).status_code
            assert status == 200 if name.endswith(("-list", "-detail")) else status < 500, name
        assert association.get(reverse(f"api:{basename}-list")).status_code == 200, basename


def test_reports(examples):
    staff = everywhere("staff")
    for name, report in REPORTS.by_name().items():
        utility = next(utility for utility in Utility.objects.order_by("pk") if report.applies(utility))
        assert staff.get(f"/u/{utility.code}/reports/{name}/").status_code == 200, name
