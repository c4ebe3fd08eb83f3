"""Payment plans are records that staff edit."""

from datetime import date

import pytest
from django.core.exceptions import ValidationError

from agencies.core import clock
from agencies.core.errors import BadFile
from agencies.core.quantities.periods import Year
from tariffs.billing.models import BillingSetup
from tariffs.wholesale.notices import CHARGES
from tariffs.wholesale.services.assessments import assess_once, choose_plan
from tests.forms import PageForm
from tests.helpers import agency, load, person, signed_in
from tests.tariffs.wholesale.records import history, lines

RTS, FY, PLANS = "readiness-to-serve", Year(2021), "code,effective,name,months,is_default\n"


@pytest.fixture
def district(district):
    """Hill owes $25,000 in FY2021-22, and Vale $75,000."""
    history(district, hill=100, vale=300)
    load(district, "annual-charges", f"year,charge,amount\n2021,{RTS},100000\n2022,{RTS},100000")
    assess_once(district, FY)
    return district


def billed(district, code):
    found = {str(month): lines(district, "charges", code, str(month)) for month in FY.months}
    return {month: sum(each.values()) for month, each in found.items() if each}


def test_a_plan_of_its_own_is_offered_chosen_and_billed(district):
    rows = (
        "yearly,2021-07-01,Yearly,12,no\nhalves,2021-07-01,Half-yearly,8 2,yes\nlater,2022-07-01,Later,1,yes"
    )
    load(district, "plans-on-offer", PLANS + rows)
    hill = agency(district, "hill")
    with clock.pretend(date(2021, 7, 1)):
        form = PageForm(signed_in(person(district, "customer", hill)), hill.url("wholesale:charges"))
        assert "Half-yearly (yours)" in form.response.text and "Later" not in form.response.text
        form.send(**{RTS: "yearly"})
        with pytest.raises(ValidationError, match="“later” is not on offer for FY2021-22"):
            choose_plan(hill, RTS, "later")
    assert billed(district, "hill") == {"2021-12": 25_000}
    assert billed(district, "vale") == {"2021-08": 37_500, "2022-02": 37_500}


@pytest.mark.parametrize("months", ["13", "0", "1 1", "May"])
def test_bad_months_are_refused(district, months):
    with pytest.raises(BadFile, match="give months from 1 to 12"):
        load(district, "plans-on-offer", f"{PLANS}odd,2021-07-01,Odd,{months},no")


@pytest.mark.parametrize(("days", "due"), [(15, "August 2021"), (30, "September 2021"), (60, "October 2021")])
def test_due_in_follows_the_days_to_pay(district, days, due):
    """July's invoice is issued on August 10."""
    BillingSetup.objects.update_or_create({"first_month": "2021-07", "days_to_pay": days}, utility=district)
    letter = CHARGES.compose(CHARGES.gather(district, str(FY), agency(district, "hill")))
    assert next(b for b in letter.blocks if b.type == "grid").rows[0].cells[:2] == ("July 2021", due)
