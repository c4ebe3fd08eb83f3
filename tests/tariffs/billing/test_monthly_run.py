import io
from datetime import date
from decimal import Decimal
from unittest import mock

import pytest
from django.core.management import CommandError
from pypdf import PdfReader

from agencies.core.documents import pdf
from agencies.core.errors import BadFile, Refused
from agencies.core.notices.mail import send_due_mail
from agencies.core.quantities.periods import Month
from agencies.models import Contact, Delivery, Mail, Step, WholesaleRate
from tariffs.billing.admin.invoices import review_of
from tariffs.billing.models import Invoice, InvoiceLine
from tariffs.billing.services.drafting import draft_month
from tariffs.billing.tasks import issue_invoices
from tests.helpers import calendar_on, csv_rows, person, zanjero
from tests.tariffs.billing.office import amounts, findings, on


def states(invoices):
    return {code: each.number or each.status for code, each in invoices.items()}


def test_a_month_is_drafted_then_numbered_and_mailed_once(office, mailoutbox):
    assert {code: each.total for code, each in office.draft("2024-07").items()} == {
        "alder": 5000,
        "birch": 1000,
        "cedar": 150,
    }
    assert not Mail.objects.exists()
    for _ in range(2):
        issued = office.bill("2024-07")
        send_due_mail()
    assert states(issued) == {"alder": "W-000041", "birch": "W-000042", "cedar": "W-000043"}
    assert (issued["alder"].issued_on, issued["alder"].due_on) == (date(2024, 8, 10), date(2024, 9, 9))
    assert sorted(mail.to[0] for mail in mailoutbox) == [f"{code}@example.org" for code in issued]
    assert "$5,000.00, which is due by September 9, 2024" in mailoutbox[0].body
    assert [file[0] for file in mailoutbox[0].attachments] == ["W-000041.pdf", "W-000041.csv"]
    assert InvoiceLine.objects.count() == 3 and findings(office.utility) == []


@pytest.mark.pdf
def test_the_pdf_says_what_to_pay_and_how(office):
    office.deliver("2024-07", "1234.5")
    Contact.objects.exclude(agency=office.alder).delete()
    pages = PdfReader(io.BytesIO(office.bill("2024-07")["alder"].notice.pdf.read())).pages
    text = " ".join(pages[0].extract_text().split())
    assert len(pages) == 1
    for part in ("W-000041", "Alder Water", "1,234.5 CCF", "$6,172.50", "September 9, 2024", "By transfer."):
        assert part in text


def test_a_rate_that_changes_within_the_month_shares_the_water_by_days(office):
    office.load("wholesale-rates", "effective,rate", "2024-07-11,8")
    office.load("deliveries", "agency,period,volume,unit", "alder,2024-07,31,af")
    # An acre-foot a day: 4,356 CCF at $5, and 9,147.6 at $8.
    assert amounts(office.draft("2024-07")["alder"]) == {
        "Full service, July 1 to 10": 21780,
        "Full service, July 11 to 31": Decimal("73180.80"),
    }


def test_a_corrected_delivery_is_credited_once_at_the_rate_of_its_own_month(office):
    july = office.bill("2024-07")["alder"]
    office.deliver("2024-07", 900, 210)
    office.deliver("2024-08", 100, 100, 100)
    august = office.bill("2024-08")
    assert amounts(august["alder"]) == {"Full service": 600, "Correction for July 2024: Full service": -500}
    assert (august["birch"].total, august["cedar"].total) == (650, 600)
    assert (august["alder"].lines.last().quantity, august["alder"].lines.last().rate) == (-100, 5)
    assert amounts(july) == {"Full service": 5000}
    office.deliver("2024-07", 950)
    office.deliver("2024-09", 0, 0, 0)
    assert [each.total for each in office.bill("2024-09").values()] == [250, 0, 0]
    assert findings(office.utility) == []


def test_a_corrected_rate_and_a_removed_delivery_are_corrections_too(office):
    office.load("programs", "code,name", "spot,Spot")
    office.load("deliveries", "agency,period,volume,unit,program", "alder,2024-07,10,ccf,spot")
    office.bill("2024-07")
    Delivery.objects.filter(program__code="spot").delete()
    office.load("wholesale-rates", "effective,rate", "2023-07-01,5.25")
    office.deliver("2024-08", 0, 0, 0)
    lines = office.draft("2024-08")["alder"].lines.filter(is_correction=True)
    assert [(line.quantity, line.rate, line.amount) for line in lines] == [(None, None, 250), (-10, 5, -50)]


