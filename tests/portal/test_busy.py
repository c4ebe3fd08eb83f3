"""Requests that meet a utility's lock, which another connection holds."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from threading import Event

import pytest
from django.core.cache import cache
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection, connections, transaction

from agencies.core.database.waiting import wait_at_most
from agencies.core.web import busy
from agencies.core.web.busy import BUSY
from agencies.models import Agency, Job, Membership, Utility
from tests.forms import PageForm
from tests.helpers import person, signed_in
from tests.tariffs.billing.office import Office

pytestmark = pytest.mark.django_db(transaction=True)


@pytest.fixture
def staff(utility, settings):
    settings.LOCK_WAIT_SECONDS = 0.05
    yield signed_in(person(utility, "staff"))
    wait_at_most(60)


@contextmanager
def locked(utility):
    taken, done = Event(), Event()

    def hold():
        with transaction.atomic():
            utility.lock()
            taken.set(), done.wait(60)
        connections.close_all()

    with ThreadPoolExecutor() as pool:
        pool.submit(hold), taken.wait(60)
        try:
            yield
        finally:
            done.set()


def test_forms_and_verbs_keep_the_typing_and_can_be_sent_again(utility, staff):
    office = Office(utility)
    line = office.bill("2024-07")["alder"].lines.get()
    customer = signed_in(person(utility, "customer", office.alder))
    posts = [
        (PageForm(staff, "/admin/agencies/agency/add/"), {"code": "oak", "name": "Oak <Hill>"}),
        (PageForm(customer, office.alder.url("billing:line", line.pk)), {"question": "Why <so>\nmuch?"}),
        (PageForm(staff, f"/admin/billing/invoice/{line.invoice_id}/withdraw/"), {"reason": "A <slip>"}),
    ]
    with locked(utility):
        answers = [form.send(**typed) for form, typed in posts]
    assert not Agency.objects.filter(code="oak").exists()
    for answer, (form, _) in zip(answers, posts, strict=True):
        assert (answer.status_code, answer["Retry-After"]) == (503, "10")
        assert BUSY in answer.text and "&lt;" in answer.text
        answer.status_code = 200  # So that its form is read.
        assert PageForm(form.client, answer).send().status_code == 302
    assert Agency.objects.get(code="oak").name == "Oak <Hill>"
    assert line.queries.get().question == "Why <so>\nmuch?"


def test_a_file_is_asked_for_again(utility, staff):
    form = PageForm(staff, "/admin/ratecases/billinghistory/add/")
    with locked(utility):
        answer = form.send(title="Last year", file=SimpleUploadedFile("bills.csv", b"usage\n1\n"))
    assert 'type="file" name="file"' in answer.text and 'value="Last year"' in answer.text


def test_the_api_says_to_try_again_and_forgets_the_key(utility, staff):
    def post():
        row = {"utility": "case", "agency": "oak", "period": "2024-07", "volume": "5", "unit": "ccf"}
        return staff.post("/api/v1/deliveries/", row, "application/json", headers={"Idempotency-Key": "1"})

    Agency.objects.create(utility=utility, code="oak", name="Oak")
    with locked(utility):
        answer = post()
    assert (answer.status_code, answer["Retry-After"], answer.json()) == (503, "10", {"errors": [BUSY]})
    assert post().status_code == 201


def test_pages_open_meanwhile(utility, staff):
    Utility.objects.create(code="other", name="Other")
    oak = Agency.objects.create(utility=utility, code="oak", name="Oak")
    pages = ["/health/", "/u/other/", "/admin/", f"/admin/agencies/agency/{oak.pk}/change/", "/u/case/a/oak/"]
    cache.set("old", 1)
    with locked(utility):
        assert [staff.get(url).status_code for url in pages] == [200] * 5
        cache.set("new", 2), cache.delete("old")
        assert cache.get_many(["old", "new"]) == {"new": 2}
    assert not cache.add("new", 3) and cache.add("old", 4) and cache.get("new") == 2


def test_a_page_that_must_save_the_session_is_not_told_that_it_is_gone(utility, staff):
    other = Utility.objects.create(code="other", name="Other")
    Membership.objects.create(utility=other, user=staff.user, role="staff")
    with locked(utility):
        answer = staff.get("/admin/?utility=other")
    assert answer.status_code == (503 if connection.vendor == "sqlite" else 302)


def test_posts_beyond_two_wait_only_a_moment_while_a_job_runs(utility, staff, settings, monkeypatch):
    waits, settings.LOCK_WAIT_SECONDS = [], 7
    monkeypatch.setattr(busy, "wait_at_most", waits.append)
    with busy._patient_posts, busy._patient_posts:
        staff.post("/account/")
        Job.objects.create(utility=utility, state="running")
        staff.post("/account/"), staff.get("/account/")
    staff.post("/account/")
    assert waits == [7, 0.5, 7, 7]
