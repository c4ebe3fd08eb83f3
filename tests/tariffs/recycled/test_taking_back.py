"""Surcharges and reports that were wrong. See basin.py for the figures."""

from datetime import date

import pytest

from agencies.core.errors import Refused
from agencies.core.notices.withdrawing import withdraw_notice
from agencies.core.outdated import moved_results
from agencies.models import Notice
from tariffs.recycled.models import RecycledYear
from tariffs.recycled.services.credits import report_to_watermaster
from tariffs.recycled.services.replacements import decline, verify
from tests.helpers import agency, calendar_on, load, signed_in
from tests.tariffs.billing.office import findings
from tests.tariffs.recycled.basin import YEAR, mail, on, report, send
from tests.tariffs.recycled.test_procedure import charges, notice, step


def moves(utility):
    return [change.cells[:3] for each in moved_results(utility) for change in each.changes]


def test_another_rate_outdates_the_surcharge_until_the_difference_is_posted(noticed):
    calendar_on(noticed, "2024-12-21")
    load(noticed, "recycled-rates", "year,rate\nFY2023-24,600")
    assert moves(noticed) == [("Surcharge", "$306,250.00", "$300,000.00")]
    staff, url = (
        signed_in(noticed.staff),
        f"/admin/recycled/recycledyear/{RecycledYear.objects.get().pk}/post-surcharges/",
    )
    assert "−$6,250.00" in staff.get(url).content.decode()
    staff.post(url)
    assert charges() == [306250, -6250] and moves(noticed) == []


def test_a_withdrawn_notice_takes_back_its_surcharge_until_a_new_one_has_run_its_days(noticed):
    calendar_on(noticed, "2024-12-21")
    with on("2025-01-05"):
        assert "surcharge of $306,250.00" in withdraw_notice(notice("east"), "Wrong agency.").letter.summary
    calendar_on(noticed, "2025-01-06")
    assert charges() == [306250, -306250] and moves(noticed) == [] and findings(noticed) == []
    staff = signed_in(noticed.staff)
    assert (
        "Taken back in full" in staff.get(agency(noticed, "east").url("recycled:year", YEAR)).content.decode()
    )
    with on("2025-01-10"):
        staff.post(f"/admin/recycled/recycledyear/{RecycledYear.objects.get().pk}/issue/")
    calendar_on(noticed, "2025-04-10")
    with on("2025-04-10"):
        assert sum(charges()) == 0 and moves(noticed) == []
    calendar_on(noticed, "2025-04-11")
    assert sum(charges()) == 306250


def test_more_water_outdates_no_report_but_water_that_is_taken_back_does(noticed):
    with on("2024-10-20"):
        verify(first := send(noticed, 90))
        report_to_watermaster(noticed, YEAR)
        verify(send(noticed, 30))
        assert moves(noticed) == []
        decline(first, "Forged.")
    assert [(label, new) for label, _, new in moves(noticed)] == [
        ("Credit to North", "20.000 AF"),
        ("Credit to West", "10.000 AF"),
    ]


def test_the_latest_report_can_be_withdrawn_and_the_next_starts_from_the_one_before(noticed):
    with on("2024-10-20"):
        for volume in (90, 30):
            verify(send(noticed, volume))
            report_to_watermaster(noticed, YEAR)
    first, second = Notice.objects.filter(kind="watermaster-report").order_by("pk")
    with on("2024-11-15"):
        with pytest.raises(Refused, match="builds on this report"):
            withdraw_notice(first, "Early.")
        withdraw_notice(second, "Early.")
    assert "take 20 AF back from the storage account of North" in mail("master", "Withdrawn")[0].body
    assert "is 30 AF again" in mail("west", "Withdrawn")[0].body
    assert report("replacement-credits", "reported_af")["north"] == "60.000"
    calendar_on(noticed, "2024-11-20")
    assert step("watermaster").get().due == date(2024, 12, 15)
    calendar_on(noticed, "2024-12-15")
    assert mail("master", "report 3")[0].notice.frozen_inputs.changes == {"north": 20, "west": 10}