def test_an_agency_that_has_left_still_gets_its_correction(office):
    office.bill("2024-07")
    office.load(
        "agencies", "code,name,served_until", "birch,Birch Water,2024-07", "cedar,Cedar Water,2024-07"
    )
    office.deliver("2024-07", None, 150)
    office.deliver("2024-08", 1)
    august = office.bill("2024-08")
    assert {code: each.total for code, each in august.items()} == {"alder": 6, "birch": -250}
    assert "credits you with $250.00" in august["birch"].notice.letter.summary


def test_a_missing_month_holds_one_invoice_and_those_after_it_and_the_others_go_ahead(office):
    Delivery.objects.filter(agency__code="birch").delete()
    july = office.bill("2024-07")
    assert states(july) == {"alder": "W-000041", "birch": "held", "cedar": "W-000042"}
    assert "No delivery is recorded for July 2024" in july["birch"].remark
    office.deliver("2024-08", 1, 1, 1)
    assert office.bill("2024-08")["birch"].remark == "The invoice for July 2024 must be issued first."
    office.deliver("2024-07", None, 200)
    late = [office.bill(month)["birch"] for month in ("2024-07", "2024-08")]
    assert [(each.number, each.total) for each in late] == [("W-000045", 1000), ("W-000046", 6)]


def test_no_rate_in_force_holds_the_invoice(office):
    WholesaleRate.objects.filter(effective__year=2023).delete()
    assert office.bill("2024-07")["alder"].remark == "No wholesale rate is in force on July 1, 2024."
    assert not Mail.objects.exists()


def test_an_unknown_meter_holds_the_invoice_until_it_is_added(office):
    office.bill("2024-07")
    office.load("connections", "agency,code", "alder,A-1", "birch,B-1")
    rows = ("alder,2024-08,a-1,10,ccf", "birch,2024-08,B-1,20,ccf", "birch,2024-08,B-2,5,ccf")
    outcome = office.load("meter-volumes", "agency,month,meter,volume,unit", *rows)
    assert "line 4, column meter: “B-2” is not a connection" in str(outcome.warnings[0])
    august = office.bill("2024-08")
    assert (august["alder"].total, august["alder"].status) == (60, "issued")
    assert "Meter “B-2”, reported for August 2024, is not a connection" in august["birch"].remark
    office.load("connections", "agency,code", "birch,B-2")
    assert office.bill("2024-08")["birch"].total == 150


def test_a_silent_meter_or_no_contact_holds_the_invoice(office):
    office.bill("2024-07")
    office.load("connections", "agency,code", "alder,A-1", "alder,A-2")
    office.load("meter-volumes", "agency,month,meter,volume,unit", "alder,2024-08,A-1,10,ccf")
    office.deliver("2024-08", None, 1, 1)
    Contact.objects.filter(agency__code="birch").delete()
    assert [each.remark for each in office.bill("2024-08").values()] == [
        "No delivery is recorded for connection A-2 in August 2024. "
        "Enter it, as 0 if there was none, or correct the connection's months of service.",
        "Birch Water has no contact who receives notices.",
        "",
    ]


def test_what_changed_after_the_review_is_not_issued(office):
    office.draft("2024-07")
    office.deliver("2024-07", None, 300)
    july = office.issue("2024-07")
    assert states(july) == {"alder": "W-000041", "birch": "draft", "cedar": "W-000042"}
    assert july["birch"].total == 1500 and "Review it again" in july["birch"].remark


def test_a_failure_while_issuing_leaves_no_gap_and_the_sweep_finishes(office):
    office.draft("2024-07")
    with mock.patch.object(pdf, "write_pdf", side_effect=[b"%PDF", OSError]), pytest.raises(OSError):
        office.issue("2024-07")
    assert [each.number for each in Invoice.objects.all()] == ["W-000041", "", ""]
    issue_invoices()
    assert [each.number for each in Invoice.objects.all()] == ["W-000041", "W-000042", "W-000043"]
    assert Mail.objects.count() == 3


