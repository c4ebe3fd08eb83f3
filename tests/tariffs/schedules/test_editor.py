"""Staff make, edit, try, import, export and compare versions in the admin."""

from datetime import date
from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from tariffs.engine import price, read_schedule, redline, validate
from tariffs.owrs import read_owrs
from tariffs.schedules.admin.sheets import from_sheets, to_sheets
from tariffs.schedules.models import RateSchedule, Version
from tariffs.schedules.services.starters import STARTERS
from tariffs.schedules.services.versions import copy_version, propose
from tariffs.schedules.wording import rate_tables
from tests.helpers import person, signed_in
from tests.tariffs.rate_examples import OWRS, RATES, schedule
from tests.tariffs.schedules.pages import HOME, Controls, press, verb_url, words

EXAMPLES = ["ebmud"]
TIER = "Water flow charge, row 1, Rate per CCF"
TRY = {f"try-{name}": answer for name, answer in HOME.items()}


@pytest.fixture
def draft(latest):
    return copy_version(latest, date(2027, 7, 1))


def stored(version, **answers):
    version.refresh_from_db()
    return str(price(version.tables, answers or HOME).total)


def upload(staff, name, text, **fields):
    file = SimpleUploadedFile(name, text.encode())
    return staff.post(f"{verb_url('upload')}?for=ebmud", {"file": file, **fields}, follow=True)


def test_every_example_passes_through_the_editor_unchanged():
    files = sorted(RATES.glob("*.csv")) + sorted(RATES.with_name("fees").glob("ebmud-*.csv"))
    for tables in [*(read_schedule(file.read_bytes()) for file in files), read_owrs(OWRS.encode())]:
        edited, faults = from_sheets(to_sheets(tables))
        assert not faults
        assert {change.name for change in redline(tables, edited)} <= {"effective"}


def test_saving_an_untouched_page_changes_nothing(staff, latest, draft):
    assert press(staff, staff.get(verb_url("edit", draft)), "save").status_code == 302
    draft.refresh_from_db()
    assert [change.name for change in redline(latest.tables, draft.tables)] == ["effective"]


def test_a_bill_is_tried_on_what_is_typed_before_it_is_saved(staff, draft):
    tried = press(staff, staff.get(verb_url("edit", draft)), "try", {TIER: "$9"} | TRY)
    assert "$73.60" in words(tried) and "this bill is $70.60: the change is +$3.00" in words(tried)
    assert stored(draft) == "70.60"
    press(staff, tried, "save")
    assert stored(draft) == "73.60"


@pytest.mark.parametrize(
    ("cell", "text", "cause"),
    [
        (TIER, "nine", "nine"),
        (TIER, "drought + 1", "cycle"),
        ("Water flow charge, row 2, Up to (CCF)", "6", "row 2, Up to (CCF)"),
        ("Water service charge, row 5, Meter size", '1.5"', "row 4"),
    ],
)
def test_a_fault_is_named_at_its_cell_and_nothing_is_lost(staff, draft, cell, text, cause):
    before = draft.checksum
    page = press(staff, staff.get(verb_url("edit", draft)), "save", {cell: text})
    controls = Controls(page)
    assert cause in words(page).partition("Nothing is saved yet")[2].partition("Try a bill")[0]
    assert controls.values[controls.named[cell]] == text
    draft.refresh_from_db()
    assert draft.checksum == before


def test_a_tier_is_added_and_a_row_removed(staff, draft):
    page = press(staff, staff.get(verb_url("edit", draft)), "add:1:0")
    typed = {"Water flow charge, row 2, Up to (CCF)": "10", "Water flow charge, row 2, Rate per CCF": "9"}
    page = press(staff, page, "remove:0:0", typed)
    assert press(staff, page, "save").status_code == 302
    # Without the 4-inch cap: 1,018.27 + 7 × 8.40 + 3 × 9 + 2 × 9.74
    assert stored(draft, **HOME | {"meter": 6, "usage": 12}) == "1123.55"


def test_one_editor_cannot_overwrite_another(staff, draft):
    first, second = (staff.get(verb_url("edit", draft)) for _ in range(2))
    press(staff, first, "save", {TIER: "9"})
    assert "Someone has saved this draft" in words(press(staff, second, "save", {TIER: "10"}))
    assert stored(draft) == "73.60"


