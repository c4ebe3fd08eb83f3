"""Both halves of a double click reach the server together, on each form that moves money or water."""

from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy
from threading import Barrier

from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connections
from django.test import Client

from agencies.models import Agency, Notice, User
from shortage.plan.models import Post, Transfer
from tariffs.billing.models import Charge, Payment, Query, Run
from tariffs.fees.models import Quote
from tariffs.recycled.models import Purchase, Replacement, Surcharge
from tests.forms import PageForm
from tests.helpers import person, signed_in
from tests.portal.test_routes import ROUTES


def twice(form, typed):
    barrier = Barrier(2)

    def send(_):
        client = Client()
        client.cookies = deepcopy(form.client.cookies)
        barrier.wait()
        try:
            return client.post(form.url, form.data | deepcopy(typed))
        finally:
            connections.close_all()

    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(send, "ab"))


def as_customer(name):
    url, agency = ROUTES[name].find(name)
    return signed_in(person(agency.utility, "customer", agency)), url


def test_each_money_form_is_done_once(transactional_db, add_examples):
    add_examples()
    staff = signed_in(User.objects.create_superuser("owner@example.org"))
    other = Agency.objects.get(utility__code="sfpuc", code="milpitas").pk
    money = {"agency": other, "amount": "12.34", "description": "Meter test", "reference": "Check 77"}
    paper = SimpleUploadedFile("transfer.pdf", b"%PDF-1.4 made up")
    water = {"kind": "stored-groundwater", "af": "1", "document": paper}
    project = {"needs": "fire", "fire_meter": "4", "paving": "paved"}
    visitor = Client()
    estimate = PageForm(visitor, visitor.post("/u/ebmud/estimate/", project)).send()
    cases = [
        (Charge, staff, "/admin/billing/charge/add/", money),
        (Payment, staff, "/admin/billing/payment/add/", money),
        (Query, *as_customer("billing:line"), {"question": "Is this right?"}),
        (Transfer, *as_customer("shortage:transfers"), {"other": "milpitas", "volume": "10"}),
        (Post, *as_customer("shortage:board"), {"volume": "10"}),
        (Replacement, *as_customer("recycled:replacement"), water),
        (Quote, visitor, estimate, {"applicant": "A", "site": "B", "finish": "1"}),
        (Purchase, staff, f"/admin/recycled/surcharge/{Surcharge.objects.first().pk}/buy/", {"volume": "1"}),
    ]
    for model, client, url, typed in cases:
        before = model.objects.count()
        first, second = twice(PageForm(client, url), typed)
        assert first.status_code == 302 and first["Location"] == second["Location"], url
        assert model.objects.count() == before + 1, url
    run = Run.objects.filter(utility__code="sfpuc", invoices__notice=None).latest("pk")
    last = Notice.objects.latest("pk").pk
    first, second = twice(PageForm(staff, f"/admin/billing/run/{run.pk}/issue/"), {})
    assert first.status_code == second.status_code == 302
    billed = list(Notice.objects.filter(pk__gt=last).values_list("agency", flat=True))
    assert len(billed) == len(set(billed)) > 20
