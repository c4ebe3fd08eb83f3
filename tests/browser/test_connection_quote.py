import io

import pytest
from pypdf import PdfReader

from agencies.models import Mail
from portal.examples import fees
from portal.examples.ebmud import ebmud
from portal.examples.schedules import example_schedule
from tests.helpers import load, person


@pytest.fixture
def district(transactional_db):
    utility = ebmud()
    for code in fees.SCHEDULES[2:10] + fees.SCHEDULES[14:15]:
        example_schedule(utility, code, "fee", folder="fees")
    load(utility, "estimate-parts", (fees.FOLDER / "estimate-parts.csv").read_text())
    return utility


def press(page, name):
    with page.expect_navigation():
        page.get_by_role("button", name=name).or_(page.get_by_role("link", name=name)).first.click()


@pytest.mark.pdf
def test_from_a_builders_estimate_to_the_pdf_quote_on_a_phone(district, visit, looks_finished):
    builder = visit(phone=True)
    builder.goto("/u/ebmud/fees/?q=fire+service")
    looks_finished(builder, "fees-search")
    press(builder, "Connection estimate")
    for need in ("A new or larger water service", "fire service of 4 inches", "Wastewater treated"):
        builder.get_by_label(need).check()
    looks_finished(builder, "estimate-needs")
    press(builder, "Continue")
    builder.get_by_label("Kind of service").select_option("non-residential")
    builder.get_by_label("Meter size").select_option("1")
    builder.get_by_label("Street or site surface").select_option("paved")
    builder.get_by_label("Size of the fire service").select_option("10")
    looks_finished(builder, "estimate-questions")
    press(builder, "Continue")
    builder.get_by_label("Region").select_option("1")
    builder.get_by_label("Type of business", exact=True).select_option("5812")
    assert not builder.get_by_label("Floor area").count()
    looks_finished(builder, "estimate-more")
    press(builder, "Continue")
    while builder.get_by_role("button", name="Continue").count():
        press(builder, "Continue")
    # 11,878 + 55,887 + 24,722, with the 10 inch fire service still to price.
    assert builder.locator(".fact").inner_text().split()[:4] == ["Total", "so", "far", "$92,487.00"]
    builder.get_by_label("Name or company").fill(" ")
    builder.get_by_label("Address of the project").fill("1 Example Way")
    with builder.expect_navigation():
        builder.keyboard.press("Enter")
    error = builder.get_by_role("alert").first
    assert "Name or company" in error.inner_text() and error.bounding_box()["y"] < 700
    builder.get_by_label("Name or company").fill("Example Diner")
    builder.get_by_label("Phone or email").fill("stranger@example.org")
    looks_finished(builder, "estimate-result")
    with builder.expect_navigation():
        builder.keyboard.press("Enter")

    staff = visit(person(district, "staff"), phone=True)
    staff.goto("/admin/")
    press(staff, "Quote for Example Diner")
    press(staff, "Issue the quote")
    assert "needs every charge priced" in staff.content()
    press(staff, "Describe and price")
    staff.locator("[name=fire_service_estimate]").fill("60,000")
    looks_finished(staff, "quote-pricing")
    press(staff, "Save")
    press(staff, "Issue the quote")
    press(staff, "Issue the quote")

    builder.reload()
    looks_finished(builder, "quote-issued")
    link = builder.get_by_role("link", name="Download the PDF").get_attribute("href")
    text = " ".join(
        page.extract_text() for page in PdfReader(io.BytesIO(builder.request.get(link).body())).pages
    )
    assert all(words in text for words in (f"Q-{district.today().year}-0001", "$152,487.00", "Valid until"))
    assert not Mail.objects.filter(to="stranger@example.org")
