"""Drafting and issuing as jobs, while staff go on saving."""

import pytest
from django.db import connection

from agencies.core.calendar.running import run_calendar
from agencies.core.documents import pdf
from agencies.core.documents.drawing import in_transaction
from agencies.core.jobs import following, running
from agencies.core.jobs.running import cancel_job, run_job
from agencies.core.quantities.periods import Month
from agencies.models import Job, Mail, Utility
from tariffs.billing.jobs import start_drafting
from tariffs.billing.models import Invoice, Run
from tariffs.billing.services.pricing import Pricing
from tests.forms import PageForm
from tests.helpers import drawing_under_lock, person, signed_in
from tests.tariffs.billing.office import findings, on

pytestmark = pytest.mark.database
JULY = Month(2024, 7)


@pytest.fixture
def staff(office):
    return signed_in(person(office.utility, "staff"))


def tick_all(staff, office):
    ticked = {
        "action": "issue",
        "index": 0,
        "_selected_action": [d.pk for d in office.draft("2024-07").values()],
    }
    return PageForm(staff, staff.post("/admin/billing/invoice/", ticked))


def standing():
    return list(Invoice.objects.values_list("status", "number", "total"))


def before_each(monkeypatch, owner, name, *acts):
    """The first calls of the function each do one of the acts first."""
    usual, waiting = getattr(owner, name), list(acts)
    monkeypatch.setattr(owner, name, lambda *args: (waiting and waiting.pop(0)(), usual(*args))[1])


def test_ticked_invoices_are_issued_with_each_pdf_drawn_once_outside_the_lock(office, staff, monkeypatch):
    form, drawn = tick_all(staff, office), []
    before_each(monkeypatch, pdf, "write_pdf", *[lambda: drawn.append(in_transaction())] * 9)
    said = form.send(follow=True).text
    assert "W-000043 is issued." in said and "“Issue” is done for 3." in said and drawn == [False] * 3
    assert standing() == [("issued", f"W-0000{41 + n}", 5 * ccf) for n, ccf in enumerate([1000, 200, 30])]
    invoice = Invoice.objects.first()
    assert invoice.notice.frozen_inputs.links[0].endswith(f"/{invoice.lines.get().pk}/")
    assert invoice.approved_by == staff.user and findings(office.utility) == []


def test_an_edit_while_a_pdf_is_drawn_keeps_that_invoice_back_and_leaves_no_gap(office, staff, monkeypatch):
    form = tick_all(staff, office)
    before_each(monkeypatch, pdf, "write_pdf", lambda: office.deliver("2024-07", 1001))
    with drawing_under_lock() as drawn:
        assert "The records changed after this was drafted" in form.send(follow=True).text
    assert standing() == [("draft", "", 5005), ("issued", "W-000041", 1000), ("issued", "W-000042", 150)]
    assert not drawn


def test_what_is_drafted_again_after_the_confirmation_is_not_issued(office, staff, monkeypatch):
    form = tick_all(staff, office)
    before_each(
        monkeypatch, running, "_attempt", lambda: (office.deliver("2024-07", 7), office.draft("2024-07"))
    )
    assert "“Issue” is done for 2. Not issued: 1." in form.send(follow=True).text
    assert standing()[0] == ("draft", "", 35)


def test_cancel_keeps_what_was_issued_and_says_so(office, staff, monkeypatch):
    form = tick_all(staff, office)
    stop = lambda: running.Work(Job.objects.get()).channel.cancel("Pat")  # noqa: E731
    before_each(monkeypatch, pdf, "write_pdf", stop)
    assert "cancelled by Pat. Issued before it stopped: 1 of 3." in form.send(follow=True).text
    assert [status for status, *_ in standing()] == ["issued", "draft", "draft"]


def test_a_job_that_no_worker_has_taken_leads_to_its_progress(office, staff, settings, monkeypatch):
    form, settings.CELERY_TASK_ALWAYS_EAGER = tick_all(staff, office), False
    monkeypatch.setattr(following, "MOMENT_SECONDS", 0)
    assert "Waiting for a worker" in form.send(follow=True).text
    assert (
        "Under way: Issue 3 invoices" in staff.get(f"/admin/billing/run/{Run.objects.get().pk}/change/").text
    )
    cancel_job(Job.objects.get(), staff.user)
    run_job(Job.objects.get().pk)
    assert {status for status, *_ in standing()} == {"draft"}


@pytest.mark.django_db(transaction=True)  # An edit is told from the next by its transaction.
def test_an_edit_while_drafts_are_priced_is_said(office, monkeypatch):
    monkeypatch.setattr(running, "REPORT_SECONDS", 0)  # The job's own progress is no edit.
    before_each(monkeypatch, Pricing, "review", lambda: office.deliver("2024-07", 1001, 201))
    for totals, is_said in [([5000, 1000, 150], True), ([5005, 1005, 150], False)]:
        run_job(start_drafting(office.utility, JULY, None).pk)
        assert [total for *_, total in standing()] == totals
        assert ("Records were edited while" in str(Job.objects.first().result)) == is_said


@pytest.mark.django_db(transaction=True)  # An edit is told from the next by its transaction.
def test_what_is_issued_while_drafts_are_priced_is_not_billed_again(office, monkeypatch):
    office.draft("2024-07")
    before_each(monkeypatch, Pricing, "review", lambda: office.issue("2024-07"))
    run_job(start_drafting(office.utility, JULY, None).pk)
    assert "3 issued." in str(Job.objects.get().result) and len(standing()) == 3


def test_the_calendar_prices_its_drafts_before_it_takes_the_lock(office, staff, monkeypatch):
    depths, outside = [], len(connection.atomic_blocks)
    before_each(monkeypatch, Pricing, "review", *[lambda: depths.append(len(connection.atomic_blocks))] * 9)
    Utility.objects.update(calendar_began=JULY.last)
    with on("2024-08-05"):
        run_calendar(Utility.objects.get())
    assert depths == [outside] * 3 and Mail.objects.filter(key="run:2024-07").exists()


def test_a_refusal_to_draft_is_an_error_of_the_form(office, staff):
    answer = PageForm(staff, "/admin/billing/run/draft/").send(month="2024-09")
    assert "Draft the invoices for July 2024 first" in answer.text and 'value="2024-09"' in answer.text
