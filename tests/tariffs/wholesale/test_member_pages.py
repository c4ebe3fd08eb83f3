"""The example utility, its pages and its API."""

from fractions import Fraction

import pytest
from django.urls import reverse

from agencies.core.quantities.periods import Month
from agencies.models import Delivery, Mail, User, Utility
from agencies.services.prices import WaterPrices
from portal.examples import mwd
from tariffs.billing.services.sources import SOURCES
from tariffs.wholesale.models import Appeal, Certification, PaymentChoice, PurchaseOrder
from tariffs.wholesale.services.ledger import SalesLedger, last_month
from tariffs.wholesale.services.supply import SupplyAccounts
from tests.helpers import agency, signed_in
from tests.tariffs.wholesale.records import report

EXAMPLES = ("mwd",)
pytestmark = pytest.mark.usefixtures("examples")


@pytest.fixture
def pasadena():
    return agency(Utility.objects.get(), "pasadena")


def user(login):
    return signed_in(User.objects.get(email=f"{login}@example.org"))


def test_the_example_records_give_the_published_tables(pasadena):
    capacity, readiness = (
        report("capacity-charge", 2022, "charge"),
        report("readiness-to-serve", "FY2021-22", "charge"),
    )
    maxima, supply = (
        report("tier1-maximum", 2022, "annual_maximum_af"),
        SupplyAccounts(SalesLedger(pasadena.utility)),
    )
    for code, row in mwd.members().items():
        assert Fraction(*capacity[code]) == int(row["capacity_charge"])
        assert abs(Fraction(*readiness[code]) - int(row["rts"])) < 1
        assert abs(Fraction(*maxima[code]) - int(row["tier1_maximum"])) < 1
        if order := supply.order_in(agency(pasadena.utility, code), 2021):
            left = supply.balance(order, Month(2021, 3))
            assert abs(left.remaining + left.appealed - int(row["remaining"])) < 1.01


def test_every_member_can_be_billed_for_last_month_and_loading_again_adds_nothing(pasadena):
    utility, count = pasadena.utility, Delivery.objects.count()
    pricers = [source.load(utility) for source in SOURCES if source.name.startswith("wholesale")]
    pricers.append(WaterPrices(utility).delivered)
    for member in utility.customers().exclude(code="san-fernando"):  # which buys nothing
        assert [item for pricer in pricers for item in pricer(member, last_month(utility))]
    mwd.load()
    assert Delivery.objects.count() == count


def test_a_member_sees_its_standing_and_what_a_lower_peak_would_save(pasadena):
    member = user("mwd-member")
    home = member.get(pasadena.get_absolute_url()).text
    assert all(
        text in home for text in ("Tier 1 headroom", "Remaining commitment", "Set on", "Capacity Charge")
    )
    url = pasadena.url("wholesale:peaks")
    summer = member.get(url).context["form"].cleaned_data["summer"]
    assert f"With no day above 0 cfs in {summer}" in member.get(url, {"summer": summer, "cfs": "0"}).text
    assert "is not a number" in member.get(url, {"summer": summer, "cfs": "low"}).text


def test_only_the_agency_chooses_its_plans(pasadena):
    url, plans = (
        pasadena.url("wholesale:charges"),
        {"capacity": "semiannual", "readiness-to-serve": "monthly"},
    )
    assert user("staff").post(url, plans).status_code == 403
    assert "are saved" in user("mwd-member").post(url, plans, follow=True).text
    assert PaymentChoice.objects.get(agency=pasadena, charge="capacity").plan == "semiannual"


def test_a_certification_is_sent_and_declined_with_mail_both_ways(pasadena):
    member, url = user("mwd-member"), pasadena.url("wholesale:certifications")
    form = {
        "month": str(last_month(pasadena.utility) - 3),
        "source": "full-service",
        "program": "cyclic",
        "af": "9",
    }
    assert "is on record for that month" in member.post(url, form | {"af": "1,000,000"}).text
    assert "Sent for a decision" in member.post(url, form, follow=True).text
    assert "already exists" in member.post(url, form).text
    sent = Certification.objects.latest("pk")
    user("staff").post(
        reverse("admin:wholesale_certification_decline", args=[sent.pk]), {"reason": "No agreement"}
    )
    assert "Declined: No agreement" in member.get(url).text
    assert set(Mail.objects.filter(subject__icontains="certification").values_list("to", flat=True)) >= {
        "staff@example.org",
        "pasadena@example.org",
    }


def test_an_appeal_needs_a_new_project_and_the_agency_s_own_order(pasadena):
    member, url = user("mwd-member"), pasadena.url("wholesale:appeals")
    own, other = (
        PurchaseOrder.objects.get(agency__code=code, first_year="2015") for code in ("pasadena", "anaheim")
    )
    form = {"order": own.pk, "project": "Wells", "began": "2014-01-01", "af": "100"}
    assert "between January 1, 2014 and" in member.post(url, form | {"began": "2013-12-31"}).text
    assert "Select a valid choice" in member.post(url, form | {"order": other.pk}).text
    member.post(url, form)
    assert Appeal.objects.get(agency=pasadena).status == "pending"


def test_the_api_takes_plans_and_certifications_for_the_caller_s_agency_alone(pasadena):
    member, own = user("mwd-member"), {"utility": "mwd", "agency": "pasadena"}

    def post(kind, data):
        return member.post(f"/api/v1/{kind}/", data, content_type="application/json")

    plan = {"charge": "capacity", "plan": "quarterly"}
    assert post("payment-plans", own | plan).json()["plan"] == "quarterly"
    assert post("payment-plans", own | plan | {"agency": "anaheim"}).status_code == 403
    claim = own | {"month": str(last_month(pasadena.utility) - 3), "program": "cyclic", "af": "9"}
    assert post("certifications", claim).json()["status"] == "pending"
    assert "af" in post("certifications", claim | {"af": "-9"}).json()
    assert {row["agency"] for row in member.get("/api/v1/assessments/").json()["results"]} == {"pasadena"}
