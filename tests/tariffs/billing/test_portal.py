from decimal import Decimal

import pytest

from agencies.core.errors import Refused
from agencies.models import Mail
from tariffs.billing.models import Invoice, Payment, Query, Run
from tariffs.billing.services import queries
from tests.agencies.test_api import api
from tests.helpers import agency, person, signed_in
from tests.tariffs.billing.office import amounts, on


@pytest.fixture
def line(office):
    return office.bill("2024-07")["alder"].lines.get()


@pytest.fixture
def customer(office):
    return person(office.utility, "customer", office.alder)


@pytest.fixture
def staff(office):
    return person(office.utility, "staff")


def test_a_customer_sees_its_issued_invoices_alone(office, line, customer):
    office.deliver("2024-08", 1, 1, 1)
    draft, other = office.draft("2024-08")["alder"], Invoice.objects.get(number="W-000042")
    client, token = signed_in(customer), api(customer)
    assert "1,000 CCF × $5.00" in client.get(line.invoice.get_absolute_url()).content.decode()
    for hidden in (draft, other):
        assert client.get(office.alder.url("billing:invoice", hidden.pk)).status_code == 404
        assert client.get(office.alder.url("billing:line", hidden.lines.get().pk)).status_code == 404
        assert token.get(f"/api/v1/invoices/{hidden.pk}/pdf/").status_code == 404
    assert [(row["number"], row["total"]) for row in token.get("/api/v1/invoices/").json()["results"]] == [
        ("W-000041", "5000.00")
    ]
    assert [row["id"] for row in token.get("/api/v1/invoice-lines/").json()["results"]] == [line.pk]
    assert token.get(f"/api/v1/invoices/{line.invoice_id}/pdf/").content == line.invoice.notice.pdf.read()


def test_a_query_is_answered_once_with_mail_both_ways_and_its_credit_is_billed(office, line, customer, staff):
    url, asker, clerk = office.alder.url("billing:line", line.pk), signed_in(customer), signed_in(staff)
    with on("2024-08-12"):
        asker.post(url, {"question": "Was the main flushed?"})
        assert "asked this already" in asker.post(url, {"question": "Was the main flushed?"}).content.decode()
        answer = f"{url}?query={Query.objects.get().pk}"
        assert (
            "more than the line" in clerk.post(answer, {"answer": "Yes", "credit": "5001"}).content.decode()
        )
        clerk.post(answer, {"answer": "Yes, by us.", "credit": "40"})
        assert "answered already" in clerk.post(answer, {"answer": "No", "credit": "40"}).content.decode()
    assert "Yes, by us." in asker.get(url).content.decode()
    assert Mail.objects.get(key__startswith="query:").to == staff.email
    assert {mail.to for mail in Mail.objects.filter(key__startswith="answer:")} == {
        customer.email,
        "alder@example.org",
    }
    office.deliver("2024-08", 0, 0, 0)
    assert amounts(office.bill("2024-08")["alder"])["Credit on invoice W-000041: Full service"] == -40


def test_only_the_agency_asks_and_only_staff_answer_through_the_api(office, line, customer, staff):
    ask, question = f"/api/v1/invoice-lines/{line.pk}/query/", {"question": "Why?"}
    neighbor = person(office.utility, "customer", agency(office.utility, "birch"))
    assert [api(user).post(ask, question).status_code for user in (neighbor, staff, customer)] == [
        404,
        400,
        201,
    ]
    answer, auditor = (
        f"/api/v1/invoice-queries/{Query.objects.get().pk}/answer/",
        person(office.utility, "auditor"),
    )
    sent = [api(user).post(answer, {"answer": "So."}).status_code for user in (customer, auditor, staff)]
    assert sent == [400, 400, 200]


def test_staff_preview_a_draft_issue_those_they_tick_and_record_a_payment(office, staff):
    client, drafts = signed_in(staff), office.draft("2024-07")
    preview = client.get(f"/admin/billing/invoice/{drafts['birch'].pk}/open-pdf/").content.decode()
    assert "Draft: this has not been issued" in preview and "$1,000.00" in preview
    client.post("/admin/billing/invoice/", {"action": "issue", "_selected_action": [drafts["birch"].pk]})
    assert [each.number for each in Invoice.objects.all()] == ["", "W-000041", ""]
    assert Invoice.objects.get(number="W-000041").approved_by == staff
    payment = {"agency": drafts["birch"].agency_id, "invoice": drafts["birch"].pk, "reference": "7"}
    for _ in range(2):
        page = client.post(
            "/admin/billing/payment/add/", payment | {"received": "2024-09-01", "amount": "1,000"}
        )
    assert Payment.objects.get().amount == 1000 and "recorded already" in page.content.decode()


def test_a_run_can_be_discarded_until_an_invoice_is_issued(office, staff):
    client = signed_in(staff)
    client.post(f"/admin/billing/run/{office.draft('2024-07')['alder'].run_id}/discard/")
    assert not Run.objects.exists()
    client.post(f"/admin/billing/run/{office.bill('2024-07')['alder'].run_id}/discard/")
    assert Invoice.objects.count() == 3


PAYMENT = {"agency": "alder", "received": "2024-08-20", "amount": "1200.50", "reference": "7"}


def test_staff_post_payments_by_api_and_posting_again_changes_nothing(office, line, staff, customer):
    paid = PAYMENT | {"utility": office.utility.code, "invoice": "W-000041"}
    for refused in (customer, person(office.utility, "auditor")):
        assert api(refused).post("/api/v1/payments/", paid, format="json").status_code == 403
    token = api(staff)
    bad = token.post("/api/v1/payments/", [paid, paid | {"agency": "birch"}], format="json")
    assert bad.json()["errors"] == [
        {"item": 2, "field": "invoice", "cause": "W-000041 was not issued to Birch Water"}
    ]
    assert not Payment.objects.exists()
    assert [token.post("/api/v1/payments/", paid, format="json").status_code for _ in "12"] == [201, 200]
    assert [each["unpaid"] for each in api(customer).get("/api/v1/invoices/").json()["results"]] == [
        "3799.50"
    ]


def test_a_charge_posted_by_api_is_on_the_next_invoice(office, staff):
    charge = {"agency": "alder", "posted_on": "2024-08-01", "description": "Meter test", "amount": "85"}
    api(staff).post("/api/v1/one-off-charges/", charge | {"utility": office.utility.code}, format="json")
    assert office.draft("2024-07")["alder"].total == 5085


def test_the_page_of_a_paid_invoice_calls_nothing_due(office, line, customer):
    office.load("payments", "agency,received,amount,reference", "alder,2024-08-20,5000,7")
    shown = signed_in(customer).get(line.invoice.get_absolute_url()).content.decode()
    assert "Paid on August 20, 2024" in shown and "Invoice total" in shown and "Amount due" not in shown


def test_credits_stay_within_their_line_and_a_later_correction_is_flagged(office, line, customer, staff):
    with on("2024-08-12"):
        first, second = (queries.ask(line, question, customer) for question in ("Why?", "Really?"))
        queries.answer(first, "Our fault.", staff, Decimal(4000))
        with pytest.raises(Refused, match=r"\$5,000.00, less \$4,000.00 credited already"):
            queries.answer(second, "Our fault.", staff, Decimal(1001))
    office.deliver("2024-07", 200)
    office.deliver("2024-08", 1, 1, 1)
    assert "$4,000.00 credited in answer to a query" in office.draft("2024-08")["alder"].review["flags"][-1]
