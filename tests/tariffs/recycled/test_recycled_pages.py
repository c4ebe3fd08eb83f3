"""Files, forms and the API, with bad input and other agencies' users."""

from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from agencies.core.errors import BadFile
from agencies.models import Notice
from tariffs.recycled.models import Purchase, RecycledYear, Replacement, Surcharge
from tariffs.recycled.services.replacements import verify
from tests.helpers import agency, calendar_on, load, person, signed_in
from tests.tariffs.recycled.basin import YEAR, on, send

TEMPORARY = "agency,first_year,last_year,base_year,af\n"


def member(utility, code):
    return signed_in(person(utility, "customer", agency(utility, code)))


def answers(content=b"%PDF-1.4", **changes):
    return {
        "kind": "stored-groundwater",
        "af": "120",
        "document": SimpleUploadedFile("a.pdf", content),
    } | changes


@pytest.mark.parametrize(
    "kind, text, fault",
    [
        ("recycled-use", "agency,year,af\neast,FY2098-99,1", "column year: FY2098-99 runs through"),
        ("recycled-use", "agency,year,af\neast,FY2022-23,-1", "column af: “-1” is negative"),
        ("recycled-use", "agency,year,af\neast,FY2022-23,488776500", "the unit is the acre-foot"),
        ("recycled-use", "agency,year,af,grandfathered_af\neast,FY2022-23,5,6", "more than the whole use"),
        ("recycled-use", "agency,year,af,grandfathered_af\neast,FY2022-23,5,4", "no temporary entitlement"),
        ("recycled-entitlements", "agency,year,af\neast,2023,5", "column year"),
        ("temporary-entitlements", f"{TEMPORARY}east,FY2016-17,FY2015-16,FY2014-15,5", "before the start"),
        (
            "temporary-entitlements",
            f"{TEMPORARY}east,FY2016-17,FY2018-19,FY2014-15,5\neast,FY2018-19,FY2019-20,FY2014-15,5",
            "line 3, column first_year: East has one for FY2018-19 already",
        ),
    ],
)
def test_a_bad_row_is_named(basin, kind, text, fault):
    with pytest.raises(BadFile, match=fault):
        load(basin, kind, text)


def test_a_row_of_totals_is_no_source(basin):
    outcome = load(basin, "replacement-sources", "name,price,af\nA lease,5,5\nTotal,5,5")
    assert outcome.counts["new"] == 1 and "totals are left out: line 3" in str(outcome.warnings[0])


@pytest.mark.parametrize(
    "changes, error",
    [
        ({"content": b"hello"}, "not really a .pdf"),
        ({"document": ""}, "required"),
        ({"af": "0"}, "above zero"),
        ({"af": "lots"}, "lots"),
        ({"af": "500.001"}, "only 500 AF is left"),
        ({"kind": "acquired-entitlement"}, "name the other agency"),
        ({"kind": "acquired-entitlement", "seller": "east"}, "valid choice"),
        ({"seller": "west"}, "leave it empty"),
    ],
)
def test_a_bad_upload_is_explained_and_saves_nothing(noticed, changes, error):
    with on("2024-10-15"):
        url = agency(noticed, "east").url("recycled:replacement", YEAR)
        assert error in member(noticed, "east").post(url, answers(**changes)).text
    assert not Replacement.objects.exists()


def test_a_late_upload_is_refused_but_staff_can_enter_and_accept_it_with_a_reason(noticed):
    east, staff = agency(noticed, "east"), signed_in(noticed.staff)
    with on("2024-12-21"):
        client, url = member(noticed, "east"), east.url("recycled:replacement", YEAR)
        assert all("were due by" in each.text for each in (client.get(url), client.post(url, answers())))
        staff.post(
            "/admin/recycled/replacement/add/", answers(agency=east.pk, year=YEAR, received="2024-12-21")
        )
        page = f"/admin/recycled/replacement/{Replacement.objects.get().pk}"
        assert "say why a late document" in staff.post(f"{page}/verify/", {"volume": "120"}).text
        staff.post(f"{page}/verify/", {"volume": "120", "reason": "The mail was slow."})
    assert Replacement.objects.get().verified_af == 120
    assert {staff.post(f"{page}/{name}/", {"af": "1"}).status_code for name in ("change", "delete")} == {403}


def test_a_document_is_seen_by_its_two_agencies_alone(noticed):
    url = send(noticed, 100, "west").document.url
    seen = {code: member(noticed, code).get(url).status_code for code in ("east", "west", "north")}
    assert seen == {"east": 200, "west": 200, "north": 404}


def test_an_agency_sees_its_credit_with_the_working_and_nobody_else_s(noticed):
    verify(send(noticed, 90))
    client = member(noticed, "west")
    text = client.get(agency(noticed, "west").url("recycled:overview")).text
    assert "90 AF of replacement water × 300 ÷ 900" in text and "30 AF" in text
    text += client.get(f"/u/case/reports/replacement-credits/?year={YEAR}").text
    assert "30.000" in text and "East" not in text and "North" not in text


def test_the_api_takes_a_document_and_a_request_to_buy(noticed):
    client, whose = member(noticed, "east"), {"utility": "case", "agency": "east", "year": str(YEAR)}
    documents, surcharges = "/api/v1/replacement-documents/", "/api/v1/recycled-surcharges/"
    with on("2024-10-15"):
        assert member(noticed, "west").post(documents, answers(**whose)).status_code == 403
        assert client.post(documents, answers(**whose | {"year": "soon"})).status_code == 400
        assert client.post(documents, answers(**whose)).json()["status"] == "pending"
        assert "waiting to be verified" in client.post(surcharges, whose, "application/json").text
        verify(Replacement.objects.get())
        assert client.post(surcharges, whose, "application/json").json()["amount"] == "232750.00"
    assert member(noticed, "west").get(surcharges).json()["count"] == 0


def test_staff_take_a_year_through_by_its_buttons(basin):
    staff, year = (
        signed_in(person(basin, "staff")),
        f"/admin/recycled/recycledyear/{RecycledYear.objects.get().pk}",
    )
    load(basin, "replacement-sources", "name,price,af\nLease,550,1000")
    with on("2024-08-01"):
        assert "notices issued: 3" in staff.post(f"{year}/issue/", follow=True).text
        assert "until October 30, 2024" in staff.post(f"{year}/post-surcharges/", follow=True).text
    with on("2024-10-31"):
        staff.post(f"{year}/post-surcharges/")
        page = f"/admin/recycled/surcharge/{Surcharge.objects.get().pk}"
        assert "$275,000.00" in staff.get(f"{page}/buy/").text
        assert "to today" in staff.post(f"{page}/buy/", {"day": "2024-11-01"}).text
        staff.post(f"{page}/buy/", {"day": "2024-10-31"})
        staff.post(f"{year}/report/")
        staff.post(f"/admin/recycled/purchase/{Purchase.objects.get().pk}/undo/")
    calendar_on(basin, "2024-11-01")
    reports = Notice.objects.filter(kind="watermaster-report").order_by("pk")
    assert [each.frozen_inputs.changes for each in reports] == [
        {"north": Decimal("333.333"), "west": Decimal("166.667")},
        {"north": Decimal("-333.333"), "west": Decimal("-166.667")},
    ]
