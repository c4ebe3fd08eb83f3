"""Credits in answer to queries. Alder's July was billed as 1,000 CCF at $5."""

from datetime import date
from decimal import Decimal

import pytest
from django.core.exceptions import ValidationError

from agencies.core.errors import Refused
from agencies.core.notices.issuing import correct_notice, issue_notice
from agencies.core.notices.withdrawing import withdraw_notice
from agencies.core.quantities.periods import Year
from agencies.minimums.notices import MINIMUM_PURCHASE
from agencies.models import Mail
from tariffs.billing.models import Charge, Query
from tariffs.billing.services import queries
from tariffs.billing.services.charges import post_charge
from tests.agencies.test_api import api
from tests.helpers import person, signed_in
from tests.tariffs.billing.office import findings, on


@pytest.fixture
def office(office):
    office.staff, office.customer = (
        person(office.utility, "staff"),
        person(office.utility, "customer", office.alder),
    )
    post_charge(office.alder, "surcharge", "a", "Surcharge", 300, on=date(2024, 8, 1))
    office.water, office.surcharge = office.bill("2024-07")["alder"].lines.all()
    office.deliver("2024-08", 0)
    return office


def credit(office, line, amount, **options):
    with on("2024-08-12"):
        query = queries.ask(line, f"Question {Query.objects.count()}", office.customer)
        return queries.answer(query, "Our fault.", office.staff, Decimal(amount), **options)


def test_one_error_is_given_back_once(office):
    """113.4 CCF too many is $567."""
    office.deliver("2024-07", "886.6")
    correction = office.bill("2024-08")["alder"].lines.get(is_correction=True)
    with pytest.raises(Refused, match=r"more than the \$4,433.00 that stands"):
        credit(office, office.water, 5000)
    with pytest.raises(ValidationError, match=r"\$567.00 is given back already \(W-000044: Correction"):
        credit(office, office.water, 567)
    with pytest.raises(Refused, match="Nothing stands on this line"):
        credit(office, correction, 567, further=True)
    assert Charge.objects.count() == 1
    credit(office, office.water, 567, further=True)
    assert queries.history_today(correction).stands == 5000 - 567 - 567


def test_a_correction_that_is_not_invoiced_yet_counts_and_only_staff_see_it(office):
    office.deliver("2024-07", 100)
    with pytest.raises(Refused, match=r"the \$500.00 that stands"):
        credit(office, office.water, 501)
    query = Query.objects.get()
    for url in (query.get_absolute_url(), f"/admin/billing/query/{query.pk}/reply/"):
        page = signed_in(office.staff).get(url).content.decode()
        assert "For the next invoice: Correction for July" in page and "At most $500.00" in page
    assert "For the next" not in signed_in(office.customer).get(query.get_absolute_url()).content.decode()


def test_credits_on_a_line_and_on_its_further_charge_share_one_limit(office):
    office.deliver("2024-07", 1100)
    further = office.bill("2024-08")["alder"].lines.get(is_correction=True)
    with pytest.raises(Refused, match=r"the line's \$500.00"):
        credit(office, further, 501)
    credit(office, office.water, 5000)
    office.deliver("2024-07", 1020)
    with pytest.raises(Refused, match=r"the \$100.00 that stands"):
        credit(office, further, 101)


def test_a_corrected_one_off_charge_and_the_line_of_a_credit_have_their_history_too(office):
    credit(office, office.surcharge, 50)
    post_charge(office.alder, "surcharge", "a", "Surcharge", 200, on=date(2024, 9, 1))
    with pytest.raises(Refused, match=r"the \$150.00 that stands"):
        credit(office, office.surcharge, 151)
    august = office.bill("2024-08")["alder"]
    assert "“Corrected: Surcharge” is beside $50.00 credited" in august.review["flags"][-1]
    for line in august.lines.exclude(charge=None):
        with pytest.raises(Refused, match="Nothing stands"):
            credit(office, line, 1)
        page = signed_in(office.customer).get(office.alder.url("billing:line", line.pk)).content.decode()
        assert "Still stands" in page and "$150.00" in page


def test_a_credit_is_put_right_on_the_next_invoice_and_the_agency_is_told(office):
    query = credit(office, office.water, 4000)
    assert office.bill("2024-08")["alder"].total == -4000
    staff, url = signed_in(office.staff), f"/admin/billing/query/{query.pk}/change-credit/"
    with on("2024-09-12"):
        assert "more than" in staff.post(url, {"credit": "5001", "reason": "Typo"}).content.decode()
        staff.post(url, {"credit": "400", "reason": "A zero too many."})
    assert "from $4,000.00 to $400.00" in Mail.objects.latest("pk").body
    office.deliver("2024-09", 0)
    assert office.bill("2024-09")["alder"].total == 3600
    url, nothing = f"/api/v1/invoice-queries/{query.pk}/credit/", {"credit": "0", "reason": "Not ours."}
    sent = [
        api(user).post(url, nothing).status_code for user in (office.customer, office.staff, office.staff)
    ]
    assert sent == [400, 200, 400] and queries.credit_of(query) == 0
    assert findings(office.utility) == []


def test_imputed_sales_stand_only_as_far_as_their_notice_does(office):
    """0.0748 mgd is 36,600 CCF in FY2023-24, so Alder is 600 CCF short, then 500, at $5."""
    office.load("minimum-purchases", "agency,kind,first_year,mgd", "alder,original,FY2023-24,0.0748")
    office.deliver("FY2023-24", 36000)
    with on("2024-08-15"):
        notice = issue_notice(MINIMUM_PURCHASE, office.utility, Year(2023), office.alder)
    line = office.bill("2024-08")["alder"].lines.get(kind="imputed-sales")
    office.deliver("FY2023-24", 36100)
    with on("2024-09-20"):
        notice = correct_notice(notice)
        assert queries.history_today(line).most_credit(line.pk) == 2500
        withdraw_notice(notice, "It has no minimum.")
    office.deliver("2024-09", 0)
    for each in office.bill("2024-09")["alder"].lines.filter(kind="imputed-sales"):
        assert [event.amount for event in queries.history_today(each).events] == [3000, -500, -2500]
    with pytest.raises(Refused, match=r"the \$0.00 that stands"):
        credit(office, line, 1)


def test_a_charge_that_was_credited_and_is_then_withdrawn_is_given_back_once(office):
    office.load("minimum-purchases", "agency,kind,first_year,mgd", "alder,original,FY2023-24,0.0748")
    office.deliver("FY2023-24", 36000)
    with on("2024-08-15"):
        notice = issue_notice(MINIMUM_PURCHASE, office.utility, Year(2023), office.alder)
    query = credit(office, office.bill("2024-08")["alder"].lines.get(kind="imputed-sales"), 1000)
    with on("2024-09-20"):
        withdraw_notice(notice, "It has no minimum.")
    office.deliver("2024-09", 0)
    assert office.bill("2024-09")["alder"].total == -3000
    assert "this credit was cut to $0.00" in Query.objects.get(pk=query.pk).answer
