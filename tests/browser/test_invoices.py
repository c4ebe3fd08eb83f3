"""Run > review > issue > a customer queries a line > correction."""

from decimal import Decimal

import pytest

from agencies.models import Delivery
from tariffs.billing.models import MeterVolume
from tariffs.billing.services import queries
from tests.helpers import person
from tests.tariffs.billing.office import Office

pytestmark = pytest.mark.django_db(transaction=True)


def press(page, label):
    """An admin button, and then the one that confirms it."""
    page.get_by_role("link", name=label, exact=True).click()
    page.get_by_role("button", name=label, exact=True).click()


def draft(staff, month):
    staff.goto("/admin/billing/run/")
    staff.get_by_role("link", name="Draft a month").click()
    assert staff.input_value("[name=month]") == month
    staff.get_by_role("button", name="Draft a month").click()


def test_from_the_run_to_a_correction(utility, visit, looks_finished, mailoutbox):
    office = Office(utility)
    office.deliver("2023-07", 700, 200)
    office.deliver("2024-08", 800, 200)

    staff = visit(person(utility, "staff"))
    draft(staff, "2024-07")
    staff.get_by_text("Daily deliveries are 43% above July 2023.").wait_for()
    looks_finished(staff, "invoices-review")
    press(staff, "Issue all drafts")
    staff.get_by_text("W-000043 is issued").wait_for()

    customer = visit(person(utility, "customer", office.alder))
    customer.get_by_role("link", name="Invoices", exact=True).click()
    customer.get_by_role("link", name="July 2024").click()
    looks_finished(customer, "invoices-invoice")
    customer.get_by_role("link", name="Full service").click()
    customer.fill("[name=question]", "Our meter shows 700 CCF.")
    customer.get_by_role("button", name="Send the query").click()
    customer.get_by_text("Your query has been sent").wait_for()
    line = customer.url

    delivery = Delivery.objects.get(agency=office.alder, period="2024-07")
    staff.goto(f"/admin/agencies/delivery/{delivery.pk}/change/")
    staff.fill("[name=volume]", "700")
    staff.locator("[name=_save]").click()
    staff.get_by_text("was changed successfully").wait_for()
    staff.goto(line)
    staff.fill("[name=answer]", "You are right. The next invoice credits it.")
    looks_finished(staff, "invoices-answer")
    staff.get_by_role("button", name="Answer query").click()
    staff.get_by_text("The answer has been sent").wait_for()
    draft(staff, "2024-08")
    staff.get_by_text("No delivery is recorded for August 2024").wait_for()
    looks_finished(staff, "invoices-held")
    staff.get_by_role("link", name="Alder Water").click()
    press(staff, "Issue")
    staff.get_by_text("W-000044 is issued").wait_for()

    customer.set_viewport_size({"width": 375, "height": 760})
    customer.reload()
    customer.get_by_text("You are right").wait_for()
    looks_finished(customer, "invoices-line-phone")
    customer.get_by_role("link", name="W-000044: Correction for July 2024").click()
    customer.get_by_text("$3,500.00 now − $5,000.00 billed before").wait_for()
    customer.get_by_role("link", name="Back to W-000044").click()
    customer.get_by_text("$3,300.00").first.wait_for()
    looks_finished(customer, "invoices-corrected-phone")
    for route in ("invoices", "statement"):
        customer.goto(office.alder.url(f"billing:{route}"))
        looks_finished(customer, f"invoices-{route}-phone")
    assert [mail.subject for mail in mailoutbox if mail.to == ["alder@example.org"]] == [
        "Invoice W-000041 for July 2024",
        "Your query about invoice W-000041",
        "Invoice W-000044 for August 2024",
    ]


def test_a_stray_meter_a_wrong_credit_and_a_wrong_invoice_are_put_right(utility, visit, looks_finished):
    office, clerk = Office(utility), person(utility, "staff")
    invoice, asker = office.bill("2024-07")["alder"], person(utility, "customer", office.alder)
    office.deliver("2024-07", "886.6")
    office.deliver("2024-08", 800, 200, 30)
    office.load("meter-volumes", "agency,month,meter,volume,unit", "birch,2024-08,TEMP-7,12,ccf")
    query = queries.answer(queries.ask(invoice.lines.get(), "Why?", asker), "A flush.", clerk, Decimal(400))

    staff = visit(clerk)
    staff.goto(f"/admin/billing/metervolume/{MeterVolume.objects.get().pk}/change/")
    staff.get_by_role("link", name="Move to another meter").click()
    staff.select_option("[name=add]", "add")
    looks_finished(staff, "invoices-move")
    staff.get_by_role("button", name="Move to another meter").click()
    staff.get_by_text("Birch Water now has 212 CCF").wait_for()

    staff.goto(f"/admin/billing/query/{query.pk}/change-credit/")
    staff.get_by_text("At most $4,033.00 more").wait_for()
    staff.fill("[name=credit]", "40")
    staff.fill("[name=reason]", "A zero too many.")
    looks_finished(staff, "invoices-credit")
    staff.get_by_role("button", name="Change the credit").click()
    staff.get_by_text("The credit is now $40.00").wait_for()

    staff.goto(f"/admin/billing/invoice/{invoice.pk}/change/")
    staff.get_by_text("−$567.00").wait_for()
    looks_finished(staff, "invoices-out-of-date")
    staff.get_by_role("link", name="Withdraw", exact=True).click()
    staff.fill("[name=reason]", "It was for another agency's meter.")
    looks_finished(staff, "invoices-withdraw")
    staff.get_by_role("button", name="Withdraw", exact=True).click()
    staff.get_by_role("link", name="The month's run").click()
    press(staff, "Draft again")
    staff.get_by_role("link", name="Issue all drafts").click()
    staff.set_viewport_size({"width": 375, "height": 760})
    looks_finished(staff, "invoices-confirm-phone")
    staff.get_by_role("button", name="Issue all drafts").click()
    staff.get_by_text("W-000044").first.wait_for()

    customer = visit(asker, phone=True)
    customer.goto(invoice.get_absolute_url())
    looks_finished(customer, "invoices-withdrawn-phone")
    customer.get_by_role("link", name="Why it was withdrawn").click()
    customer.get_by_text("another agency's meter").first.wait_for()
    customer.goto(office.alder.url("billing:invoices"))
    customer.get_by_text("$4,433.00").first.wait_for()
    looks_finished(customer, "invoices-rebilled-phone")
