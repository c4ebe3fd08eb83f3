import json
from decimal import Decimal

import pytest
from django.contrib.messages import get_messages
from knox.models import AuthToken

from agencies.core.web import once
from agencies.models import Delivery
from tariffs.billing.models import Charge
from tests.forms import PageForm
from tests.helpers import agency, person, signed_in

pytestmark = pytest.mark.database


@pytest.fixture
def staff(four):
    return signed_in(person(four, "staff"))


def charge_form(staff, four):
    form = PageForm(staff, "/admin/billing/charge/add/")
    form.data |= {"agency": agency(four, "acwd").pk, "description": "Meter test", "amount": "250.00"}
    return form


def test_a_double_click_makes_one_charge_and_shows_the_first_result(staff, four):
    form = charge_form(staff, four)
    first = form.send(_save="")
    del staff.cookies["messages"]  # A browser drops the first answer.
    second = form.send(_continue="")
    assert second["Location"] == first["Location"]
    said = [str(message) for message in get_messages(second.wsgi_request)]
    assert "was added successfully" in said[0] and said[1:] == [once.REPEATED]
    assert [charge.amount for charge in Charge.objects.all()] == [Decimal(250)]


def test_the_same_charge_from_a_new_page_is_a_second_one(staff, four):
    charge_form(staff, four).send(), charge_form(staff, four).send()
    assert Charge.objects.count() == 2


def test_a_form_that_was_refused_can_be_sent_again(staff, four):
    form = charge_form(staff, four)
    assert form.send(amount="much").status_code == form.send(amount="much").status_code == 200
    assert form.send().status_code == 302 and Charge.objects.count() == 1


def test_a_post_whose_worker_died_is_not_done_again_unseen(staff, four, monkeypatch):
    form = charge_form(staff, four)
    with monkeypatch.context() as patch:
        patch.setattr(once.cache, "set", lambda *args: None)
        form.send()
    monkeypatch.setattr(once, "WAIT_SECONDS", 0)
    again = form.send()
    assert again.status_code == 409 and once.UNFINISHED in again.text and Charge.objects.count() == 1


def test_a_reload_makes_no_second_token(staff):
    form = PageForm(staff, "/account/")
    token = form.send(new_token="").context["token"]
    again = form.send(follow=True, new_token="")
    assert AuthToken.objects.count() == 1 and "made already" in again.text and token not in again.text


def test_an_idempotency_key_gives_the_first_answer_to_its_own_caller_only(four, client):
    def post(user, key, volume="5"):
        row = {"utility": "case", "agency": "acwd", "period": "2024-07", "volume": volume, "unit": "ccf"}
        headers = {"Authorization": f"Token {tokens[user]}", "Idempotency-Key": key}
        return client.post("/api/v1/deliveries/", json.dumps(row), "application/json", headers=headers)

    clerk, auditor = person(four, "staff"), person(four, "auditor")
    tokens = {user: AuthToken.objects.create(user)[1] for user in (clerk, auditor)}
    first = post(clerk, "a")
    post(clerk, "b", "6")
    again = post(clerk, "a")
    assert (again.status_code, again.json(), again["Idempotent-Replayed"]) == (201, first.json(), "true")
    assert Delivery.objects.get().volume == 6
    assert post(clerk, "a", "7").status_code == 422 and post(auditor, "a").status_code == 403
    AuthToken.objects.all().delete()
    assert post(clerk, "a").status_code == 401
