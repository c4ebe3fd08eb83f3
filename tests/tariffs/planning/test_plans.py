import io
import re
from dataclasses import replace
from decimal import Decimal as D
from fractions import Fraction

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agencies.core.errors import BadFile
from agencies.core.quantities.figures import rounded
from agencies.core.quantities.periods import Year
from tariffs.billing.services.sales import load_sales
from tariffs.planning.models import Plan
from tariffs.planning.rules import NewBond, PlanAssumptions, YearAssumptions, project
from tariffs.planning.services import files, plans
from tests.forms import PageForm
from tests.helpers import csv_rows, load, person, signed_in, zanjero
from tests.tariffs.billing.office import on

Y, ADMIN = Year(2026), "/admin/planning/plan/"
PLANS = "code,name,first_year,rate_revenue,reserves,coverage_target,reserve_days"
YEARS = "plan,year,operations,debt_service,capital,other_sources,bond_proceeds,sales_percent,increase_percent"
FIVE = [
    "FY2026-27,31000000,5200000,9000000,1900000,0,0.5,6.5",
    "FY2027-28,32700000,5200000,14000000,1950000,0,0.5,",
    "FY2028-29,34500000,6900000,31000000,2000000,24000000,-2,",
    "FY2029-30,36400000,9800000,10500000,2050000,0,0.5,",
    "FY2030-31,38400000,9800000,9000000,2100000,0,0.5,",
]


def add_plan(utility, code="base", coverage="1.25", years=FIVE):
    load(utility, "plans", f"{PLANS}\n{code},{code.title()},FY2026-27,42000000,15000000,{coverage},120")
    load(utility, "plan-years", "\n".join([YEARS, *(f"{code},{row}" for row in years)]))
    return Plan.objects.get(code=code)


def test_the_least_level_increase_and_what_decides_it(utility):
    base, strong = add_plan(utility), add_plan(utility, "strong", "2.20")
    rows = csv_rows(zanjero("report", "financial-plan", "--year", "FY2030-31"))
    found = [
        (r["increase_percent"], rounded(D(r["rate_revenue"]), 0), r["coverage"], rounded(D(r["reserves"]), 0))
        for r in rows
    ]
    assert found == [("5.00", 54355866, "1.84", 12669818), ("7.91", 60636760, "2.48", 27411005)]
    assert plans.load_projection(base).decided_by == ((Year(2030), "reserves"),)
    page = signed_in(person(utility, "auditor")).get(f"{ADMIN}{strong.pk}/change/").text
    assert "decided by the coverage target in FY2029-30" in page


def small(*years, **more):
    return PlanAssumptions(
        D(1000), D(0), tuple(YearAssumptions(Y + n, **each) for n, each in enumerate(years)), **more
    )


def test_a_year_that_no_increase_can_mend_is_named_and_the_rest_are_solved():
    fixed = {"operations": D(950), "debt_service": D(50), "increase_percent": D(0)}
    found = project(
        small(
            fixed, {"operations": D(1000), "debt_service": D(50)}, {"operations": D(1)}, coverage_target=D(2)
        )
    )
    assert (found.missed, found.level, found.years[2].coverage) == (((Y, "coverage"),), 10, None)


def test_a_new_bond_and_an_elasticity():
    bond = NewBond(Y, D(100_000), D(5), 30)
    # 0.0650514 is the capital recovery factor for 5% over 30 years.
    assert [bond.payment_in(Y + n) for n in (0, 1, 30, 31)] == [0, D("6505.14"), D("6505.14"), 0]
    rising = {"operations": D(0), "increase_percent": D(10)}
    assert project(small(rising, elasticity=D("0.2"))).years[0].rate_revenue == 1078
    # At 0.5 revenue is highest at an increase of 50%, where it is 1,125.
    assert project(small({"operations": D(1126)}, elasticity=D("0.5"))).missed == ((Y, "reserves"),)


@given(
    st.lists(
        st.tuples(st.integers(0, 3000), st.integers(0, 500), st.integers(-20, 20)), min_size=1, max_size=6
    )
)
def test_the_solved_increase_holds_the_targets_and_one_step_less_does_not(lines):
    years = [{"operations": D(a), "debt_service": D(b), "sales_percent": D(c)} for a, b, c in lines]
    plan = small(*years, coverage_target=D("1.2"), reserve_days=30)
    found = project(plan)
    less = replace(
        plan, years=tuple(replace(y, increase_percent=found.level - D("0.01")) for y in plan.years)
    )
    assert not found.missed and not any(list(year.misses()) for year in found.years)
    assert not found.level or project(less).missed == found.decided_by != ()


@pytest.mark.parametrize(
    ("years", "fault"),
    [
        (FIVE[:1] + FIVE[2:], "line 3, column year: “Base” has no row for FY2027-28"),
        (FIVE[:2] + FIVE[1:], "line 4.*repeats line 3"),
        (["FY2026-27,1,,,,,-150,"], "line 2, column sales_percent"),
        (["FY2026-27,-1,,,,,,"], "line 2, column operations"),
        (["FY2056-57,1,,,,,,"], "line 2, column year: “Base” runs from FY2026-27 to FY2055-56"),
    ],
)
def test_bad_years_are_refused_with_their_place(utility, years, fault):
    with pytest.raises(BadFile, match=fault):
        add_plan(utility, years=years)