def test_the_review_compares_with_last_month_and_last_year(office):
    office.deliver("2023-08", 1000, 100)
    office.bill("2024-07")
    office.deliver("2024-08", 1200, 200, 60)
    alder, birch, cedar = map(review_of, office.draft("2024-08").values())
    assert (alder.now.amount, alder.last_month.amount, alder.last_year.amount) == (7200, 5000, 5000)
    assert (alder.last_month.invoiced, alder.last_year.invoiced, alder.flags) == (True, False, ())
    assert birch.flags == ("Daily deliveries are 100% above August 2023.",)
    assert cedar.flags == ("Daily deliveries are 100% above July 2024.",)


@pytest.mark.parametrize(
    ("month", "reason"), [(6, "Billing begins with July"), (8, "July 2024 first"), (9, "has not ended")]
)
def test_months_are_run_in_order_once_they_have_ended(office, month, reason):
    with on("2024-09-30"), pytest.raises(Refused, match=reason):
        draft_month(office.utility, Month(2024, month))


def test_what_is_issued_cannot_be_changed(office):
    with pytest.raises(Refused, match="cannot be changed"):
        office.bill("2024-07")["alder"].save()
    with pytest.raises(BadFile, match="column first_number: it cannot change"):
        office.load("billing-setup", "first_month,first_number", "2024-07,1")


def test_verify_finds_a_changed_line_and_a_gap(office):
    july = office.bill("2024-07")
    july["alder"].lines.update(amount=Decimal(4000))
    Invoice.objects.filter(pk=july["birch"].pk).delete()
    assert set(findings(office.utility)) >= {
        "Invoice W-000043 stands where number 42 should be.",
        "The lines of invoice W-000041 add up to $4,000.00, not $5,000.00.",
        "Invoice W-000041 differs from the one that was sent.",
    }


def test_the_calendar_drafts_asks_for_a_review_and_follows_payment(office):
    person(office.utility, "staff")
    for day in ("2024-08-01", "2024-08-05", "2024-08-06"):
        calendar_on(office.utility, day)
    assert list(Invoice.objects.values_list("status", flat=True)) == ["draft"] * 3
    assert Mail.objects.filter(subject="To review: Invoices for July 2024").count() == 1
    office.issue("2024-07")
    with on("2024-08-20"):
        office.load("payments", "agency,received,amount,reference", "alder,2024-08-20,5000,1")
    calendar_on(office.utility, "2024-08-21")
    waiting = Step.objects.filter(status__in=Step.OPEN)
    assert {step.subject for step in waiting.filter(rule__kind="pay-invoice")} == {"W-000042", "W-000043"}
    assert not waiting.filter(rule__kind="issue-invoices", subject="2024-07").exists()


def test_the_command_drafts_and_issues(office):
    drafts = csv_rows(zanjero("invoices", "--month", "2024-07"))
    assert (drafts[0]["status"], drafts[0]["total"]) == ("draft", "5000.00")
    assert csv_rows(zanjero("invoices", "--month", "Jul 2024", "--issue"))[2]["number"] == "W-000043"
    with pytest.raises(CommandError, match="The month “soon”"):
        zanjero("invoices", "--month", "soon")


def test_review_flags_a_mistyped_rate_though_the_water_is_as_usual(office):
    office.bill("2024-07")
    office.deliver("2024-08", 1000, 200, 30)
    assert not office.draft("2024-08")["alder"].review["flags"]
    office.load("wholesale-rates", "effective,rate", "2024-08-01,60")
    flags = office.draft("2024-08")["alder"].review["flags"]
    assert flags == ["The cost per unit of water is 1,100% above July 2024."]


def test_a_correction_says_what_changed(office):
    office.bill("2024-07")
    office.deliver("2024-07", 900)
    office.deliver("2024-08", 1, 1, 1)
    office.load("wholesale-rates", "effective,rate", "2023-07-01,5.10")
    working = office.draft("2024-08")["alder"].lines.get(is_correction=True).line.working
    assert [(step.calculation, step.result) for step in working[-3:]] == [
        ("900 CCF now − 1,000 CCF billed before", "−100 CCF"),
        ("billed at $5.00", "$5.10"),
        ("$4,590.00 now − $5,000.00 billed before", "−$410.00"),
    ]
