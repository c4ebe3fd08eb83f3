from datetime import date
from decimal import Decimal

import pytest

from agencies.core.errors import BadFile
from agencies.core.notices.issuing import correct_notice, issue_notice
from agencies.core.quantities.periods import Year
from agencies.minimums.notices import MINIMUM_PURCHASE
from tariffs.billing.services.charges import post_charge
from tests.tariffs.billing.office import amounts, findings, on

HEADER = "agency,posted_on,description,amount"


@pytest.mark.parametrize("kind", ["excess-use", "transfer-costs", "surcharge"])
def test_a_posted_charge_is_billed_once_and_a_new_amount_bills_the_difference(office, kind):
    for _ in range(2):
        post_charge(office.alder, kind, "a", "Extra", Decimal("100.50"), on=date(2024, 8, 1))
    assert amounts(office.bill("2024-07")["alder"]) == {"Full service": 5000, "Extra": Decimal("100.50")}
    post_charge(office.alder, kind, "a", "Extra", 80, on=date(2024, 9, 1))
    office.deliver("2024-08", 0, 0, 0)
    assert amounts(office.bill("2024-08")["alder"]) == {
        "Full service": 0,
        "Corrected: Extra": Decimal("-20.50"),
    }
    assert findings(office.utility) == []


def test_a_charge_waits_for_its_day_and_one_from_before_billing_began_is_history(office):
    office.load("one-off-charges", HEADER, "alder,2024-06-30,Old,1", "alder,2024-08-11,New,2")
    office.deliver("2024-08", 0, 0, 0)
    assert [office.bill(month)["alder"].total for month in ("2024-07", "2024-08")] == [5000, 2]


def test_a_file_cannot_change_a_charge_that_is_billed_or_that_a_rule_posted(office):
    office.load("one-off-charges", HEADER, "alder,2024-08-01,Meter test,850")
    office.bill("2024-07")
    post_charge(office.alder, "surcharge", "a", "Surcharge", 5, on=date(2024, 9, 1))
    with pytest.raises(
        BadFile, match=r"(?s)line 2: This charge has been invoiced.*line 3: This charge comes"
    ):
        office.load(
            "one-off-charges", HEADER, "alder,2024-08-01,Meter test,1", "alder,2024-09-01,Surcharge,1"
        )


def test_imputed_sales_follow_the_notice_and_its_correction(office):
    """0.0748 mgd is 100 CCF a day, so the minimum is 36,600 CCF in FY2023-24."""
    office.load("minimum-purchases", "agency,kind,first_year,mgd", "alder,original,FY2023-24,0.0748")
    office.deliver("FY2023-24", 36000)
    with on("2024-07-15"):
        notice = issue_notice(MINIMUM_PURCHASE, office.utility, Year(2023), office.alder)
    assert amounts(office.bill("2024-07")["alder"])["Imputed sales for FY2023-24"] == 600 * 5
    office.deliver("FY2023-24", 36100)
    with on("2024-08-20"):
        correct_notice(notice)
    office.deliver("2024-08", 0, 0, 0)
    assert office.bill("2024-08")["alder"].total == -100 * 5


def test_a_utility_that_bills_no_water_invoices_only_its_charges(office):
    office.load("billing-setup", "first_month,bills_deliveries", "2024-07,no")
    office.load("one-off-charges", HEADER, "birch,2024-08-01,Surcharge,75")
    assert {code: each.total for code, each in office.bill("2024-07").items()} == {"birch": 75}


def test_the_same_charge_a_day_later_is_pointed_out(office):
    office.load("one-off-charges", HEADER, "alder,2024-08-01,Meter test,85")
    outcome = office.load(
        "one-off-charges", HEADER, "alder,2024-08-02,Meter test,85", "alder,2024-09-01,Meter test,85"
    )
    assert [(each.line, each.cause) for each in outcome.warnings] == [
        (2, "the same charge is posted on August 1, 2024, and both will be billed")
    ]
