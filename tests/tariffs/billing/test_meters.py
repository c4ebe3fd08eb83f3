"""Meter volumes, their deliveries and their connections, when one of them was wrong."""

from decimal import Decimal
from importlib import import_module

import pytest
from django.apps import apps

from agencies.core.quantities.periods import Month, Year
from agencies.models import Connection, Delivery
from agencies.services.purchases import load_purchases
from tariffs.billing.models import MeterVolume
from tests.helpers import person, signed_in
from tests.tariffs.billing.office import findings

VOLUMES, DELIVERIES = "agency,month,meter,volume,unit", "agency,period,connection,volume,unit"


@pytest.fixture
def office(office):
    """Alder's July of 1,000 CCF has been billed from its one meter."""
    Delivery.objects.filter(agency=office.alder).delete()
    office.load("connections", "agency,code", "alder,A-1")
    office.load("meter-volumes", VOLUMES, "alder,2024-07,A-1,1000,ccf")
    office.bill("2024-07")
    return office


@pytest.fixture
def staff(office):
    return signed_in(person(office.utility, "staff"))


def edit(staff, volume, **changes):
    fields = {name: getattr(volume, name) for name in ("month", "meter", "volume", "unit")}
    url = f"/admin/billing/metervolume/{volume.pk}/change/"
    return staff.post(url, fields | {"agency": volume.agency_id} | changes).content.decode()


def august(office, *rows):
    office.load("meter-volumes", VOLUMES, *(f"alder,2024-08,{row}" for row in rows))
    return MeterVolume.objects.latest("pk")


@pytest.mark.parametrize("by", ["import", "form"])
def test_a_corrected_delivery_takes_its_volume_along_and_the_old_figure_is_a_change(office, staff, by):
    delivery = Delivery.objects.get(agency=office.alder)
    if by == "import":
        office.load("deliveries", DELIVERIES, "alder,2024-07,A-1,900,ccf")
    else:
        fields = {"agency": office.alder.pk, "period": "2024-07", "connection": delivery.connection_id}
        staff.post(f"/admin/agencies/delivery/{delivery.pk}/change/", fields | {"volume": 900, "unit": "ccf"})
    assert MeterVolume.objects.get().volume == 900
    outcome = office.load("meter-volumes", VOLUMES, "alder,2024-07,A-1,1000,ccf")
    assert str(outcome) == "0 new, 1 changed, 0 unchanged"
    assert outcome.warnings[0].cause == "this replaces 900 CCF, to which its delivery was corrected"
    assert Delivery.objects.get(pk=delivery.pk).volume == 1000
    assert not office.load("meter-volumes", VOLUMES, "alder,2024-07,A-1,1001,ccf").warnings
    assert findings(office.utility) == []


def test_a_delivery_that_is_moved_or_deleted_leaves_no_volume_behind(office):
    delivery = Delivery.objects.get(agency=office.alder)
    delivery.period = Month(2024, 8)
    delivery.save()
    assert MeterVolume.objects.get().month == Month(2024, 8)
    delivery.connection = None
    delivery.save()
    assert not MeterVolume.objects.exists()
    for _ in range(2):
        assert office.load("meter-volumes", VOLUMES, "alder,2024-07,A-1,1000,ccf").counts["new"] == 1
        Delivery.objects.filter(connection__code="A-1").delete()
    assert findings(office.utility) == []


def test_a_volume_that_an_earlier_release_left_behind_catches_up(office):
    MeterVolume.objects.update(became=None, volume=Decimal(1100))
    import_module("tariffs.billing.migrations.0003_link_volumes_to_deliveries").link_volumes(apps, None)
    volume = MeterVolume.objects.get()
    assert (volume.volume, volume.became.connection.code) == (1000, "A-1")
    assert findings(office.utility) == []


@pytest.mark.parametrize("header", ["agency,code", "agency,code,in_service_from"])
def test_a_new_connection_with_no_first_month_wants_no_past_months(office, header):
    august(office, "A-1,100,ccf", "A-2,5,ccf")
    assert "add the connection" in office.draft("2024-08")["alder"].remark
    for _ in range(2):
        outcome = office.load("connections", header, "alder,A-2" + "," * (header.count(",") - 1))
        assert all("in service from August 2024" in each.cause for each in outcome.warnings)
        assert outcome.warnings or outcome.counts["unchanged"]
    assert office.bill("2024-08")["alder"].total == 105 * 6
    assert (
        Month(2024, 7) not in load_purchases(office.utility, [Year(2024)])[Year(2024)][office.alder].missing
    )


def test_the_held_volume_leads_to_its_new_connection(office, staff):
    stray = august(office, "A-1,100,ccf", "A-2,5,ccf")
    page = staff.get(f"/admin/billing/metervolume/{stray.pk}/change/").content.decode()
    assert "code=A-2&amp;in_service_from=2024-08" in page
    fields = {"agency": office.alder.pk, "code": "A-2"}
    added = staff.post("/admin/agencies/connection/add/", fields, follow=True).content.decode()
    assert "taken to be in service from August 2024" in added
    assert office.bill("2024-08")["alder"].total == 630


def test_a_mistyped_meter_is_corrected_in_its_row_and_a_matched_one_takes_its_delivery_along(office, staff):
    office.load("connections", "agency,code", "alder,A-2")
    volume = august(office, "A-9,100,ccf")
    for meter in ("A-2", "A-1"):
        edit(staff, volume, meter=meter)
        assert [
            (each.connection.code, each.volume) for each in Delivery.objects.filter(period="2024-08")
        ] == [(meter, 100)]
    assert "“A-9” is not a connection" in edit(staff, volume, meter="A-9")
    assert findings(office.utility) == []


def test_a_corrected_meter_does_not_overwrite_another_figure(office, staff):
    office.load("deliveries", DELIVERIES, "alder,2024-08,A-1,70,ccf")
    assert "Move to another meter" in edit(staff, august(office, "A-9,100,ccf"), meter="A-1")
    assert Delivery.objects.get(period="2024-08").volume == 70


@pytest.mark.parametrize(
    ("stray", "how", "ccf"),
    [("5,ccf", "add", 105), ("5,ccf", "replace", 5), ("1,af", "add", Decimal("535.6"))],
)
def test_a_stray_volume_is_added_to_the_right_meter_or_replaces_its_figure(office, staff, stray, how, ccf):
    volume = august(office, "A-1,100,ccf", f"A-9,{stray}")
    answers = {"connection": Connection.objects.get().pk, "add": how}
    staff.post(f"/admin/billing/metervolume/{volume.pk}/move/", answers)
    assert MeterVolume.objects.get(month="2024-08").volume == ccf
    assert office.bill("2024-08")["alder"].total == ccf * 6


def test_a_stray_volume_beside_a_total_is_added_to_it(office, staff):
    office.deliver("2024-08", 100)
    url = f"/admin/billing/metervolume/{august(office, 'A-9,5,ccf').pk}/move/"
    assert "add it to the month's total" in office.draft("2024-08")["alder"].remark
    refused = staff.post(url, {"connection": Connection.objects.get().pk, "add": "add"})
    assert "counted twice" in refused.content.decode()
    staff.post(url, {"add": "add"})
    assert office.bill("2024-08")["alder"].total == 630


def test_a_mended_file_names_the_row_that_it_leaves_behind(office):
    august(office, "A-9,100,ccf")
    outcome = office.load("meter-volumes", VOLUMES, "alder,2024-08,A-1,100,ccf")
    assert "meter “A-9” still holds this invoice" in outcome.warnings[0].cause
