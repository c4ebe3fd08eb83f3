"""Volumetric charges, Tier 2, the end-of-term bill and incentives, from records to invoice lines."""

from datetime import date
from decimal import Decimal

import pytest

from agencies.core import clock
from agencies.core.errors import BadFile, Missing
from agencies.core.quantities.periods import Month
from agencies.core.quantities.units import CCF_PER_AF
from tariffs.billing.services.budgets import customer_budget
from tariffs.engine import read_schedule
from tariffs.schedules.models import RateSchedule
from tariffs.schedules.services.versions import adopt, make_draft, propose
from tests.helpers import agency, load
from tests.money_rules import checked_by_breaking
from tests.tariffs.wholesale.records import deliver, history, lines, report

CERTIFY = "agency,month,program,treated,af,received,status\n"
ORDER = "agency,first_year,last_year,base_af,in_parts,interest_percent\n"


def test_treated_and_untreated_water_share_lines_and_only_treated_pays_the_surcharge(district):
    load(
        district,
        "deliveries",
        "agency,period,volume,unit,connection\nvale,2022-01,10,af,V-1\nvale,2022-01,2178,ccf,V-2",
    )
    assert lines(district, "water", "vale", "2022-01") == {
        "Tier 1 Supply Rate": 15 * 243,
        "System Access Rate": 15 * 389,
        "System Power Rate": 15 * 167,
        "Treatment Surcharge": 10 * 344,
    }


@pytest.mark.parametrize(
    ("code", "month", "program", "reason"),
    [
        ("vale", "2022-01", "", "not known whether this was treated"),
        ("hill", "2019-01", "", "No version of Water is in force on January 1, 2019"),
        ("hill", "2022-01", "wheeling", "No program rule covers Wheeling for Hill"),
        ("hill", "2022-03", "", "no delivery for January 2022, February 2022. Its Tier 2"),
    ],
)
def test_what_cannot_be_priced_holds_the_invoice(district, code, month, program, reason):
    deliver(district, code, month, 10, program=program)
    with pytest.raises(Missing, match=reason):
        lines(district, "water", code, month)


def test_a_contract_has_its_own_schedule_and_counts_as_it_says(district):
    schedule = RateSchedule.objects.create(utility=district, code="deal", name="Deal", kind="wholesale")
    tables = read_schedule(
        b"table,name,label,value,quantity\ninput,usage,,,\ncharge,fee,Wheeling,,usage\nrate,fee,,500,"
    )
    adopt(propose(make_draft(schedule, tables, date(2021, 1, 1))), date(2020, 1, 1))
    load(district, "program-rules", "program,effective,agency,schedule,tier1\nwheeling,2021-01,hill,deal,no")
    deliver(district, "hill", "2022-01", 5000, program="wheeling")
    assert lines(district, "water", "hill", "2022-01") == {"Wheeling": 2_500_000}


def test_tier_2_is_the_difference_in_the_month_of_crossing_until_a_certification_undoes_it(district):
    deliver(district, "hill", "2021-01", 400, 250, 30)

    def tier2():
        return [lines(district, "water", "hill", f"2021-0{n}").get("Tier 2 difference") for n in (1, 2, 3)]

    assert tier2() == [None, 50 * 42, 30 * 42]
    load(district, "certifications", CERTIFY + "hill,2021-01,emergency-storage,yes,70,2021-05-01,pending")
    assert tier2() == [None, 50 * 42, 30 * 42]
    load(district, "certifications", CERTIFY + "hill,2021-01,emergency-storage,yes,70,2021-05-01,accepted")
    with checked_by_breaking("yearly-tier2"):
        assert tier2() == [None, None, 10 * 42]
    assert lines(district, "water", "hill", "2021-01")["Tier 1 Supply Rate"] == 400 * 243


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ("hill,2021-01,cyclic,yes,401,2021-05-01,accepted", "column af: .* only 400 AF of treated"),
        ("hill,2021-01,cyclic,no,1,2021-05-01,accepted", "column af: .* only 0 AF of untreated"),
        ("hill,2021-01,cyclic,yes,1,2024-02-01,accepted", "column month: .* until January 31, 2024"),
        ("hill,2021-01,wheeling,yes,1,2021-05-01,accepted", "column program: No program rule"),
        ("hill,2021-01,full-service,yes,1,2021-05-01,accepted", "column program: it is the program"),
    ],
)
def test_a_certification_that_cannot_be_true_is_refused(district, row, fault):
    deliver(district, "hill", "2021-01", 400)
    with pytest.raises(BadFile, match=f"line 2, {fault}"):
        load(district, "certifications", CERTIFY + row)


