from decimal import Decimal

from agencies.core.quantities.periods import Month
from shortage.plan.services import sending
from tariffs.billing.models import BillingSetup, Invoice
from tariffs.billing.services.drafting import draft_month
from tariffs.billing.services.issuing import draft_pdf
from tests.shortage.world import YEAR, on


def invoice_for(world, agency, month):
    BillingSetup.objects.create(utility=world.utility, first_month=month)
    draft_month(world.utility, month)
    return Invoice.objects.get(agency=agency)


def test_a_monthly_invoice_shows_the_bank_but_charges_no_excess(drought):
    drought.deliver("2021-07", alder=560, birch=320, cedar=150)
    with on("2021-08-05"):
        invoice = invoice_for(drought, drought.alder, Month(2021, 7))
        printed = draft_pdf(invoice).decode()
    assert [line.amount for line in invoice.lines.all()] == [560 * 4]
    # 60 CCF over at $4, and 22.5 CCF under the Family Plan.
    assert "Water bank statement" in printed and "$240.00" in printed and "$90.00" in printed


def test_the_august_invoice_bills_excess_use_and_transfer_costs(drought):
    drought.deliver(YEAR.months[:11], alder=560, birch=320, cedar=150)
    with on("2022-06-24"):
        transfer = drought.transfer(drought.cedar, drought.birch, 240)
    with on("2022-07-05"):
        sending.charge_costs(transfer, Decimal(100), "Pumping")
    drought.deliver(["2022-06", "2022-07"], alder=560, birch=320, cedar=150)
    with on("2022-08-01"):
        sending.reconcile(drought.utility, YEAR)
        alder = invoice_for(drought, drought.alder, Month(2022, 7))
    # Birch has covered its excess, so the group's 360 CCF falls on Alder, within its first band.
    assert [line.amount for line in alder.lines.all()] == [560 * 4, 360 * 4]
    assert [line.amount for line in Invoice.objects.get(agency=drought.birch).lines.all()] == [320 * 4, 50]