def test_the_grid_grows_a_line_and_refuses_a_stale_page(utility):
    plan, staff = add_plan(utility), signed_in(person(utility, "staff"))
    form, other = (PageForm(staff, f"{ADMIN}{plan.pk}/years/?years=6") for _ in "ab")
    assert "Give the operations of FY2031-32" in form.send().text
    assert "less than or equal to 100" in form.send(**{"increase_percent-FY2027-28": "650"}).text
    assert form.send(**{"operations-growth": "10"}).status_code == 302
    assert [row.operations for row in plan.years.all()][1::4] == [34_100_000, 49_925_810]
    assert "after you opened the page" in other.send(**{"operations-growth": "1"}).text


def test_the_grid_keeps_a_growth_except_for_a_cell_that_is_typed(utility):
    plan, staff = add_plan(utility), signed_in(person(utility, "staff"))
    url = f"{ADMIN}{plan.pk}/years/"
    PageForm(staff, url).send(**{"operations-FY2026-27": "1,900,000", "operations-growth": "4"})
    typed = {
        "operations-FY2026-27": "2000000",
        "operations-FY2028-29": "7",
        "increase_percent-FY2026-27": "0.05",
    }
    assert "write 5 for 5%" in PageForm(staff, url).send(follow=True, **typed).text
    assert [row.operations for row in plan.years.all()][:4] == [2_000_000, 2_080_000, 7, 2_249_728]


def test_an_adopted_plan_is_frozen_until_that_is_undone(utility):
    plan, staff = add_plan(utility), signed_in(person(utility, "staff"))
    PageForm(staff, f"{ADMIN}{plan.pk}/adopt/").send(authority="Resolution 9")
    with pytest.raises(BadFile, match="is adopted, so this cannot change"):
        load(utility, "plan-years", "plan,year,operations\nbase,FY2026-27,1")
    assert staff.post(f"{ADMIN}{plan.pk}/change/", {}).status_code == 403
    PageForm(staff, f"{ADMIN}{plan.pk}/copy/").send(code="more", name="More")
    assert Plan.objects.get(code="more", adopted_on=None).years.count() == 5
    PageForm(staff, f"{ADMIN}{plan.pk}/reopen/").send(reason="A typo")
    load(utility, "plan-years", "plan,year,operations\nbase,FY2026-27,1")


def test_an_adopted_plan_is_the_budget_until_one_is_entered(utility):
    load(utility, "agencies", "code,name\nalder,Alder")
    rows = [f"alder,{month},{1000 if month.month == 7 else 200},ccf" for month in Year(2024).months]
    load(utility, "deliveries", "\n".join(["agency,period,volume,unit", *rows]))
    plan = add_plan(utility)

    def july():
        return [load_sales(utility, Y).month(Y.months[0], name) for name in ("budget_ccf", "budget_revenue")]

    assert july() == [None, None]
    with on("2026-05-01"):
        plans.adopt_plan(plan, "Resolution 9")
    # 42,000,000 × 1.005 × 1.065 = 44,953,650, of which July has 1,000 ÷ 3,200.
    assert july()[0] == 1005 and abs(july()[1] - Fraction("14048015.625")) < Fraction(1, 100)
    assert load_sales(utility, Y).through(Y.months[-1], "budget_revenue") == 44_953_650
    load(utility, "sales-budget", "month,volume,unit\n2026-07,900,ccf")
    assert july() == [900, None]


def test_a_drought_in_a_cutback_stage_touches_one_year(utility):
    plan, staff = add_plan(utility), signed_in(person(utility, "staff"))
    load(utility, "cutback-stages", "name,percent\nStage 2,20")
    page = PageForm(staff, f"{ADMIN}{plan.pk}/drought/").send(follow=True, year="FY2027-28").text
    usual, dry = (plans.load_projection(each).years for each in Plan.objects.order_by("pk"))
    assert [b.rate_revenue / a.rate_revenue for a, b in zip(usual, dry, strict=True)] == [
        1,
        Fraction(4, 5),
        1,
        1,
        1,
    ]
    assert "Holds its targets" in page and "Misses the reserve target in FY2027-28" in page


def test_the_workbooks_formulas_give_the_same_figures(utility):
    plan = add_plan(utility)
    load(utility, "plan-bonds", "plan,year,amount,percent,term\nbase,FY2027-28,100000,5,30")
    page = openpyxl.load_workbook(io.BytesIO(files.plan_workbook(plan))).active
    functions = {
        "IF": lambda test, then, otherwise: then if test else otherwise,
        "ROUND": round,
        "PMT": lambda rate, term, amount: -amount * rate / (1 - (1 + rate) ** -term),
    }

    def value(cell):
        if not isinstance(held := page[cell].value, str):
            return held
        formula = (
            re.sub(r"\$?([A-Z])\$?(\d+)", r"value('\1\2')", held[1:]).replace("%", "/100").replace("=", "==")
        )
        return eval(formula, functions | {"value": value})

    last = plans.load_projection(plan).years[-1]
    expected = [6505.14, last.rate_revenue, last.coverage, last.reserves, last.reserve_target]
    stored = openpyxl.load_workbook(io.BytesIO(files.plan_workbook(plan)), data_only=True).active
    for read in (value, lambda cell: stored[cell].value):
        found = [read(f"G{row}") for row in (9, 18, 20, 21, 22)]
        assert found == pytest.approx(list(map(float, expected)), abs=1e-4)
