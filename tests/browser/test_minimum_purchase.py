from datetime import date

from playwright.sync_api import expect

from agencies.models import Notice, Utility
from portal.examples import load_examples
from tests.helpers import agency, load, person


def test_import_issue_read_and_acknowledge(utility, visit, looks_finished, tmp_path, mailoutbox):
    load(utility, "agencies", "code,name,role\nmv,Mountain View,\nassociation,The Association,association")
    load(
        utility, "contacts", "agency,name,email\nmv,Office,mv@example.org\nassociation,Office,all@example.org"
    )
    load(utility, "minimum-purchases", "agency,kind,first_year,mgd\nmv,original,FY2024-25,6")
    load(utility, "wholesale-rates", "effective,rate\n2024-07-01,$7.48")
    months = [f"{date(2024 + (m < 7), m, 1):%b %Y}" for m in (*range(7, 13), *range(1, 7))]
    (tmp_path / "bad.csv").write_text("Agency;Period;Volume;Unit\nmw;Jul 2024;-5;mgd\n")
    (tmp_path / "year.csv").write_text(
        "Agency;Period;Volume;Unit\n" + "".join(f"mv;{m};5;MGD\n" for m in months)
    )

    staff = visit(person(utility, "staff"))
    staff.get_by_role("link", name="Deliveries", exact=True).click()
    staff.get_by_role("link", name="Import").click()
    looks_finished(staff, "import")
    staff.set_input_files("[name=import_file]", tmp_path / "bad.csv")
    staff.get_by_role("button", name="Preview").click()
    expect(staff.get_by_text("there is no agency “mw”")).to_be_visible()
    expect(staff.get_by_text("“-5” is negative")).to_be_visible()
    staff.set_input_files("[name=import_file]", tmp_path / "year.csv")
    staff.get_by_role("button", name="Preview").click()
    looks_finished(staff, "import-preview")
    staff.get_by_role("button", name="Confirm import").click()
    expect(staff.get_by_text("12 new")).to_be_visible()
    looks_finished(staff, "deliveries")

    staff.get_by_role("link", name="Notices", exact=True).click()
    staff.get_by_role("link", name="Draft notices").click()
    staff.select_option("[name=kind]", "minimum-purchase")
    staff.fill("[name=year]", "FY24/25")
    staff.get_by_role("button", name="Draft notices").click()
    staff.get_by_role("link", name="CASE-MP-FY2024-25-MV").click()
    looks_finished(staff, "draft")
    staff.get_by_role("link", name="Issue", exact=True).click()
    staff.get_by_role("button", name="Issue").click()
    expect(staff.get_by_text("CASE-MP-FY2024-25-MV is issued.")).to_be_visible()
    assert sorted(mail.to[0] for mail in mailoutbox) == ["all@example.org", "mv@example.org"]

    customer = visit(person(utility, "customer", agency(utility, "mv")), phone=True)
    customer.get_by_role("link", name="Read and acknowledge").click()
    # 1 mgd for 365 days is 365,000,000 gallons, at a cent a gallon.
    expect(customer.get_by_text("the charge is $3,650,000.00")).to_be_visible()
    looks_finished(customer, "notice-phone")
    customer.get_by_role("button", name="Acknowledge receipt").click()
    expect(customer.get_by_text("The notice is acknowledged.")).to_be_visible()
    assert Notice.objects.get().status == "acknowledged"


def test_homes_at_desktop_and_phone_width(transactional_db, visit, looks_finished):
    load_examples(["sfpuc", "minimums"])
    utility = Utility.objects.get()
    people = {
        "customer": person(utility, "customer", agency(utility, "mountain-view")),
        "association": person(utility, "association", utility.association()),
        "staff": person(utility, "staff"),
    }
    for phone in (False, True):
        width = "phone" if phone else "desktop"
        pages = {role: visit(user, phone) for role, user in people.items()}
        for role, page in pages.items():
            looks_finished(page, f"{role}-home-{width}")
        page = pages["customer"]
        forecast = page.locator(".fact", has_text="Forecast for year end").first
        forecast.get_by_text("Working").click()
        expect(forecast.get_by_text("Seasonal pattern")).to_be_visible()
        page.get_by_label("What if").fill("40")
        page.get_by_role("button", name="Work it out").click()
        expect(page.get_by_text("Where we would stand")).to_be_visible()
        looks_finished(page, f"what-if-{width}")
        for name in ("Deliveries", "Contract", "Calendar", "Account"):
            page.get_by_role("link", name=name, exact=True).click()
            looks_finished(page, f"{name.lower()}-{width}")
    anonymous = visit()
    anonymous.goto("/admin/")
    looks_finished(anonymous, "sign-in")
