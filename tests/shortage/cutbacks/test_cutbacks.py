"""Alder's base is 500 AF a month and Birch's 100, from FY2022-23 and FY2023-24. Water costs $1,000 an AF."""

from decimal import Decimal as D
from fractions import Fraction

import pytest

from agencies.core.audit.running import audit
from agencies.core.errors import BadFile
from agencies.core.quantities.periods import Month, Year
from agencies.minimums.services.outlook import load_outlook
from agencies.models import Delivery, Notice, Term
from shortage.cutbacks.models import BaseAdjustment, Cutback, CutbackStage, PenaltyBand
from tariffs.billing.models import Invoice
from tests.forms import PageForm
from tests.helpers import agency, calendar_on, csv_rows, load, person, signed_in, zanjero
from tests.money_rules import noticed_when_broken
from tests.tariffs.billing.office import bill, draft, on

AF, ADMIN = Fraction("435.6"), "/admin/cutbacks/"
CUTBACKS = "first_month,last_month,percent,agency,base_first_year,base_last_year,authority"


def deliver(utility, month, **volumes):
    load(
        utility,
        "deliveries",
        "agency,period,volume,unit\n" + "\n".join(f"{c},{month},{v},af" for c, v in volumes.items()),
    )


def cut(utility, *rows):
    lines = (f"{row},FY2022-23,FY2023-24,Resolution 1" for row in rows)
    load(utility, "cutbacks", "\n".join([CUTBACKS, *lines]))


def report():
    rows = csv_rows(zanjero("report", "cutback", "--year", "FY2024-25"))
    return {
        row["agency"]: (row["allocation_ccf"] and Fraction(row["allocation_ccf"]) / AF, row["penalty"])
        for row in rows
    }


def penalties(invoice):
    return [line.amount for line in invoice.lines.filter(key="cutback-penalty")]


@pytest.fixture
def valley(utility):
    load(utility, "agencies", "code,name\nalder,Alder\nbirch,Birch")
    load(utility, "contacts", "agency,name,email\nalder,A,alder@example.org\nbirch,B,birch@example.org")
    rows = [
        f"{code},{month},{usual + step * usual // 10},af"
        for code, usual in (("alder", 500), ("birch", 100))
        for year, step in ((Year(2022), -1), (Year(2023), 1))
        for month in year.months
    ]
    load(utility, "deliveries", "\n".join(["agency,period,volume,unit", *rows]))
    load(utility, "wholesale-rates", "effective,rate,unit\n2020-01-01,1000,af")
    load(
        utility,
        "penalty-bands",
        "effective,over_percent,rate,unit\n2024-07-01,0,1480,af\n2024-07-01,15,2960,af",
    )
    load(utility, "billing-setup", "first_month\n2024-10")
    return utility


def test_bands_are_marginal_and_the_months_are_taken_together_or_each_alone(valley):
    cut(valley, "2024-10,2024-11,0,")
    deliver(valley, "2024-10", alder=800, birch=120), deliver(valley, "2024-11", alder=400, birch=80)
    assert report() == {"alder": (1000, "370000.00"), "birch": (200, "0.00")}
    term = Term.objects.get(name="cutback-by-month")
    term.value = 1
    term.save()
    # Alder: 75 × 1,480 + 225 × 2,960. Birch: 15 × 1,480 + 5 × 2,960.
    assert report() == {"alder": (1000, "777000.00"), "birch": (200, "37000.00")}


def test_a_later_row_replaces_an_earlier_one_and_an_agencys_own_comes_first(valley):
    cut(valley, "2024-10,,10,", "2024-12,2025-01,20,", "2024-11,2024-12,50,birch")
    assert report() == {"alder": (450 + 450 + 400 + 400, ""), "birch": (90 + 50 + 50 + 80, "")}


def test_base_years_must_be_over(valley):
    with pytest.raises(BadFile, match="column base_last_year: FY2023-24 does not end before"):
        cut(valley, "2024-03,,10,")


def test_the_penalty_is_invoiced_once_and_follows_corrections(valley):
    cut(valley, "2024-10,2024-11,0,")
    deliver(valley, "2024-10", alder=800, birch=100), deliver(valley, "2024-11", alder=400, birch=100)
    assert penalties(bill(valley, "2024-10")["alder"]) == []
    november = bill(valley, "2024-11")
    assert (penalties(november["alder"]), penalties(november["birch"])) == ([370_000], [])
    assert noticed_when_broken("cutback-penalty")
    deliver(valley, "2024-12", alder=1, birch=1), deliver(valley, "2025-01", alder=1, birch=1)
    assert penalties(bill(valley, "2024-12")["alder"]) == []
    deliver(valley, "2024-10", alder=700)
    assert penalties(bill(valley, "2025-01")["alder"]) == [100 * 1480 - 370_000] and list(audit(valley)) == []


def test_a_missing_base_month_holds_that_invoice_alone_until_a_base_is_entered(valley):
    Delivery.objects.get(agency__code="birch", period=Month(2022, 10)).delete()
    cut(valley, "2024-10,2024-10,10,")
    deliver(valley, "2024-10", alder=450, birch=100)
    draft(valley, "2024-10")
    held = Invoice.objects.get(status="held")
    assert held.agency.code == "birch" and "no delivery for October 2022" in held.remark
    assert report()["birch"] == ("", "")
    load(valley, "cutback-bases", "agency,month,volume,unit,reason\nbirch,2024-10,100,af,A new customer")
    assert penalties(bill(valley, "2024-10")["birch"]) == [10 * 1480]


