"""The public fee book, the board's report, index raises and stored studies."""

from datetime import date
from decimal import Decimal as D

import pytest

from agencies.core.errors import BadFile, Refused
from tariffs import engine
from tariffs.fees.models import IndexValue, Study
from tariffs.fees.services import studies
from tariffs.schedules.models import RateSchedule, Version
from tests.helpers import csv_rows, load, zanjero
from tests.tariffs.fees.book import answers, schedule

EXAMPLES = ("fees",)
BOOK = "/u/ebmud/fees/"


def raise_fees(staff, code, **changes):
    later, earlier = IndexValue.objects.all()
    data = {"schedules": RateSchedule.objects.get(code=code).pk, "earlier": earlier.pk, "later": later.pk}
    data |= {"effective": "2026-07-01", "step": "1", "direction": "up"} | changes
    return staff.post("/admin/fees/indexvalue/raise-fees/", data, follow=True)


def test_the_book_is_searched_by_words_and_date(ebmud, client):
    found = client.get(BOOK, {"q": "Liens alameda"}).text
    assert "$169 per lien" in found and "1.7%" in found and "$145" not in found
    assert "$71" in client.get(BOOK, {"q": "establishment", "date": "2025-06-30"}).text
    assert "No fee matches" in client.get(BOOK, {"q": "zeppelin"}).text
    assert "No fees are in force" in client.get(BOOK, {"date": "2001-01-01"}).text
    assert "is not a date" in client.get(BOOK, {"date": "soon"}).text


@pytest.mark.parametrize(
    ("query", "found", "absent"),
    [
        ("late fee", "Late payment, least charge", "lateral"),
        ("SCC", "$13,881", "Hydrant"),
        ("wcf", "$3,125", "$13,881"),
        ("ADU", "decided by staff", "Fishing"),
        ('3/4" sfr', "$13,881", "$19,725"),
        ("how much for a returned payment?", "$27", "$50"),
        ("temporary construction", "System Capacity Charge", "Hydrant"),
        ("hydr", "Hydrant meter", "Cyanide"),
    ],
)
def test_a_search_finds_whole_words_initials_and_other_spellings(ebmud, client, query, found, absent):
    text = client.get(BOOK, {"q": query}).text
    assert found in text and absent not in text


def test_every_schedule_has_a_page_and_every_price_is_in_the_pdf(ebmud, client):
    pdf = client.get(f"{BOOK}book.pdf").content.decode()
    for code in RateSchedule.objects.filter(kind="fee").values_list("code", flat=True):
        assert client.get(f"{BOOK}schedules/{code}/").status_code == 200
        prices = [row for row in engine.rate_rows(schedule(code)) if row.figure and row.use != "figure"]
        assert not [row.label for row in prices if row.text.removesuffix(".00") not in pdf]


def test_an_unpublished_schedule_is_kept_from_the_public(ebmud, client, staff):
    RateSchedule.objects.filter(code="trails").update(published=False)
    assert all(
        "watershed trails" not in client.get(BOOK + path).text for path in ("", "changes/", "book.pdf")
    )
    assert [who.get(f"{BOOK}schedules/trails/").status_code for who in (client, staff)] == [404, 200]


def test_a_schedules_page_works_out_a_charge_and_takes_estimates_only_from_staff(ebmud, client, staff):
    url = f"{BOOK}schedules/special-services/"
    assert "$3.50" in client.get(url, answers("sent=1 item=late-payment balance=233")).text
    at_cost = answers("sent=1 item=flow-restrictor meter=3 flow_restrictor_estimate=987")
    public = client.get(url, at_cost).text
    assert "Priced by staff" in public and "$0.00" not in public and "$987" not in public
    assert "$987.00" in staff.get(url, at_cost).text


def test_the_api_searches_the_book(staff):
    (found,) = staff.get("/api/v1/fees/", {"utility": "ebmud", "q": "cyanide"}).json()["results"]
    assert (found["schedule"], found["price"]) == ("wastewater-testing", "$147 per sample")


def test_the_report_of_changes_lists_what_moved_came_and_went(ebmud):
    rows = csv_rows(zanjero("report", "fee-changes", "--utility", "ebmud", "--year", "FY2025-26"))
    moves = {row["fee"]: (row["before"], row["after"], row["percent"]) for row in rows}
    assert moves["Single-family connection: 3/4 inch; Region 1"] == ("13277", "13881", "4.5")
    assert moves["Entry and parking: Two years"] == ("280", "", "")
    assert moves["Boat mooring buoy: Annual, with a mobilehome space"] == ("", "1550", "")
    assert not [fee for fee in moves if fee.startswith("Returned payment")]


def test_an_index_raises_prices_but_not_percentages_and_only_staff_see_the_draft(ebmud, client, staff):
    assert "has not been adopted" in raise_fees(staff, "special-services").text
    draft = Version.objects.get(status="draft").tables
    cases = ("item=plug", "item=late-payment balance=1000", "item=late-payment balance=10")
    # 538 × 323.1 ÷ 312.4 = 556.43
    assert [engine.price(draft, answers(case)).total for case in cases] == [557, 15, 0]
    years = {"earlier": "FY2025-26", "later": "FY2026-27", "format": "pdf"}
    assert ["$557.00" in who.get(f"{BOOK}changes/", years).text for who in (staff, client)] == [True, False]


