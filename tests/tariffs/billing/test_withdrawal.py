"""An invoice issued in error. July is 1,000 CCF at $5, and August 100 CCF at $6."""

from collections import Counter
from datetime import date, timedelta
from decimal import Decimal

import pytest

from agencies.core.errors import Refused
from agencies.core.notices.withdrawing import withdraw_notice
from agencies.models import Mail
from tariffs.billing.models import Charge, Invoice
from tariffs.billing.services import queries
from tariffs.billing.services.accounts import journal, receivable
from tests.agencies.test_api import api
from tests.helpers import person, signed_in, zanjero
from tests.tariffs.billing.office import amounts, findings, on


def withdraw(invoice, day):
    with on(day):
        return withdraw_notice(invoice.notice, "It was sent in error.")


def balances(office, *days):
    """Checks that the ledger, ageing and statement agree on every day, and gives these days' figures."""
    first, account, found = date(2024, 8, 1), receivable(office.alder), {}
    rows = [row for row in journal(office.utility, first, date(2024, 12, 31)) if row.agency == "alder"]
    for day in (first + timedelta(n) for n in range(120)):
        ledger = Counter()
        for row in (row for row in rows if row.date <= day):
            ledger[row.account] += row.debit - row.credit
        found[str(day)] = ledger["receivable"]
        assert ledger.total() == 0
        assert (
            found[str(day)] == sum(account.ageing(day).values()) == account.statement(first, day)[-1].balance
        )
    return [found[day] for day in days]


def test_it_is_credited_on_its_day_and_its_payment_goes_to_the_invoice_that_replaces_it(office):
    office.load("one-off-charges", "agency,posted_on,description,amount", "alder,2024-08-01,Meter test,85")
    old = office.bill("2024-07")["alder"]
    office.load("payments", "agency,received,amount,reference,invoice", "alder,2024-08-11,3000,7,W-000041")
    staff = signed_in(person(office.utility, "staff"))
    with on("2024-08-15"):
        staff.post(f"/admin/billing/invoice/{old.pk}/withdraw/", {"reason": "Another agency's meter."})
    assert "Its $5,085.00 is credited" in Mail.objects.get(subject__startswith="Withdrawn").body
    held = Invoice.objects.get(status="held")
    assert "W-000041 was withdrawn" in held.remark and findings(office.utility) == []
    office.deliver("2024-07", 700)
    with on("2024-08-20"):
        staff.post(f"/admin/billing/run/{old.run_id}/redraft/")
        staff.post(f"/admin/billing/invoice/{held.pk}/issue/")
    held.refresh_from_db()
    assert (held.number, held.notice.reference) == ("W-000044", "W-000044")
    assert amounts(held) == {"Full service": 3500, "Meter test": 85}
    assert balances(office, "2024-08-14", "2024-08-15", "2024-08-20") == [2085, -3000, 585]
    assert {b.number: left for b, left in receivable(office.alder).unpaid(date(2024, 9, 1)).items()} == {
        "W-000044": 585
    }
    assert "$4,735.00" in staff.get(f"/admin/billing/run/{old.run_id}/change/").content.decode()
    office.deliver("2024-08", 100)
    assert office.bill("2024-08")["alder"].total == 600 and findings(office.utility) == []


def test_a_month_that_a_later_invoice_corrected_is_billed_again_to_the_same_sum(office):
    july = office.bill("2024-07")["alder"]
    office.deliver("2024-07", 900)
    office.deliver("2024-08", 100)
    correction = office.bill("2024-08")["alder"].lines.get(amount=-500)
    withdraw(july, "2024-09-12")
    assert queries.history_today(correction).most_credit(correction.pk) == 0
    office.deliver("2024-09", 0)
    assert office.bill("2024-09")["alder"].remark == "The invoice for July 2024 must be issued first."
    with on("2024-10-11"):
        zanjero("invoices", "--month", "2024-07", "--issue")
    again = Invoice.objects.get(agency=office.alder, month="2024-07", status="issued")
    assert amounts(again) == {"Full service": 4500, "Correction for July 2024: Full service": 500}
    history = queries.history_today(correction)
    assert [history.most_credit(line.pk) for line in (correction, again.lines.first())] == [0, 4500]
    assert amounts(office.bill("2024-09")["alder"]) == {"Full service": 0}
    assert balances(office, "2024-09-12", "2024-10-11") == [100, 4500 + 600]
    assert findings(office.utility) == []


def test_the_corrections_on_a_withdrawn_invoice_come_again_however_often_it_is_withdrawn(office):
    office.bill("2024-07")
    office.deliver("2024-07", 900)
    office.deliver("2024-08", 10)
    for _ in range(3):
        office.bill("2024-08")
        august = Invoice.objects.get(agency=office.alder, month="2024-08", status="issued")
        assert amounts(august) == {"Full service": 60, "Correction for July 2024: Full service": -500}
        assert "credit of $440.00 is taken off" in withdraw(august, "2024-09-10").letter.summary
    assert balances(office, "2024-09-10") == [5000] and findings(office.utility) == []


def test_an_agency_that_was_never_to_be_billed_gets_no_new_invoice(office):
    withdraw(office.bill("2024-07")["alder"], "2024-08-15")
    office.load("customer-accounts", "agency,first_month", "alder,2024-08")
    assert office.bill("2024-07")["alder"].status == "withdrawn"
    office.deliver("2024-08", 100)
    assert office.bill("2024-08")["alder"].total == 600


def test_the_customer_sees_it_withdrawn_and_no_credit_on_it_outlives_it(office):
    invoice = office.bill("2024-07")["alder"]
    customer, staff = person(office.utility, "customer", office.alder), person(office.utility, "staff")
    with on("2024-08-12"):
        first, second = (queries.ask(invoice.lines.get(), text, customer) for text in ("Why?", "Really?"))
        queries.answer(first, "Our fault.", staff, Decimal(40))
    assert "credit of $40.00 on query" in withdraw(invoice, "2024-08-15").letter.summary
    assert [charge.amount for charge in Charge.objects.order_by("pk")] == [-40, 40]
    with pytest.raises(Refused, match="was withdrawn and credited in full"):
        queries.answer(second, "Our fault.", staff, Decimal(1))
    for url in (invoice.get_absolute_url(), office.alder.url("billing:invoices")):
        assert "Withdrawn" in signed_in(customer).get(url).content.decode()
    [row] = api(customer).get("/api/v1/invoices/").json()["results"]
    assert (row["status"], row["unpaid"], row["withdrawn_on"]) == ("withdrawn", "0.00", "2024-08-15")


def test_verify_finds_an_invoice_that_is_marked_withdrawn_with_no_letter(office):
    Invoice.objects.filter(pk=office.bill("2024-07")["alder"].pk).update(withdrawn_on=date(2024, 9, 1))
    assert findings(office.utility) == ["Invoice W-000041 differs from the one that was sent."]


def test_a_charge_that_was_the_error_can_be_deleted_once_its_invoice_is_withdrawn(office):
    office.load("one-off-charges", "agency,posted_on,description,amount", "alder,2024-08-01,Meter test,8500")
    invoice, staff = office.bill("2024-07")["alder"], signed_in(person(office.utility, "staff"))
    url = f"/admin/billing/charge/{Charge.objects.get().pk}/delete/"
    assert staff.post(url, {"post": "yes"}).status_code == 403
    withdraw(invoice, "2024-08-10")
    staff.post(url, {"post": "yes"})
    office.bill("2024-07")
    assert balances(office, "2024-08-10") == [5000] and findings(office.utility) == []