def test_a_draft_counts_in_the_report_and_nowhere_else(valley):
    load(valley, "cutbacks", f"{CUTBACKS}\n2024-10,2024-10,10,,FY2022-23,FY2023-24,")
    deliver(valley, "2024-10", alder=460, birch=90)
    calendar_on(valley, "2024-10-02")
    assert report()["alder"] == (450, "14800.00") and not Notice.objects.filter(kind="cutback").exists()
    assert penalties(bill(valley, "2024-10")["alder"]) == []


def allocations(code):
    notice = Notice.objects.get(kind="cutback", agency__code=code, correction=None)
    return {name: Fraction(value) / AF for name, value in notice.figures.items() if name[0] == "2"}


def test_from_comparing_stages_through_an_adjustment_to_the_end(valley, mailoutbox):
    load(valley, "cutback-stages", "name,percent\nStage 1,10\nStage 2,20%")
    staff, alder = signed_in(person(valley, "staff")), agency(valley, "alder")
    customer, years = (
        signed_in(person(valley, "customer", alder)),
        "base_first_year=FY2022-23&base_last_year=FY2023-24",
    )
    with on("2024-09-10"):
        compared = staff.get(f"{ADMIN}cutbackstage/compare/?months=6&{years}").text
        assert "$360,000.00" in compared and "$720,000.00" in compared  # 600 AF × 6 months, at $1,000
        add = staff.get(f"{ADMIN}cutbackstage/{CutbackStage.objects.last().pk}/draft/", follow=True)
        PageForm(staff, add).send(base_first_year="FY2022-23")
        assert "No cutback applies" in customer.get(alder.url("cutbacks:overview")).text
        PageForm(staff, f"{ADMIN}cutback/{Cutback.objects.get().pk}/declare/").send(resolution="Resolution 7")
    assert allocations("alder") == {str(month): 400 for month in Year(2024).months[3:]}

    deliver(valley, "2024-10", alder=450, birch=80)
    with on("2024-11-05"):
        form = PageForm(customer, alder.url("cutbacks:overview"))
        # At 90% of its base it is 9 × 50 = 450 AF over, within the first band's 540.
        assert "$666,000.00" in form.response.text and f"{450 * D('435.6'):,.2f} CCF" in form.response.text
        asking = {"last_month": "2024-12", "volume": "100", "unit": "af", "reason": "A new hospital"}
        assert "No cutback applies to Alder in July 2024" in form.send(first_month="2024-07", **asking).text
        form.send(first_month="2024-12", **asking)
        assert "Grant or refuse" in staff.get("/admin/").text
        grant = PageForm(staff, f"{ADMIN}baseadjustment/{BaseAdjustment.objects.get().pk}/grant/")
        grant.send(granted="50", answer="Half, for the hospital")
        assert (
            allocations("alder")["2024-12"] == 440
            and Notice.objects.filter(agency__code="birch").count() == 1
        )

    deliver(valley, "2023-11", birch=130)
    calendar_on(valley, "2024-11-06"), calendar_on(valley, "2024-11-07")
    assert allocations("birch")["2024-11"] == 88 and Notice.objects.filter(agency__code="birch").count() == 2
    with on("2025-01-10"):
        ending = PageForm(staff, f"{ADMIN}cutback/end/")
        assert "December 2024 at the earliest" in ending.send(last_month="2024-10", resolution="R 8").text
        ending.send(last_month="2024-12", resolution="R 8")
    assert allocations("alder") == {"2024-10": 400, "2024-11": 400, "2024-12": 440}
    assert list(audit(valley)) == []


def test_the_year_end_forecast_agrees_with_the_cutbacks_and_a_minimum_is_named(valley):
    load(
        valley, "minimum-purchases", "agency,kind,first_year,volume,unit\nalder,individual,FY2024-25,6000,af"
    )
    cut(valley, "2024-08,,20,")
    deliver(valley, "2024-07", alder=900), deliver(valley, "2024-08", alder=400)
    with on("2024-09-15"):
        assert load_outlook(agency(valley, "alder")).forecast.total == (900 + 11 * 400) * AF
        staff = signed_in(person(valley, "staff"))
        page = staff.get(f"{ADMIN}cutback/{Cutback.objects.get().pk}/change/").text
    assert "does not lower the minimum purchase for FY2024-25 of Alder" in page
    assert (
        "Rebound year"
        not in staff.get("/admin/agencies/term/").text.partition("<tbody")[2].partition("</table")[0]
    )


def test_a_new_band_is_in_the_utilitys_unit_and_a_fraction_of_a_percent_is_questioned(valley):
    valley.unit = "af"
    valley.save()
    staff = signed_in(person(valley, "staff"))
    assert PageForm(staff, f"{ADMIN}penaltyband/add/").data["unit"] == ["af"]
    page = PageForm(staff, f"{ADMIN}cutbackstage/add/").send(follow=True, name="Stage 1", percent="0.2")
    assert "write 15 for 15%" in page.text


def test_ticked_rows_are_not_deleted_once_one_has_changed(valley):
    staff, url = signed_in(person(valley, "staff")), f"{ADMIN}penaltyband/"
    ticked = {
        "action": "delete_selected",
        "_selected_action": [band.pk for band in PenaltyBand.objects.all()],
    }
    stale = PageForm(staff, staff.post(url, ticked))
    load(valley, "penalty-bands", "effective,over_percent,rate,unit\n2024-07-01,0,1500,af")
    assert "“Rate: 1480” is now “Rate: 1500”" in stale.send(follow=True).text
    assert PenaltyBand.objects.count() == 2
    PageForm(staff, staff.post(url, ticked)).send()
    assert not PenaltyBand.objects.exists()