def test_what_was_typed_survives_the_draft_s_being_proposed(staff, draft):
    page = staff.get(verb_url("edit", draft))
    propose(draft)
    assert press(staff, press(staff, page, "save", {TIER: "9"}), "copy").status_code == 302
    assert stored(draft.schedule.versions.latest("pk")) == "73.60" != stored(draft)


def test_a_proposal_cannot_be_edited_and_an_auditor_edits_nothing(staff, draft):
    page, auditor = staff.get(verb_url("edit", draft)), signed_in(person(draft.utility, "auditor"))
    assert press(auditor, page, "save", {TIER: "9"}).status_code == 403
    assert auditor.get(verb_url("redline", draft)).status_code == 200
    propose(draft)
    press(staff, page, "save", {TIER: "9"})
    assert stored(draft) == "70.60"


@pytest.mark.parametrize("start", STARTERS)
def test_a_new_schedule_starts_from_a_valid_layout(staff, ebmud, start):
    schedule = RateSchedule.objects.create(utility=ebmud, code="new", name="New")
    fields = {"schedule": schedule.pk, "effective": "2027-01-01"}
    assert "has no version yet" in words(staff.post(verb_url("add"), fields | {"start": "latest"}))
    page = staff.post(verb_url("add"), fields | {"start": start}, follow=True)
    assert "Edit the tables" in words(page) and not validate(schedule.versions.get().tables)


def test_a_charge_by_a_new_input_is_made_without_a_file(staff, ebmud):
    schedule = RateSchedule.objects.create(utility=ebmud, code="new", name="New")
    fields = {"schedule": schedule.pk, "effective": "2027-01-01", "start": "fee"}
    page = press(staff, staff.post(verb_url("add"), fields, follow=True), "new:input")
    page = press(staff, page, "new:charge", {"s1-label": "Zone", "s1-kind": "choice"})
    page = press(staff, page, "show:1", {"s1-label": "Lift charge", "s1-column": "if_zone"})
    page = press(staff, page, "add:1", {"s1-0-if_zone": "hill", "s1-0-value": "4.50", "s0-0-value": "10"})
    assert press(staff, page, "save", {"s1-1-if_zone": "flat", "s1-1-value": "1"}).status_code == 302
    assert [stored(schedule.versions.get(), zone=zone) for zone in ("Hill", "flat")] == ["14.50", "11.00"]


def test_a_copy_raises_the_ticked_charges_and_its_redline_shows_them(staff, latest):
    fields = {"effective": "2027-07-01", "percent": "6.5", "step": "0.05", "direction": "up"}
    assert "Tick the charges" in words(staff.post(verb_url("copy", latest), fields))
    staff.post(verb_url("copy", latest), fields | {"charges": ["flow"]})
    copy = Version.objects.get(effective="2027-07-01")
    assert stored(copy) == "73.35"  # 8.40 × 1.065 = 8.946, so 28.60 + 5 × 8.95
    shown = words(staff.get(verb_url("redline", copy)))
    assert "$8.40 $8.95 +$0.55 +6.5%" in shown and "$28.60" not in shown
    oldest = latest.schedule.versions.last()
    assert "$5.41 $8.95" in words(staff.get(verb_url("redline", copy), {"old": oldest.pk}))
    assert staff.get(verb_url("redline", copy), {"pdf": ""})["Content-Type"] == "application/pdf"


def test_the_redline_shows_a_row_that_only_moved(staff, draft):
    press(staff, press(staff, staff.get(verb_url("edit", draft)), "up:0:1"), "save")
    assert "Order: 5/8 inch or 3/4 inch Tested in place 2 Moved to place 1" in words(
        staff.get(verb_url("redline", draft))
    )


@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_an_export_imports_unchanged(staff, latest, form):
    file = SimpleUploadedFile(f"a.{form}", staff.get(verb_url("download", latest), {"format": form}).content)
    staff.post(f"{verb_url('upload')}?for=ebmud", {"file": file, "code": "again"})
    assert Version.objects.get(schedule__code="again", status="draft").checksum == latest.checksum


