"""A post of rows costs little unless its sender may import them, and its errors are few."""

from unittest import mock

import pytest

from agencies.core.web.parsers import JSONParser
from agencies.core.web.posting import RowSerializer
from agencies.models import Delivery, Utility
from portal.urls import router
from tests.agencies.test_api import JULY, api
from tests.helpers import agency, person

each_import = pytest.mark.parametrize(
    "url",
    [
        f"/api/v1/{prefix}/"
        for prefix, viewset, _ in router.registry
        if hasattr(viewset, "create") and viewset.create.__module__ == RowSerializer.__module__
    ],
)


@each_import
@pytest.mark.parametrize("role", ["customer", "auditor"])
def test_the_role_is_checked_before_the_body_is_read(four, url, role):
    client = api(person(four, role, agency(four, "acwd") if role == "customer" else None))
    with mock.patch.object(JSONParser, "parse") as parse:
        assert client.post(url, [{}] * 120_000).status_code == 403
    assert not parse.called


@each_import
def test_staff_of_another_utility_are_refused_before_any_row_is_checked(four, url):
    client = api(person(Utility.objects.create(code="other", name="Other"), "staff"))
    assert client.post(url, [{"utility": "case"}] * 500).status_code == 403


@each_import
def test_items_and_errors_are_capped(four, url):
    client = api(person(four, "staff"))
    too_many = {"errors": ["The list has 10,001 items: post at most 10,000 at a time."]}
    assert client.post(url, [{}] * 10_001).json() == too_many
    errors = client.post(url, [{}] * 10_000).json()["errors"]
    assert len(errors) == 101 and errors[0]["item"] == 1
    assert errors[-1]["cause"] == "There are more errors than these 100."


def test_the_imports_own_errors_and_unknown_fields_are_capped_too(four):
    client, unknown = api(person(four, "staff")), {f"field{number}": 1 for number in range(5000)}
    assert len(client.post("/api/v1/deliveries/", [JULY | {"volume": "-1"}] * 300).json()["errors"]) == 101
    assert len(client.post("/api/v1/deliveries/", [unknown]).json()["errors"]) == 101
    assert len(client.post("/api/v1/deliveries/", unknown).json()) == 101
    assert not Delivery.objects.exists()


def test_json_is_capped_for_every_endpoint(four):
    answer = api(person(four, "staff")).post("/api/v1/estimates/", {"padding": "x" * 5 * 2**20})
    assert (answer.status_code, answer.json()) == (
        400,
        {"detail": "The JSON is larger than 5 MB: send it in parts."},
    )
