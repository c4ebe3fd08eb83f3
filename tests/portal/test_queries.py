"""No page, admin list or API list makes more queries as its rows grow."""

import re
from collections import Counter

import pytest
from django.contrib import admin
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from agencies.models import Agency, Contact, Delivery, Notice, Utility
from tests.helpers import person, signed_in
from tests.portal.copies import add_copy, unique_sets
from tests.portal.test_routes import ENDPOINTS, MODELS, ROUTES

MOST_REPEATS = 6
FEWEST_ROWS = 4
# The admin shows one utility at a time, so its list of what a utility has only one of cannot grow.
ADMIN_LISTS = [
    label
    for label, model in MODELS.items()
    if hasattr(model, "utility_path") and ("utility",) not in unique_sets(model)
]
pytestmark = pytest.mark.usefixtures("no_sidebar")


def visit(client, url):
    """The response, and its queries without their values."""
    with CaptureQueriesContext(connection) as captured:
        response = client.get(url)
    assert response.status_code in (200, 302, 405)
    return response, [re.sub(r"'[^']*'|\b\d+\b", "?", query["sql"]) for query in captured]


def queries(client, url):
    """Of the second visit, when all that is worked out once is in the cache."""
    client.get(url)
    return visit(client, url)[1]


def staff_with_many(model):
    """Signs in to the utility that has the most rows, after adding copies if they are still few."""
    home, rows = Counter(model.objects.values_list(model.utility_path, flat=True)).most_common(1)[0]
    user, others = person(Utility.objects.get(pk=home), "administrator"), list(Utility.objects.all())
    for _ in range(FEWEST_ROWS - rows):
        add_copy(model.objects.filter(**{model.utility_path: home}).earliest("pk"))
    for utility in Utility.objects.exclude(pk__in=[each.pk for each in others]):
        user.memberships.create(utility=utility, role="administrator")
    return signed_in(user)


def check_list(client, url, shown, show_one):
    """`shown` finds a response's rows, and `show_one` returns the address of a page that has only one."""
    client.get(url)
    long, many = visit(client, url)
    short, few = visit(client, show_one())
    assert len(shown(long)) >= FEWEST_ROWS and len(shown(short)) == 1, "Too few rows to show growth"
    assert len(many) <= len(few), f"Queries grow with the rows: {Counter(many) - Counter(few)}"


def check_admin_list(model, monkeypatch):
    url = reverse(f"admin:{model._meta.app_label}_{model._meta.model_name}_changelist")

    def show_one():
        monkeypatch.setattr(admin.site._registry[model], "list_per_page", 1)
        return url

    check_list(staff_with_many(model), url, lambda response: response.context["cl"].result_list, show_one)


@pytest.mark.parametrize("label", ADMIN_LISTS)
def test_admin_list(examples, label, monkeypatch):
    check_admin_list(MODELS[label], monkeypatch)


def test_a_query_for_each_row_is_caught_where_the_examples_have_one_row(examples, monkeypatch):
    model = MODELS["agencies.consent"]
    assert model.objects.count() == 1
    monkeypatch.setattr(admin.site._registry[model], "list_display", [lambda row: row.history.count()])
    with pytest.raises(AssertionError, match="Queries grow with the rows"):
        check_admin_list(model, monkeypatch)


@pytest.mark.parametrize(
    "name", [name for name, each in ENDPOINTS.items() if getattr(each, "queryset", None) is not None]
)
def test_api_list(examples, name):
    client, url = staff_with_many(ENDPOINTS[name].queryset.model), reverse(f"api:{name}-list")
    check_list(client, url, lambda response: response.json()["results"], lambda: f"{url}?page_size=1")


def add_customers(utility):
    """Ten more, each with a copy of the first one's contacts, deliveries and notices."""
    first = utility.customers().first()
    for number in range(10 if first else 0):
        agency = Agency.objects.create(utility=utility, code=f"more-{number}", name=f"More {number}")
        for rows in (
            Contact.objects,
            Delivery.objects.filter(connection=None),
            Notice.objects.filter(corrects=None),
        ):
            copies = list(rows.filter(agency=first))
            for row in copies:
                row.pk, row.agency = None, agency
            rows.bulk_create(copies)


@pytest.mark.parametrize("name", [*ROUTES, "admin:index"])
def test_page(examples, name):
    url, owner = ROUTES[name].find(name) if name in ROUTES else ("/admin/", Utility.objects.get(code="sfpuc"))
    utility = getattr(owner, "utility", owner)
    client = signed_in(person(utility, "staff"))
    before = queries(client, url)
    repeats = Counter(before).most_common(1)
    assert not repeats or repeats[0][1] <= MOST_REPEATS, repeats
    add_customers(utility)
    assert len(queries(client, url)) <= len(before)
