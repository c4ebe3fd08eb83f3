import pytest

from agencies.core.errors import BadFile
from tests.tariffs.billing.office import amounts


def charge(office, *rows):
    office.load("recurring-charges", "description,first_month,amount,agency,meter_size,last_month", *rows)


def test_charges_by_size_and_customer_are_due_with_no_water(office):
    office.load(
        "connections", "agency,code,meter_size", "alder,A,1.5", "alder,B,1 1/2 inch", "birch,C,4", "cedar,D,"
    )
    charge(office, "Meter,2024-07,40,,1-1/2,", "Service,2024-07,10,,,", "Service,2024-07,7,alder,,")
    office.deliver("2024-07", 0)
    invoices = office.bill("2024-07")
    assert amounts(invoices["alder"]) == {
        "Full service": 0,
        "Meter, connection A": 40,
        "Meter, connection B": 40,
        "Service": 7,
    }
    assert "No recurring charge is set for size 4" in invoices["birch"].remark
    assert "Connection D has no meter size" in invoices["cedar"].remark


def test_a_later_row_replaces_the_earlier_one_for_good(office):
    charge(office, "Service,2024-07,10,,,", "Service,2024-08,12,,,2024-08")
    office.deliver("2024-08", 0, 0, 0), office.deliver("2024-09", 0, 0, 0)
    billed = [amounts(office.bill(f"2024-0{month}")["alder"]).get("Service") for month in (7, 8, 9)]
    assert billed == [10, 12, None]


def test_one_size_written_two_ways_is_refused(office):
    with pytest.raises(BadFile, match="line 3, column first_month"):
        charge(office, "Meter,2024-07,40,,1-1/2,", "Meter,2024-07,41,,1.5,")


def test_the_cost_per_unit_leaves_out_fixed_charges_and_corrections(office):
    office.load("wholesale-rates", "effective,rate", "2024-08-01,5")
    office.bill("2024-07")
    charge(office, "Standby,2024-08,9000,alder,,")
    (
        office.deliver("2024-07", 900),
        office.deliver("2024-08", 900, 200, 30),
        office.deliver("2024-09", 900, 200, 30),
    )
    assert office.bill("2024-08")["alder"].review["flags"] == ["Corrections of −$500.00."]
    assert office.draft("2024-09")["alder"].review["flags"] == []
