from datetime import timedelta

import pytest
from django.utils import timezone
from knox.models import AuthToken
from rest_framework.test import APIClient

from agencies.models import Delivery, Membership, Utility
from tests.helpers import agency, load, person, signed_in, zanjero

pytestmark = pytest.mark.database
JULY = {"utility": "case", "agency": "acwd", "period": "2024-07", "volume": "1234.50", "unit": "ccf"}


def api(user):
    client = APIClient()
    token = signed_in(user).post("/account/", {"new_token": ""}).context["token"]
    client.credentials(HTTP_AUTHORIZATION=f"Token {token}")
    return client


def test_posting_a_delivery_twice_stores_it_once(four):
    staff = api(person(four, "staff"))
    first, again = (staff.post("/api/v1/deliveries/", JULY) for _ in range(2))
    assert (first.status_code, first.json()["new"], again.status_code, again.json()["unchanged"]) == (
        201,
        1,
        200,
        1,
    )
    assert staff.get("/api/v1/deliveries/").json()["results"][0].items() >= JULY.items()
    assert Delivery.history.get().history_user.email.startswith("staff")


def test_a_list_is_all_or_nothing(four):
    answer = api(person(four, "staff")).post(
        "/api/v1/deliveries/", [JULY, JULY | {"period": "2024-08", "volume": -1}]
    )
    assert answer.json() == {"errors": [{"item": 2, "field": "volume", "cause": "“-1” is negative"}]}
    assert not Delivery.objects.exists()


@pytest.mark.parametrize("role", ["auditor", "customer"])
def test_only_staff_post(four, role):
    user = person(four, role, agency(four, "acwd") if role == "customer" else None)
    assert api(user).post("/api/v1/deliveries/", JULY).status_code == 403


def test_filters_paging_and_scope(four, buy):
    buy("FY2016-17", 1, 2, 3, 4), buy("FY2017-18", 5, 6, 7, 8)
    load(four, "agencies", "code,name,member\nsunnyvale,Sunnyvale Water,no")

    def volumes(client, query=""):
        return [row["volume"] for row in client.get(f"/api/v1/deliveries/?{query}").json()["results"]]

    staff = api(person(four, "staff"))
    assert volumes(staff, "period=FY17/18&agency=milpitas&utility=case") == ["6"]
    assert volumes(staff, "page_size=3&page=2") == ["4", "5", "6"]
    assert staff.get("/api/v1/deliveries/?period=soon").status_code == 400
    assert volumes(api(person(four, "association", four.association()))) == list("123567")
    both = person(four, "customer", agency(four, "acwd"))
    Membership.objects.create(utility=four, user=both, role="customer", agency=agency(four, "sunnyvale"))
    assert volumes(api(both)) == list("1458")


def test_staff_of_one_utility_who_is_a_customer_of_another_cannot_open_its_admin(four, buy):
    buy("FY2016-17", 1, 2, 3, 4)
    user = person(Utility.objects.create(code="own", name="Own"), "administrator")
    Membership.objects.create(utility=four, user=user, role="customer", agency=agency(four, "acwd"))
    delivery = Delivery.objects.restrict(user).get()
    assert signed_in(user).get(f"/admin/agencies/delivery/{delivery.pk}/change/").status_code == 302


def test_a_token_expires(four):
    client = api(person(four, "staff"))
    AuthToken.objects.update(expiry=timezone.now() - timedelta(seconds=1))
    assert client.get("/api/v1/agencies/").status_code == 401


def test_the_schema_is_valid_and_complete(db):
    assert "/api/v1/deliveries/" in zanjero("spectacular", "--validate", "--fail-on-warn")


def test_a_misspelt_filter_is_refused(four):
    staff = api(person(four, "staff"))
    answer = staff.get("/api/v1/deliveries/?agncy=acwd&page_size=5")
    assert answer.status_code == 400 and "no filter “agncy”" in answer.json()["errors"][0]
    assert staff.get("/api/v1/deliveries/?agency=acwd&page_size=5").status_code == 200


@pytest.mark.parametrize(
    ("posted", "body"),
    [
        (JULY | {"volume": None}, {"volume": ["This field may not be null."]}),
        ([], {"errors": ["The list is empty."]}),
        (
            [JULY, JULY | {"volume": None}],
            {"errors": [{"item": 2, "field": "volume", "cause": "This field may not be null."}]},
        ),
        ([JULY, JULY], {"errors": [{"item": 2, "field": "agency, period", "cause": "it repeats item 1"}]}),
    ],
)
def test_refusals_have_the_shapes_in_the_manual(four, posted, body):
    answer = api(person(four, "staff")).post("/api/v1/deliveries/", posted)
    assert (answer.status_code, answer.json()) == (400, body)