def test_owrs_is_imported_tried_and_exported(staff):
    upload(staff, "rates.owrs", OWRS, code="district")
    version = Version.objects.get(schedule__code="district", effective="2025-07-01")
    case = {"do": "try", "try-cust_class": "HOME", "try-meter_size": "1", "try-usage_ccf": "10"}
    assert "$38.63" in words(staff.get(verb_url("change", version), case))  # 17.50 + 9 × 2 + 3.125
    assert "cannot be -4" in words(staff.get(verb_url("change", version), case | {"try-usage_ccf": "-4"}))
    again = read_owrs(staff.get(verb_url("download", version), {"format": "owrs"}).content)
    assert price(again, {"cust_class": "HOME", "meter_size": 1, "usage_ccf": 10}).total == Decimal("38.63")


def test_an_owrs_export_says_what_does_not_fit(staff):
    version = Version.objects.filter(schedule__code="wet-weather").first()
    shown = words(staff.get(verb_url("download", version), {"format": "owrs"}))
    assert "OWRS cannot express this version" in shown and "Wet weather" in shown


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("rates.owrs", "rate_structure:\n  HOME:\n    bill: 1\n   x: 2\n", "line 4"),
        ("rates.csv", "table,name,value\ncharge,fee,\nrate,fee,2 +\n", "line 3"),
        ("rates.csv", "table,name,value\ncharge,fee,\nrate,fee,2\n", "does not say when it takes effect"),
    ],
)
def test_a_bad_file_leaves_nothing_behind(staff, name, text, cause):
    assert cause in words(upload(staff, name, text, code="bad"))
    assert not RateSchedule.objects.filter(code="bad").exists()


def test_a_fee_is_proposed_and_adopted_by_its_buttons(staff, ebmud):
    fees = RateSchedule.objects.create(utility=ebmud, code="permit", name="Permit", kind="fee")
    text = "table,name,value\ncharge,fee,\nrate,fee,2\n"
    upload(staff, "a.csv", text, schedule=fees.pk, effective="2027-01-01")
    version = fees.versions.get()
    file = SimpleUploadedFile("b.csv", text.replace("2", "3").encode())
    staff.post(verb_url("replace", version), {"file": file})
    staff.post(verb_url("propose", version))
    staff.post(verb_url("adopt", version), {"on": ebmud.today(), "authority": "Resolution 7"})
    version.refresh_from_db()
    assert (version.status, version.adopted_by, price(version.tables, {}).total) == ("adopted", staff.user, 3)
    assert staff.post(verb_url("delete", version), {"post": "yes"}).status_code == 403


def test_a_new_schedule_leads_to_a_layout_whose_unset_rates_are_pointed_out(staff):
    added = {"name": "Town", "code": "town", "kind": "rate", "_save": ""}
    page = staff.post("/admin/schedules/rateschedule/add/", added, follow=True)
    town = RateSchedule.objects.get(code="town")
    link = f"{verb_url('add')}?schedule={town.pk}"
    assert link in page.text
    assert staff.get(link).context["adminform"].form.initial["start"] == "tiered"
    staff.post(link, {"schedule": town.pk, "effective": "2027-07-01", "start": "uniform"})
    warning = "meant to cost nothing: Service charge; Flow charge."
    assert all(
        warning in words(staff.get(verb_url(verb, town.versions.get()))) for verb in ("change", "propose")
    )


def test_rates_that_were_nothing_before_need_no_warning(staff, draft):
    assert "cost nothing" not in words(staff.get(verb_url("propose", draft)))


def test_an_increase_may_be_typed_with_its_sign(staff, water, latest):
    fields = {"effective": "2030-07-01", "percent": "10 %", "charges": "service", "direction": "nearest"}
    staff.post(verb_url("copy", latest), fields)
    assert stored(water.versions.get(effective="2030-07-01")) == "73.46"  # 70.60 + 10% of 28.60


def test_rate_tables_say_what_a_percentage_is_of_and_what_limits_are_for():
    rates = schedule(
        *("input usage", "input months | value: 1"),
        "charge flow | label: Flow charge | kind: tiered | quantity: usage | unit: CCF | scale: months",
        *("rate flow | up_to: 7 | value: 2", "rate flow | value: 3"),
        *("charge tax | quantity: flow | unit: $", "rate tax | value: 7.5%"),
    )
    flow, tax = rate_tables([("Today", rates)])
    assert flow.caption == "Flow charge, per CCF, tier limits are for one month"
    assert tax.rows[0].cells == ("Tax", "of flow charge", "7.5%")
