"""An individual minimum: the customer owes its own shortfall, at $1,750 an AF."""

import pytest

from agencies.core.errors import BadFile
from agencies.core.notices.issuing import issue_notice
from agencies.minimums.models import MinimumPurchase
from agencies.minimums.notices import MINIMUM_PURCHASE
from tariffs.billing.models import Charge
from tariffs.billing.services.charges import post_imputed_sales
from tests.forms import PageForm
from tests.helpers import agency, csv_rows, load, person, signed_in, zanjero
from tests.tariffs.billing.office import on

MINIMUMS = "agency,kind,first_year,volume,unit"


@pytest.fixture
def valley(utility):
    load(utility, "agencies", "code,name\nalder,Alder\nbirch,Birch\ncedar,Cedar")
    load(utility, "contacts", "agency,name,email\nalder,A,alder@example.org")
    load(utility, "wholesale-rates", "effective,rate,unit\n2020-07-01,1750,af")
    rows = "alder,individual,FY2022-23,1200,af\nbirch,individual,FY2022-23,1260,af"
    rows += "\ncedar,original,FY2022-23,1,mgd"
    load(utility, "minimum-purchases", f"{MINIMUMS}\n{rows}")
    load(utility, "deliveries", "agency,period,volume,unit\nalder,FY2023-24,1050,af\nbirch,FY2023-24,1500,af")
    return utility


def charges(year="FY2023-24"):
    return [row["imputed_charge"] for row in csv_rows(zanjero("report", "minimum-purchase", "--year", year))]


def test_a_neighbors_surplus_or_missing_figures_change_nothing(valley):
    assert charges() == ["262500.00", "0.00", ""]
    notice = issue_notice(MINIMUM_PURCHASE, valley, "FY2023-24", agency(valley, "alder"))
    text = notice.pdf.read().decode()
    assert "150 AF less than its minimum" in text and "150 AF at $1,750.00 per AF" in text
    assert not any(word in text for word in ("§", "mputed", "original", "mgd"))
    post_imputed_sales(valley)
    assert (Charge.objects.get().description, Charge.objects.get().amount) == (
        "Shortfall against the minimum for FY2023-24",
        262_500,
    )


def test_a_waiver_applies_and_brings_no_rebound(valley):
    load(valley, "waivers", "year,reason\nFY2022-23,Drought")
    load(valley, "deliveries", "agency,period,volume,unit\nalder,FY2022-23,600,af")
    assert (charges("FY2022-23")[0], charges()[0]) == ("0.00", "262500.00")


def test_its_home_forecasts_the_charge(valley):
    load(valley, "deliveries", "agency,period,volume,unit\nalder,2024-07,93,af")
    with on("2024-08-10"):
        home = signed_in(person(valley, "customer", agency(valley, "alder"))).get("/", follow=True).text
    # 3 AF a day is 1,095 in the year, which is 105 short.
    assert "Charge for a shortfall" in home and "$183,750.00" in home and "§" not in home


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ("alder,individual,FY2030-31,,af", "column volume: give either"),
        ("alder,individual,FY2030-31,5,", "column unit: a volume needs its unit"),
        ("alder,original,FY2030-31,5,af", "overlaps the quantity of 1,200 AF"),
    ],
)
def test_an_unclear_quantity_is_refused(valley, row, fault):
    with pytest.raises(BadFile, match=fault):
        load(valley, "minimum-purchases", f"{MINIMUMS}\n{row}")


def test_the_form_asks_which_kind_in_plain_words_and_has_no_default(valley):
    form = PageForm(signed_in(person(valley, "staff")), "/admin/agencies/minimumpurchase/add/")
    assert "kind" not in form.data and "owes its own shortfall" in form.response.text


def test_the_api_gives_a_volume_as_mgd_too(valley):
    rows = signed_in(person(valley, "staff")).get("/api/v1/minimum-purchases/").json()["results"]
    # 1,200 AF × 435.6 × 748 gallons ÷ 365 days.
    assert [row["mgd"] for row in rows][::2] == ["1.071218", "1.000000"]


def test_a_header_gives_the_unit_of_a_volume_and_none_to_mgd(valley):
    load(valley, "minimum-purchases", "agency,kind,first_year,Volume (MG)\nalder,individual,FY2022-23,400")
    load(valley, "minimum-purchases", "agency,kind,first_year,mgd\ncedar,temporary,FY2022-23,2")
    assert list(MinimumPurchase.objects.values_list("unit", flat=True)) == ["mg", "af", "mgd", ""]
