"""Staff copy, edit, try and publish rates; the public compares bills; a grower chooses a season."""

import pytest

from agencies.models import Utility
from tariffs.pumping.models import SeasonChoice
from tariffs.schedules.models import Version
from tests.helpers import agency, person

pytestmark = pytest.mark.django_db(transaction=True)
PHONE = {"width": 375, "height": 760}


def press(page, name):
    page.get_by_role("link", name=name, exact=True).or_(
        page.get_by_role("button", name=name, exact=True)
    ).locator("visible=true").first.click()
    page.wait_for_load_state()


def test_from_a_copy_to_the_public_calculator(add_examples, visit, looks_finished):
    add_examples("ebmud")
    utility = Utility.objects.get()
    latest = Version.objects.get(schedule__code="water", effective="2026-07-01")
    year = max(utility.today().year, 2026) + 1

    staff = visit(person(utility, "administrator"))
    staff.goto(f"/admin/schedules/rateschedule/{latest.schedule_id}/change/")
    looks_finished(staff, "rates-schedule")
    staff.goto(f"/admin/schedules/version/{latest.pk}/change/")
    looks_finished(staff, "rates-adopted")
    press(staff, "Copy with an increase")
    staff.fill("[name=effective]", f"{year}-07-01")
    staff.fill("[name=percent]", "10")
    looks_finished(staff, "rates-copy")
    press(staff, "Copy with an increase")

    press(staff, "Edit the tables")
    tier = staff.get_by_label("Water flow charge, row 1, Rate per CCF")
    assert tier.input_value() == "9.24"  # 8.40 × 1.1
    tier.fill("9,50")
    press(staff, "Save the draft")
    assert "Water flow charge, row 1, Rate per CCF" in staff.get_by_role("alert").inner_text()
    looks_finished(staff, "rates-editor-fault")
    tier.fill("9.50")
    with staff.expect_event("dialog") as leaving:
        staff.evaluate("setTimeout(() => location.assign('/admin/'))")
    leaving.value.dismiss()
    assert (leaving.value.type, tier.input_value()) == ("beforeunload", "9.50")
    staff.fill("[name=try-usage]", "5")
    staff.select_option("[name=try-meter]", "5/8")
    press(staff, "Try a bill")
    staff.get_by_text("this bill is $70.60: the change is +$8.36").wait_for()  # 31.46 + 5 × 9.50 = 78.96
    looks_finished(staff, "rates-editor")
    staff.set_viewport_size(PHONE)
    looks_finished(staff, "rates-editor-phone")
    staff.set_viewport_size({"width": 1280, "height": 900})
    press(staff, "Save the draft")
    draft = staff.url
    looks_finished(staff, "rates-draft")
    press(staff, "Redline")
    assert "+13.1%" in staff.get_by_role("row").filter(has_text="$9.50").inner_text()
    looks_finished(staff, "rates-redline")
    staff.goto(draft)
    for verb in ("Propose", "Propose", "Publish", "Publish"):
        press(staff, verb)

    for phone in (False, True):
        visitor, width = visit(phone=phone), "-phone" * phone
        visitor.goto("/u/ebmud/rates/")
        looks_finished(visitor, f"rates-public{width}")
        press(visitor, "Water service (Schedules A and L)")
        looks_finished(visitor, f"rates-public-water{width}")
        press(visitor, "Work out your bill")
        visitor.select_option("[name=meter]", "5/8")
        visitor.fill("[name=usage]", "5")
        press(visitor, "Work out the bill")
        totals = visitor.get_by_role("table", name="Side by side").get_by_role("row").last.inner_text()
        assert "$70.60" in totals and "$78.96" in totals
        looks_finished(visitor, f"rates-calculator{width}")

    for verb, status in (("Unpublish", 404), ("Publish", 200)):
        staff.goto(f"/admin/schedules/rateschedule/{latest.schedule_id}/change/")
        press(staff, verb)
        press(staff, verb)
        assert visitor.goto("/u/ebmud/rates/water/").status == status


def test_a_grower_sees_the_cheapest_season_and_chooses_it(add_examples, visit, looks_finished):
    add_examples("irrigation")
    utility = Utility.objects.get()
    orchard = agency(utility, "orchard")

    grower = visit(person(utility, "customer", orchard))
    looks_finished(grower, "pumping-home")
    press(grower, "Pumping")
    press(grower, "P-101, north well")
    grower.get_by_text("March to August").first.wait_for()
    looks_finished(grower, "pumping-account")
    grower.set_viewport_size(PHONE)
    looks_finished(grower, "pumping-account-phone")
    grower.get_by_role("link", name="July 1 to July 31").click()
    looks_finished(grower, "pumping-bill-phone")
    press(grower, "All bills")
    grower.get_by_role("link", name="Choose the season").click()
    grower.select_option("[name=first_month]", label="March")
    looks_finished(grower, "pumping-season-phone")
    press(grower, "Choose")
    grower.get_by_text("Your on season is March to August").wait_for()
    assert SeasonChoice.objects.filter(account__code="P-101").last().first_month == 3