def test_years_that_cannot_be_compared_are_named(ebmud, client):
    def says(earlier, later):
        return client.get(f"{BOOK}changes/", {"earlier": earlier, "later": later, "format": "pdf"}).text

    assert "does not come after" in says("FY2025-26", "FY2024-25")
    assert "Choose years from FY2023-24" in says("FY2025-26", "FY2190-91")
    assert "is not a year" in says("last", "FY2025-26")


def test_a_raise_that_makes_no_sense_saves_nothing(ebmud, staff):
    later, earlier = IndexValue.objects.all()
    form = staff.get("/admin/fees/indexvalue/raise-fees/").context["form"]
    assert (form["earlier"].value(), form["later"].value()) == (earlier.pk, later.pk)
    assert "must come after" in raise_fees(staff, "trails", earlier=later.pk, later=earlier.pk).text
    assert "free in Public records" in raise_fees(staff, "public-records", direction="nearest").text
    assert "step above zero" in raise_fees(staff, "trails", step="0").text
    assert not Version.objects.filter(status="draft")


@pytest.mark.parametrize(("code", "kept"), [("water-2026", 14), ("wastewater-2026", 0)])
def test_a_study_turns_last_years_schedule_into_the_published_one(ebmud, staff, code, kept):
    """The study does not derive the 14 rates of Regions 3C and 3D."""
    study = Study.objects.get(code=code)
    done = staff.post(f"/admin/fees/study/{study.pk}/draft/", {"effective": "2025-07-01"})
    assert done.url == f"/admin/schedules/version/{Version.objects.get(status='draft').pk}/change/"
    differences = engine.redline(Version.objects.get(status="draft").tables, schedule(study.schedule.code))
    rates = [change.label + change.detail for change in differences if change.table == "rate"]
    assert len(rates) == kept and all("3C" in rate or "3D" in rate for rate in rates)


def test_a_study_shows_its_working_in_the_admin_the_pdf_and_the_api(ebmud, staff):
    pk = Study.objects.get(code="water-2026").pk
    for page in (f"/admin/fees/study/{pk}/change/", f"/admin/fees/study/{pk}/open-pdf/"):
        text = staff.get(page).text
        assert "$4,872" in text and "÷ 22.000 mgd" in text and "review them" in text
    units = staff.get(f"/api/v1/capacity-studies/{pk}/result/").json()["units"]
    assert [unit["rate"] for unit in units] == ["4160.41", "1942.24", "4872.08", "2925.21", "1202.90"]


def test_lists_show_money_in_dollars_and_sort_by_it(ebmud, staff):
    text = staff.get("/admin/fees/studyasset/", {"o": "-3"}).text
    assert (
        0 < text.index("$3,193,827,231.00") < text.index("$3,074,396,529.00") < text.index("$183,184,523.00")
    )


def test_a_copy_escalates_the_assets_and_leaves_the_original(ebmud):
    study = Study.objects.get(code="water-2026")
    copy = studies.copy_study(study, "next", "Next year", D(10))
    values = [studies.derive(each).charges.value.assets for each in (study, copy)]
    assert values == [15_027_425_036, D("16530167539.6")]
    with pytest.raises(Refused, match="Another study"):
        studies.copy_study(study, "NEXT", "Again", D(0))


def test_staff_import_their_own_study(ebmud):
    header = "code,name,kind,schedule,reserves,debt"
    load(ebmud, "studies", f"{header}\nours,Ours,water,system-capacity,1000000,3000000")
    assets = "study,account,description,replacement_cost,regional"
    load(ebmud, "study-assets", f"{assets}\nours,1,Dam,6000000,no\nours,2,Mains,4000000,yes")
    load(ebmud, "study-factors", "study,account,part,percent\nours,2,North,25\nours,2,South,75")
    load(ebmud, "study-demands", "study,part,amount\nours,North,1\nours,South,2")
    study = Study.objects.get(code="ours")
    assert [unit.rate for unit in studies.derive(study).charges.units] == [160, 80, 120, 0]
    load(ebmud, "study-rates", "study,charge,when,region,gpd\nours,regional,region=9,North,100")
    with pytest.raises(Refused, match="no rate “region=9” of regional: choose from “region=1”"):
        studies.draft_schedule(study, date(2026, 7, 1))


def test_a_file_that_comes_back_from_a_spreadsheet_adds_nothing_unnoticed(ebmud):
    assert load(ebmud, "study-demands", "study,part,amount\nwater-2026,1.0,114").counts["new"] == 0
    assets = "study,account,description,replacement_cost\nwater-2026,{},{},183184523"
    for account in ("1001.0", '"1,001"', "1.001E+03"):
        assert load(ebmud, "study-assets", assets.format(account, "Auto Control System")).counts["new"] == 0
    (warning,) = load(ebmud, "study-assets", assets.format(1001, "Controls")).warnings
    assert "“Auto Control System” has the same cost" in warning.cause


@pytest.mark.parametrize(
    ("kind", "text", "fault"),
    [
        ("study-assets", "description,replacement_cost,depreciation\nwater-2026,Dam,5,6", "depreciation"),
        ("study-factors", "account,part,percent\nwater-2026,1100,1,101", "percent"),
        ("study-factors", "part,percent\nwastewater-2026,bod,10", "part"),
        ("study-demands", "part,amount\nwater-2026,4,0", "amount"),
        ("study-rates", "charge,gpd\nwater-2026,dwelling,95", "region"),
    ],
)
def test_a_bad_input_is_named_by_line_and_column(ebmud, kind, text, fault):
    with pytest.raises(BadFile, match=f"line 2, column {fault}"):
        load(ebmud, kind, f"study,{text}")
