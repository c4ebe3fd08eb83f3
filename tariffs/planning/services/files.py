"""A plan as a PDF for a board, and as a workbook whose formulas an analyst can follow."""

import io
from decimal import Decimal

from agencies.core.documents import pdf
from agencies.core.documents.blocks import Block, Note, Text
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


def plan_workbook(plan: Plan) -> bytes:
    import openpyxl
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book, typical = openpyxl.Workbook(), typical_of(plan)
    page = book.worksheets[0]
    page["A1"], page["A1"].data_type, page["A1"].font = plan.name, "s", Font(bold=True, size=13)
    targets = {
        "Coverage target": plan.coverage_target,
        "Reserve days": plan.reserve_days,
        "Price elasticity": plan.elasticity,
    }
    for pair in targets.items():
        page.append(pair)
    opening = {
        6: str(plan.first_year - 1),
        17: plan.rate_revenue,
        21: plan.reserves,
        23: typical and typical.amount,
    }
    for row, value in opening.items():
        page.cell(row, 2, value).number_format = RATIO if row == 23 else DOLLARS
    for place, each in enumerate(load_projection(plan).years, 3):
        page.cell(6, place, str(each.given.year)).font = Font(bold=True)
        rows = _column(each, get_column_letter(place), get_column_letter(place - 1))
        for row, (label, content, form) in enumerate(rows if typical else rows[:-1], 7):
            page.cell(row, 1, label)
            page.cell(row, place, content).number_format = form
    for place in range(1, page.max_column + 1):
        page.column_dimensions[get_column_letter(place)].width = 40 if place == 1 else 16
    page.freeze_panes, book.calculation.fullCalcOnLoad = "B7", True
    book.save(out := io.BytesIO())
    return out.getvalue()
