"""A plan as a PDF for a board, and as a workbook whose formulas an analyst can follow."""

import io
from decimal import Decimal
from fractions import Fraction

from agencies.core.documents import pdf
from agencies.core.documents.blocks import Block, Note, Text
from agencies.core.quantities.figures import Exact, rounded
from agencies.core.quantities.periods import long_date
from tariffs.planning.models import Plan
from tariffs.planning.rules import PlannedYear
from tariffs.planning.services.plans import load_projection
from tariffs.planning.wording import TypicalBill, plan_blocks
from tariffs.ratecases.rules.proposals import read_answers

DOLLARS, RATIO = "#,##0", "0.00"


def typical_of(plan: Plan) -> TypicalBill | None:
    months = read_answers(plan.typical).get("months", "")
    return (
        TypicalBill(plan.typical_bill(), int(months) if months.isdecimal() else 1, plan.income)
        if plan.typical
        else None
    )


def shown(plan: Plan) -> list[Block]:
    state = (
        f"Adopted on {long_date(plan.adopted_on)}, by {plan.authority}."
        if plan.adopted_on
        else "This is a draft."
    )
    return [
        Text(f"{plan.note} {state}".strip()) if plan.note else Note(state),
        *plan_blocks(load_projection(plan), typical_of(plan)),
    ]


def plan_pdf(plan: Plan) -> bytes:
    return pdf.render_pdf(plan.utility, plan.name, shown(plan))


def _column(each: PlannedYear, now: str, last: str) -> list[tuple[str, Decimal | str, str]]:
    """Gives each row's label, its figure or formula in the column `now`, and its format, from row 7."""
    given, bonds = each.given, each.plan.bonds
    payments = "+".join(
        f"ROUND(-PMT({bond.percent}%,{bond.term},{bond.amount}),2)"
        for bond in bonds
        if bond.payment_in(given.year)
    )
    proceeds = sum((bond.amount for bond in bonds if bond.year == given.year), given.bond_proceeds)
    grown = f"={last}17*(1+{now}13/100)*(1+{now}14/100)*(1-$B$4*{now}14/100)"
    return [
        ("Operations", given.operations, DOLLARS),
        ("Debt service, on present debt", given.debt_service, DOLLARS),
        ("Debt service, on new bonds", f"={payments}" if payments else Decimal(), DOLLARS),
        ("Capital", given.capital, DOLLARS),
        ("Other sources", given.other_sources, DOLLARS),
        ("Bond proceeds", proceeds, DOLLARS),
        ("Change in sales (%)", given.sales_percent, RATIO),
        ("Rate increase (%), entered or as solved", each.increase, RATIO),
        ("Revenue lost to a drought (%)", given.drought_percent, RATIO),
        ("Drought surcharge (% of revenue)", given.surcharge_percent, RATIO),
        ("Rate revenue without a drought", grown, DOLLARS),
        ("Rate revenue", f"={now}17*(1+({now}16-{now}15)/100)", DOLLARS),
        ("Net revenue", f"={now}18+{now}11-{now}7", DOLLARS),
        ("Coverage", f'=IF({now}8+{now}9=0,"",{now}19/({now}8+{now}9))', RATIO),
        ("Reserves", f"={last}21+{now}19+{now}12-{now}8-{now}9-{now}10", DOLLARS),
        ("Reserve target", f"={now}7*$B$3/365", DOLLARS),
        ("Typical bill", f"={last}23*(1+{now}14/100)", RATIO),
    ]


def _results(each: PlannedYear, bill: Fraction) -> dict[int, Exact | None]:
    """Gives each formula's value by its row, for a viewer that does not calculate."""
    found = each.usual_revenue, each.rate_revenue, each.net_revenue, each.coverage, each.reserves
    return {9: each.new_debt_service, **dict(enumerate((*found, each.reserve_target, bill), 17))}


def plan_workbook(plan: Plan) -> bytes:
    import xlsxwriter

    projection, typical = load_projection(plan), typical_of(plan)
    bills = projection.bills(typical.amount if typical else Decimal())
    with xlsxwriter.Workbook(out := io.BytesIO(), {"in_memory": True}) as book:
        page, bold = book.add_worksheet(), book.add_format({"bold": True})
        forms = {form: book.add_format({"num_format": form}) for form in (DOLLARS, RATIO)}
        page.write_string("A1", plan.name, bold)
        page.write_column("A2", ("Coverage target", "Reserve days", "Price elasticity"))
        page.write_column("B2", (plan.coverage_target, plan.reserve_days, plan.elasticity))
        page.write("B6", str(plan.first_year - 1), bold)
        page.write("B17", plan.rate_revenue, forms[DOLLARS])
        page.write("B21", plan.reserves, forms[DOLLARS])
        page.write("B23", typical and typical.amount, forms[RATIO])
        for place, (each, bill) in enumerate(zip(projection.years, bills, strict=True), 2):
            now, last = (xlsxwriter.utility.xl_col_to_name(place - back) for back in (0, 1))
            rows, results = _column(each, now, last), _results(each, bill)
            page.write(f"{now}6", str(each.given.year), bold)
            for row, (label, content, form) in enumerate(rows if typical else rows[:-1], 7):
                page.write(f"A{row}", label)
                if isinstance(content, str):
                    result = "" if (value := results[row]) is None else rounded(value, 6)
                    page.write_formula(f"{now}{row}", content, forms[form], result)
                else:
                    page.write(f"{now}{row}", content, forms[form])
        page.set_column(0, 0, 40)
        page.set_column(1, len(bills) + 1, 16)
        page.freeze_panes("B7")
    return out.getvalue()
