"""A reading on a phone > the invoice > the payment."""

import pytest

from agencies.models import Delivery
from tests.browser.test_invoices import draft, press
from tests.helpers import person
from tests.tariffs.billing.office import Office

pytestmark = pytest.mark.django_db(transaction=True)


def test_from_a_reading_to_a_paid_invoice(utility, visit, looks_finished):
    office = Office(utility)
    Delivery.objects.filter(agency=office.alder).delete()
    office.load(
        "connections", "agency,code,location,meter_size,unit,multiplier,digits", "alder,A-1,Tank,6,ccf,10,4"
    )
    office.load(
        "recurring-charges", "description,first_month,amount,meter_size", "Meter charge,2024-07,140,6"
    )
    office.load("readings", "connection,date,reading", "A-1,2024-05-31,9860", "A-1,2024-06-30,9950")
    staff = person(utility, "staff")

    phone = visit(staff, phone=True)
    phone.goto("/admin/billing/meterreading/")
    phone.get_by_role("link", name="Read the meters").click()
    looks_finished(phone, "meters-round")
    phone.get_by_role("link", name="A-1").click()
    phone.fill("[name=date]", "2024-07-31")
    phone.fill("[name=reading]", "0500")
    phone.get_by_text("5,500 CCF in 31 days, by a rollover, where about 930 is usual").wait_for()
    looks_finished(phone, "meters-questioned")
    phone.fill("[name=reading]", "0050")
    phone.get_by_text("That is 1,000 CCF since June 30, 2024.").wait_for()
    phone.get_by_role("button", name="Save the reading").click()
    phone.get_by_text("Meter A-1 is read.").wait_for()

    desk = visit(staff)
    draft(desk, "2024-07")
    press(desk, "Issue all drafts")
    desk.get_by_text("W-000041 is issued").wait_for()
    desk.goto(f"/admin/billing/payment/add/?agency={office.alder.pk}")
    desk.fill("[name=amount]", "5140")
    desk.fill("[name=reference]", "Check 1001")
    desk.locator("[name=_save]").click()
    desk.get_by_text("was added successfully").wait_for()

    customer = visit(person(utility, "customer", office.alder), phone=True)
    customer.goto(office.alder.url("billing:invoices"))
    customer.get_by_role("link", name="July 2024").click()
    customer.get_by_text("Paid on").wait_for()
    customer.get_by_text("began again from zero").wait_for()
    looks_finished(customer, "meters-invoice-phone")
