"""Staff import reads and assess; a member sees its peak, chooses a plan and certifies water."""

import pytest

from agencies.models import Utility
from tariffs.wholesale.models import AnnualCharge, Certification
from tariffs.wholesale.services.ledger import last_month
from tests.helpers import agency, person

pytestmark = pytest.mark.django_db(transaction=True)


def test_from_meter_reads_to_a_member_s_pages(add_examples, visit, looks_finished, tmp_path):
    add_examples("mwd")
    utility = Utility.objects.get()
    pasadena, summer = agency(utility, "pasadena"), utility.today().year - 1
    reads = tmp_path / "reads.csv"
    reads.write_text(
        f"meter,time,cfs\nANAHEIM-1,{summer}-07-04 12:00,99\nANAHEIM-1,{summer}-07-04 12:15,101\n"
    )

    staff = visit(person(utility, "staff"))
    staff.goto("/admin/wholesale/meterday/")
    staff.get_by_role("link", name="Import meter reads").click()
    staff.set_input_files("[name=file]", reads)
    staff.get_by_role("button", name="Import meter reads").click()
    staff.get_by_text("gap: the average is of 2 reads out of 96").wait_for()
    looks_finished(staff, "wholesale-reads")
    charge = AnnualCharge.objects.filter(charge="capacity").first()
    staff.goto(f"/admin/wholesale/annualcharge/{charge.pk}/change/")
    staff.get_by_role("link", name="Assess", exact=True).click()
    looks_finished(staff, "wholesale-assess")
    staff.get_by_role("button", name="Assess").click()
    staff.get_by_text("assessments made or changed").wait_for()

    member = visit(person(utility, "customer", pasadena))
    looks_finished(member, "wholesale-home")
    member.get_by_role("link", name="Peak flow").click()
    member.fill("[name=cfs]", "30")
    member.get_by_role("button", name="Show").click()
    member.get_by_text("With no day above 30 cfs").wait_for()
    looks_finished(member, "wholesale-peak")
    member.get_by_role("link", name="Fixed charges", exact=True).click()
    member.select_option("[name=capacity]", "semiannual")
    member.get_by_role("button", name="Save").click()
    member.get_by_text("are saved").wait_for()
    looks_finished(member, "wholesale-charges")
    member.get_by_role("link", name="Tier 1 and order").click()
    looks_finished(member, "wholesale-supply")
    member.get_by_role("link", name="Certify water").click()
    member.fill("[name=month]", (last_month(utility) - 2).name)
    member.select_option("[name=program]", label="Cyclic")
    member.fill("[name=af]", "25")
    member.get_by_role("button", name="Send").click()
    member.get_by_text("Sent for a decision").wait_for()
    looks_finished(member, "wholesale-certifications")

    staff.goto(f"/admin/wholesale/certification/{Certification.objects.latest('pk').pk}/change/")
    staff.get_by_role("link", name="Accept").click()
    staff.get_by_role("button", name="Accept").click()
    staff.get_by_text("Accepted: 25 AF").wait_for()
    looks_finished(staff, "wholesale-accepted")

    member.set_viewport_size({"width": 375, "height": 760})
    for route in ("supply", "peaks", "charges"):
        member.goto(pasadena.url(f"wholesale:{route}"))
        looks_finished(member, f"wholesale-{route}-phone")