def test_an_unmet_commitment_is_billed_at_the_average_tier_1_rate(district):
    load(district, "purchase-orders", ORDER + "hill,2020,2022,1000,no,")
    load(district, "allocation-years", "first_month\n2020-07")
    deliver(district, "hill", "2020-01", *[25] * 36)
    title = "Unmet purchase order commitment, 2020 to 2022"
    assert title not in lines(district, "water", "hill", "2022-11")
    with checked_by_breaking("final-bill"):
        assert lines(district, "water", "hill", "2022-12")[title] == (1200 - 900) * (208 + 243 + 243) / 3
    assert report("purchase-orders", 2022, "remaining_af", "bill") == {"hill": ("300.0", "69400.00")}
    load(district, "purchase-orders", ORDER + "hill,2020,2022,1000,yes,0")
    deliver(district, "hill", "2023-01", 0)
    assert title not in lines(district, "water", "hill", "2022-12")
    assert lines(district, "water", "hill", "2023-01") == {f"{title}, part 1 of 12": Decimal("5783.34")}


def test_with_an_order_tier_2_waits_for_the_end_and_takes_the_rates_of_its_own_month(district):
    load(district, "purchase-orders", ORDER + "hill,2020,2021,1000,no,")
    deliver(district, "hill", "2020-01", 1900, *[0] * 23)
    assert not any("Tier 2" in line for line in lines(district, "water", "hill", "2020-01"))
    with checked_by_breaking("cumulative-tier2"):
        assert lines(district, "water", "hill", "2021-12") == {
            "Tier 2 difference, January 2020": 100 * (295 - 208)
        }


def test_the_report_resets_the_base_and_follows_the_dated_terms(district):
    load(district, "purchase-orders", ORDER + "hill,2015,2024,1000,no,")
    history(district, range(2008, 2020), hill=1200)
    load(district, "terms", "name,effective,value,clause\ntier1-no-order,2019-01-01,50,Art. 4")
    found = report("tier1-maximum", 2018, "base_af", "maximum_af", "purchased_af")
    assert found["hill"] == ("1200.0", "10800.0", "4800.0")
    assert (found["vale"][1], report("tier1-maximum", 2019, "maximum_af")["vale"]) == (
        "60000.0",
        ("50000.0",),
    )


def test_orders_cannot_overlap(district):
    with pytest.raises(BadFile, match="line 3, column first_year: the term overlaps"):
        load(district, "purchase-orders", ORDER + "hill,2015,2024,1000,no,\nhill,2024,2033,1000,no,")


def test_a_sliding_incentive_is_a_credit_at_the_published_effective_rate(district):
    load(district, "incentive-structures", "name,rate,years\nLong,340,25")
    load(district, "local-projects", "name,agency,structure,first_month\nWells,hill,Long,2020-01")
    load(district, "local-production", "project,month,af,unit_cost\nWells,2022-03,10,1400")
    with pytest.raises(Missing, match="effective rate for 2022 is not entered"):
        lines(district, "incentives", "hill", "2022-03")
    load(district, "effective-rates", "year,published\n2022,1170")
    assert lines(district, "incentives", "hill", "2022-03") == {
        "Local Resources Program incentive, Wells": -2300
    }


def test_a_budget_has_its_tier_2_water_and_its_unmet_commitment(district):
    def budgeted(af):
        with clock.pretend(date(2021, 7, 15)):
            plan = {Month(2021, 7) + n: af * CCF_PER_AF for n in range(24)}
            months = customer_budget(agency(district, "hill"), plan).months
        own = ((str(each.month), item) for each in months for item in each.items)
        return {month: item.amount for month, item in own if item.key.startswith(("tier2", "order"))}

    deliver(district, "hill", "2021-01", *[10] * 6)
    # The maximum is 60% of 1,000 AF a calendar year, which 55 AF a month pass in November.
    assert budgeted(55) == {"2022-11": 5 * 42, "2022-12": 55 * 42}
    load(district, "purchase-orders", ORDER + "hill,2021,2022,1000,no,")
    assert budgeted(20) == {"2022-12": (1200 - 60 - 18 * 20) * 243}


def test_a_budget_names_the_tier_2_water_that_is_billed_later(district):
    load(district, "purchase-orders", ORDER + "hill,2021,2030,1000,no,")
    deliver(district, "hill", "2021-01", *[0] * 6)
    plan = {Month(2021, 7) + n: 9100 * CCF_PER_AF * (n == 23) for n in range(24)}
    with clock.pretend(date(2021, 7, 15)):
        (note,) = customer_budget(agency(district, "hill"), plan).notes
    assert "is 100 AF above" in note and "$4,200.00, falls due later" in note  # 90% × 1,000 × 10 years
