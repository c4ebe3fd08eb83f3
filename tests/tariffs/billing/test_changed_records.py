"""What staff are shown when the records change under a draft or an issued invoice."""

from datetime import date

import pytest

from agencies.core.outdated import moved_results
from agencies.models import Delivery
from tariffs.billing import views
from tariffs.billing.models import Invoice
from tariffs.billing.services.watches import moved_invoices
from tests.forms import PageForm
from tests.helpers import person, signed_in


@pytest.mark.parametrize("page", ["run", "invoice"])
def test_drafts_that_a_colleague_has_redrafted_are_not_issued_unseen(office, page):
    """The run's total stays $6,150, since 100 CCF only move from one customer to another."""
    draft, staff = office.draft("2024-07")["alder"], signed_in(person(office.utility, "staff"))
    url = f"/admin/billing/{page}/{draft.run_id if page == 'run' else draft.pk}/issue/"
    form = PageForm(staff, url)
    office.deliver("2024-07", 900, 300)
    office.draft("2024-07")
    refusal = form.send().text
    assert "$5,000.00" in refusal and "$4,500.00" in refusal
    assert set(Invoice.objects.values_list("status", flat=True)) == {"draft"}


def test_an_issued_invoice_is_out_of_date_until_the_next_has_corrected_it(office):
    assert moved_results(office.utility) == []
    july = office.bill("2024-07")["alder"]
    assert moved_results(office.utility) == []
    office.deliver("2024-07", 900)
    [moved] = moved_results(office.utility)
    assert moved.title == "Invoice W-000041 for July 2024 (Alder Water)"
    assert [change.cells for change in moved.changes] == [
        ("Full service", "$5,000.00", "$4,500.00", "−$500.00")
    ]
    assert (
        "$4,500.00" in signed_in(person(office.utility, "staff")).get(moved.url, follow=True).content.decode()
    )
    assert moved.until == july.month.last and not list(moved_invoices(office.utility, date(2024, 8, 1)))
    office.deliver("2024-08", 1, 1, 1)
    office.bill("2024-08")
    assert moved_results(office.utility) == []


def test_a_new_rate_moves_every_invoice_and_a_deleted_delivery_is_named(office):
    office.bill("2024-07")
    office.load("wholesale-rates", "effective,rate", "2024-07-01,5.10")
    Delivery.objects.get(agency__code="cedar").delete()
    alder, birch, cedar = moved_results(office.utility)
    assert [each.changes[-1].new for each in (alder, birch)] == [5100, 1020]
    assert "No delivery is recorded for July 2024" in cedar.reason


def test_a_first_invoice_is_watched_though_it_was_last_seen_as_a_draft(office):
    office.draft("2024-07")
    assert moved_results(office.utility) == []
    office.issue("2024-07")
    assert moved_results(office.utility) == []
    office.deliver("2024-07", 900)
    assert [moved.changes[-1].new for moved in moved_results(office.utility)] == [4500]


def test_the_list_of_invoices_opens_while_one_is_being_issued(office, monkeypatch):
    alder, real = office.draft("2024-07")["alder"].agency, views.receivable
    customer = signed_in(person(office.utility, "customer", alder))

    def overtaken(agency):
        account = real(agency)
        office.issue("2024-07")
        return account

    with monkeypatch.context() as patch:
        patch.setattr(views, "receivable", overtaken)
        assert "W-000041" not in customer.get(alder.url("billing:invoices")).text
    assert "W-000041" in customer.get(alder.url("billing:invoices")).text
