from decimal import Decimal

from playwright.sync_api import expect

from agencies.models import Delivery
from tests.helpers import load, person
from tests.workbooks import workbook


def sales(*months):
    rows = [
        ["Wholesale deliveries"],
        ["Member agency", "Service", "Clerk", *months, "Total"],
        ["Alder Ck.", "Cyclic", "Front desk", 10, 20.5, 30.5],
        ["Birch Flat", "Cyclic", "Front desk", 30, None, 30],
        ["Total", None, None, 40, 20.5, 60.5],
    ]
    return workbook({"Cover": [["Made-up figures"]], "Sales": rows})


def test_a_wide_workbook_is_matched_once_and_then_remembered(utility, visit, looks_finished, tmp_path):
    load(utility, "agencies", "code,name\nalder,Alder Creek\nbirch,Birch Flat")
    load(utility, "programs", "code,name\ncyclic,Cyclic")
    staff = visit(person(utility, "staff"))

    def upload(*months):
        (tmp_path / "sales.xlsx").write_bytes(sales(*months))
        staff.goto("/admin/agencies/delivery/import/")
        staff.set_input_files("[name=import_file]", tmp_path / "sales.xlsx")
        staff.get_by_role("button", name="Preview").click()

    upload("Jul", "Aug")
    expect(staff.get_by_label("The column “Service” is")).to_have_value("program")
    expect(staff.get_by_label("The column “Clerk” is")).to_have_value("")
    expect(staff.get_by_text("Front desk · Front desk")).to_be_visible()
    looks_finished(staff, "import-matching")
    staff.set_viewport_size({"width": 375, "height": 760})
    looks_finished(staff, "import-matching-phone")
    staff.set_viewport_size({"width": 1280, "height": 900})
    staff.get_by_label("The unit of every row").select_option("af")
    staff.get_by_label("Year", exact=True).fill("FY2024-25")
    staff.get_by_role("button", name="Read it this way").click()
    expect(staff.get_by_label("The name “Alder Ck.” stands for")).to_have_value("alder")
    staff.get_by_role("button", name="Read it this way").click()
    expect(staff.get_by_text("totals are left out")).to_be_visible()
    looks_finished(staff, "import-matched")
    assert not Delivery.objects.exists()
    staff.get_by_role("button", name="Confirm import").click()
    expect(staff.get_by_text("3 new")).to_be_visible()
    rows = Delivery.objects.values_list("agency__code", "program__code", "period", "volume", "unit")
    assert {(agency, program, str(month), *rest) for agency, program, month, *rest in rows} == {
        ("alder", "cyclic", "2024-07", 10, "af"),
        ("alder", "cyclic", "2024-08", Decimal("20.5"), "af"),
        ("birch", "cyclic", "2024-07", 30, "af"),
    }

    upload("Sep 2024", "Oct 2024")
    expect(staff.get_by_label("The unit of every row")).to_have_value("af")
    staff.get_by_role("button", name="Read it this way").click()
    staff.get_by_role("button", name="Confirm import").click()
    expect(staff.get_by_text("3 new")).to_be_visible()
    assert Delivery.objects.filter(program__code="cyclic").count() == 6
