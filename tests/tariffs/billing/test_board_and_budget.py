"""The board's packet, and a customer's rates, budget and download."""

import io
import re
from decimal import Decimal

import openpyxl
import pytest
from django.core import mail

from agencies.core.errors import Missing
from agencies.core.quantities.periods import Month
from agencies.rules.prices import OwedItem
from tariffs.billing.services.sources import SOURCES, LineSource
from tests.helpers import calendar_on, csv_rows, person, signed_in
from tests.tariffs.billing.office import on


@pytest.fixture
def billed(office):
    for month in (Month(2023, 7) + n for n in range(12)):
        office.deliver(month, 500, 100, 15)
    office.load("sales-budget", "month,volume,unit,revenue", "2024-07,1000,ccf,5000")
    office.load("recurring-charges", "description,first_month,amount,agency", "Service,2024-07,10,alder")
    office.load("wholesale-rates", "effective,rate", "2026-01-01,7")
    office.bill("2024-07")
    return office


def sheet(answer):
    return {
        row[0]: row[1:] for row in openpyxl.load_workbook(io.BytesIO(answer.content)).active.values if row
    }


def test_the_packet_compares_and_forecasts(billed):
    url, staff = f"/u/{billed.utility.code}/board/", signed_in(person(billed.utility, "staff"))
    assert "23.0% over budget; 100.0% over last year" in staff.get(url).text
    rows = sheet(staff.get(f"{url}?format=xlsx"))
    assert rows["Year to date"][:5] == (1230, 1000, 615, 6160, 5000)
    # July at $5, eleven months like it at $6, and $10 a month.
    assert rows["Forecast for the year"][:4] == (12 * 1230, None, None, 6150 + 11 * 1230 * 6 + 120)
    assert rows["Alder Water"][:3] == (1000, 81.3, 12000)
    assert signed_in(person(billed.utility, "customer", billed.alder)).get(url).status_code == 404


def test_the_calendar_sends_the_packet_once(billed):
    billed.load("billing-setup", "first_month,board_addresses", "2024-07,chair@example.org")
    for day in ("2024-08-19", "2024-08-20", "2024-08-21"):
        calendar_on(billed.utility, day)
    (sent,) = [each for each in mail.outbox if each.to == ["chair@example.org"]]
    assert "Sales and receivables, July 2024" in sent.subject and sent.attachments


def test_a_customer_sees_its_rates_prices_next_year_and_downloads_its_deliveries(billed):
    alder = billed.alder
    billed.load(
        "minimum-purchases", "agency,kind,first_year,volume,unit", "alder,individual,FY2025-26,12000,ccf"
    )
    with on("2024-08-15"):
        client = signed_in(person(billed.utility, "customer", alder))
        text = client.get(alder.url("billing:rates")).text
        rows = sheet(client.get(f"{alder.url('billing:budget')}?2025-07=400&format=xlsx"))
        assert "not a number" in client.get(f"{alder.url('billing:budget')}?2025-07=x").text
        deliveries = csv_rows(client.get(f"{alder.url('agencies:deliveries')}?format=csv").text)
    assert all(each in text for each in ("$6.00 per CCF", "$7.00 per CCF", "Service")) and "$5.00" not in text
    assert rows["July 2025"] == (400, 2400, 10, 2410, 1000, 5010)
    assert rows["Total"][3] == 5400 * 6 + 6000 * 7 + 120 + 600 * 7
    assert len(deliveries) == 13 and {row["agency"] for row in deliveries} == {"alder"}


def test_a_budget_for_only_some_customers_is_said_to_be(office):
    office.load("sales-budget", "agency,month,volume,unit", "alder,2024-07,900,ccf")
    page = signed_in(person(office.utility, "staff")).get(f"/u/{office.utility.code}/board/?month=2024-07")
    assert "volume leaves out up to 2 of the customers that bought water in July 2024" in page.text


def test_a_correction_that_is_not_billed_yet_is_named_and_forecast(billed):
    billed.load("deliveries", "agency,period,volume,unit", "alder,2024-07,500,ccf")
    url, staff = f"/u/{billed.utility.code}/board/", signed_in(person(billed.utility, "staff"))
    assert "Corrections of −$2,500.00 wait for the next invoices" in staff.get(url).text
    assert sheet(staff.get(f"{url}?format=xlsx"))["Forecast for the year"][3] == 3650 + 11 * 730 * 6 + 120


def test_this_years_shortfall_stands_beside_next_years(billed):
    minimum = "alder,individual,FY2024-25,13000,ccf"
    billed.load("minimum-purchases", "agency,kind,first_year,volume,unit", minimum)
    with on("2024-08-15"):
        client = signed_in(person(billed.utility, "customer", billed.alder))
        rows = sheet(client.get(f"{billed.alder.url('billing:budget')}?format=xlsx"))
    assert rows["Shortfall against your minimum"][3::2] == (1000 * 7, 1000 * 6)


def test_the_rates_page_names_the_months_whose_installments_it_adds_up(billed, monkeypatch):
    def assessed_to_october(agency, month):
        if month > Month(2024, 10):
            raise Missing("The next year is not assessed.")
        return [OwedItem("capacity", "Capacity Charge, installment 1 of 12", Decimal(100), "installment")]

    monkeypatch.setattr(
        SOURCES, "_added", [LineSource("made-up", lambda _: assessed_to_october, foreseeable=True)]
    )
    with on("2024-08-15"):
        page = signed_in(person(billed.utility, "customer", billed.alder)).get(
            billed.alder.url("billing:rates")
        )
    assert re.search(r"Installments for August[^<]*October 2024", page.text) and "$300.00" in page.text
