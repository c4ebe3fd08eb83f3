"""The annual notice, items (a) to (f) of §3.07.C.1. One customer's figures, and the group's totals."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from agencies.core.documents.blocks import Block, Chart, Grid, Heading, Note, Row, Series, Steps, Text
from agencies.core.documents.letters import Figure, Letter
from agencies.core.errors import Missing
from agencies.core.quantities.figures import ccf, dollars, mgd, rounded
from agencies.core.quantities.periods import long_date
from agencies.minimums.rules.minimum_purchase import (
    ZERO,
    CollectiveTest,
    MinimumStanding,
    MinimumYear,
    assess,
)
from agencies.minimums.rules.temporary_quantity import TemporaryQuantity
from agencies.minimums.wording.take_or_pay import take_or_pay_notice
from agencies.rules.purchases import Purchases


@dataclass(frozen=True)
class AnnualNotice:
    code: str
    name: str
    case: MinimumYear
    purchases: Purchases
    temporaries: tuple[TemporaryQuantity, ...] = ()


def _outcome(notice: AnnualNotice, own: MinimumStanding) -> Note:
    name, year = notice.name, notice.case.year
    if own.met == "waived":
        return Note(f"The minimum purchase requirement was waived for {year}. Nothing is owed.", "good")
    if own.met == "yes":
        return Note(f"{name} met its minimum purchase requirement in {year}. Nothing is owed.", "good")
    if not own.imputed:
        why = "but the original customers met theirs together"
        return Note(f"{name} bought less than its minimum in {year}, {why}. Nothing is owed.", "good")
    owed = f"Imputed sales of {mgd(own.imputed)} apply, for which the charge is {dollars(own.charge or 0)}."
    return Note(f"{name} bought less than its minimum in {year}. {owed}", "warning")


def _chart(notice: AnnualNotice, bought: Fraction, minimum: Fraction) -> Chart:
    case, months = notice.case, notice.purchases.months
    summary = f"Purchases averaged {mgd(bought)}, against a minimum of {mgd(minimum)}."
    title = f"Purchases against the minimum, {case.year}"
    if not notice.purchases.is_monthly:
        bars = Series("Average over the year", (rounded(bought, 3), rounded(minimum, 3)))
        return Chart(title, "mgd", ("Purchases", "Minimum"), (bars,), summary, horizontal=True)
    flows = tuple(rounded(case.units.from_ccf(volume, "mgd", m.days), 3) for m, volume in months.items())
    series = (
        Series("Each month", flows),
        Series("Year's average", (rounded(bought, 3),) * 12, "line"),
        Series("Minimum", (rounded(minimum, 3),) * 12, "dashed"),
    )
    return Chart(title, "mgd", tuple(f"{month.first:%b}" for month in months), series, summary)


def _collective(group: CollectiveTest, case: MinimumYear) -> str:
    originals = [each for each in case.customers if each.original is not None]
    if not group.size:
        return "No test applies: the requirement was waived." if originals else "No test applies."
    sums = f"{mgd(group.purchased)} against {mgd(group.minimum)}"
    sums += ", as adjusted for a rebound year" if any(each.rebound for each in originals) else ""
    sums += ", leaving out customers with a waiver" if group.size < len(originals) else ""
    return f"No: {sums}, which is {mgd(group.shortfall)} short." if group.shortfall else f"Yes: {sums}."


def annual_notice(notice: AnnualNotice) -> Letter:
    case, assessment = notice.case, assess(notice.case)
    year, group, own = case.year, assessment.group, assessment.standings[notice.code]
    if own.customer.individual is not None:
        return take_or_pay_notice(notice.name, case, own)
    bought, minimum, imputed = own.customer.purchased, own.minimum, own.imputed
    if group is None or bought is None or minimum is None or imputed is None:
        raise Missing(f"Deliveries for {year} are missing.")
    if own.charge is None:
        raise Missing(f"No wholesale rate is in force on {long_date(year.last)}, to price imputed sales.")
    together = sum((each.purchased or ZERO for each in case.customers if each.original is not None), ZERO)

    def quantity(flow: Fraction) -> str:
        return f"{mgd(flow)} ({ccf(case.volume(flow))})"

    met = {
        "yes": "Yes.",
        "no": f"No: {mgd(minimum - bought)} short.",
        "waived": f"Waived: {own.customer.waiver}",
    }
    items = (
        ("(a) Delivered to you", quantity(bought)),
        ("(a) Delivered to the original customers together", quantity(together)),
        ("(b) Your minimum", quantity(minimum) + (", adjusted for a rebound year" * own.customer.rebound)),
        ("(c) Did you meet it?", met[str(own.met)]),
        ("(d) Did the original customers meet theirs together?", _collective(group, case)),
        (
            "(e) Imputed sales",
            f"{quantity(imputed)}, charged at {dollars(own.charge)}" if imputed else "None.",
        ),
        (
            "(f) Temporary modified quantities",
            "; ".join(each.status for each in notice.temporaries) or "None.",
        ),
    )
    outcome = _outcome(notice, own)
    cited = f"{case.clauses.notice} of " if case.clauses.notice else ""
    blocks: tuple[Block, ...] = (
        Text(
            f"This is the annual notice under {cited}our agreement, for the year from "
            f"{long_date(year.first)} to {long_date(year.last)}."
        ),
        outcome,
        Grid(("Item", f"In {year}"), tuple(Row(item) for item in items), align="l"),
        _chart(notice, bought, minimum),
        Heading("How these figures were found"),
        Steps(own.working),
        Text("Figures are rounded only where shown. Please tell us of any that differs from your records."),
    )
    figures = (
        Figure("purchased_ccf", "Delivered to you", rounded(case.volume(bought)), "CCF"),
        Figure("group_mgd", "Delivered to the original customers", rounded(together, 3), "mgd"),
        Figure("minimum_mgd", "Your minimum", rounded(minimum, 3), "mgd"),
        Figure("group_minimum_mgd", "The original customers' minimum", rounded(group.minimum, 3), "mgd"),
        Figure("waived", "Waived", Decimal(own.met == "waived"), "yes/no"),
        Figure("met", "You met your minimum", Decimal(bought >= minimum), "yes/no"),
        Figure("group_met", "The original customers met theirs", Decimal(not group.shortfall), "yes/no"),
        Figure("imputed_ccf", "Imputed sales", rounded(case.volume(imputed)), "CCF"),
        Figure("imputed_charge", "Charge for imputed sales", own.charge, "$"),
        Figure(
            "years_met",
            "Years a temporary quantity was met",
            Decimal(sum(t.years_met for t in notice.temporaries)),
        ),
    )
    return Letter(f"Minimum annual purchase notice, {year}", outcome.text, blocks, figures)
