"""The monthly statement, the forecast and the annual reconciliation."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate
from math import ceil

from agencies.core.documents.blocks import (
    Block,
    Chart,
    Fact,
    Facts,
    Grid,
    Heading,
    Note,
    Row,
    Series,
    Steps,
    Text,
)
from agencies.core.documents.letters import Figure, Letter
from agencies.core.quantities.figures import (
    ccf,
    dollars,
    in_unit,
    rounded,
    unit_figure,
    unit_name,
    unit_places,
    unit_size,
)
from agencies.core.quantities.periods import Month, Year
from agencies.core.quantities.style import aside, cite
from agencies.core.quantities.working import WorkingStep
from shortage.plan import clauses
from shortage.plan.rules.accounts import PartyYear, Regime
from shortage.plan.rules.bank import BankYear, post_year
from shortage.plan.rules.budgets import Monthly
from shortage.plan.rules.excess_use import ExcessUse, FamilyPlan
from shortage.plan.rules.monitoring import DroughtOutlook, IndicatedExcess
from shortage.plan.wording.allocating import short
from shortage.plan.wording.declaring import letter


@dataclass(frozen=True)
class StatementInputs:
    """`is_last` marks the last month of the shortage."""

    plan: str
    month: Month
    account: PartyYear
    regime: Regime
    due: IndicatedExcess
    is_last: bool = False


@dataclass(frozen=True)
class ReconciliationInputs:
    plan: str
    year: Year
    account: PartyYear
    regime: Regime
    line: ExcessUse
    group: FamilyPlan


def priced(charge: Decimal | None) -> str:
    return "Not priced" if charge is None else dollars(charge)


def enough(volume: Fraction) -> str:
    """Rounds up, so that whoever saves the figure shown has saved enough."""
    step = unit_size() / 10 ** unit_places(0)
    return ccf(ceil(volume / step) * step)


def in_bank(balance: Fraction) -> str:
    return f"{ccf(abs(balance))} in {'debit' if balance < 0 else 'credit'}"


def months_grid(
    account: PartyYear, regime: Regime, through: Month, links: Mapping[Month, str] | None = None
) -> Grid:
    bank = post_year(account, regime)
    rows = (
        [Row(("Carried over", "", "", "", "", in_unit(account.carried, 0), "", ""))]
        if account.carried
        else []
    )
    for month, budget in account.scheduled.items():
        if month > through:
            break
        figures: list[Fraction | None] = [budget, account.budgets[month] - budget, *[None] * 5]
        if posting := bank.postings.get(month):
            excess = account.monthly_excess(month), account.cumulative_excess(month)
            figures[2:] = posting.use, posting.volume, posting.balance, *excess
        cells = ("" if figure is None else in_unit(figure, 0) for figure in figures)
        rows.append(
            Row(
                (f"{month.first:%b %Y}", *cells),
                posting.working if posting else (),
                (links or {}).get(month, ""),
            )
        )
    headers = ("Month", "Budget", "Transfers", "Use", "To bank", "Balance", "Excess", "Cumulative excess")
    return Grid(headers, tuple(rows), f"Month by month, in {unit_name()}", stacked=True)


def cumulative_chart(account: PartyYear, through: Month, forecast: Monthly | None = None) -> Chart:
    months = list(account.budgets)
    allowed = list(accumulate(account.budgets.values(), initial=account.carried))[1:]
    last = min([through, *(gap - 1 for gap in account.missing)])
    running = dict(zip(months, accumulate((forecast or account.use).get(m, 0) for m in months), strict=True))
    series = [Series("Use", tuple(unit_figure(running[m]) if m <= last else None for m in months))]
    if forecast and account.missing:
        ahead = tuple(unit_figure(running[m]) if m > last else None for m in months)
        series.append(Series("Forecast", ahead, "faint"))
    series.append(Series("Budget", tuple(unit_figure(volume) for volume in allowed), "line"))
    summary = f"{ccf(running.get(last, 0))} used so far, of {ccf(account.allocation)} for the year."
    return Chart(
        "Cumulative use against budget", unit_name(), tuple(map(short, months)), tuple(series), summary
    )


def statement_summary(stated: StatementInputs) -> list[Block]:
    """Returns the part of a statement that also goes on the invoice (§3.1, §4.2)."""
    account, regime, month, due = stated.account, stated.regime, stated.month, stated.due
    posting, over = post_year(account, regime).postings[month], account.cumulative_excess(month)
    blocks: list[Block] = [
        Facts(
            (
                Fact("Budget", ccf(account.budgets[month]), f"{month.name}, with transfers"),
                Fact("Use", ccf(posting.use), f"{ccf(account.monthly_excess(month))} in excess"),
                Fact("Bank balance", ccf(posting.balance), "at the month's end", posting.working),
                Fact("Cumulative excess", ccf(over), "this supply year", tone="bad" if over else "good"),
            )
        )
    ]
    if posting.withheld:
        blocks.append(
            Note(
                f"{ccf(posting.withheld)} was not credited, under the limit on "
                f"banking{aside(clauses.BANK_LIMIT)}."
            )
        )
    if stated.is_last and posting.balance > 0:
        blocks.append(
            Note(
                f"The shortage ended with this month, so this credit is set to zero{aside(clauses.CREDITS)}."
            )
        )
    if not any(rationing.mandatory for then, rationing in regime.items() if then <= month):
        return [
            *blocks,
            Text(f"Rationing is voluntary, so excess use is not charged{aside(clauses.VOLUNTARY)}."),
        ]
    rows = [Row(("On your own cumulative excess", priced(due.alone)), due.working)]
    if due.shared:
        rows.append(
            Row(
                (f"After the {clauses.group_rule()}{aside(clauses.GROUP)}", priced(due.shared.charge)),
                due.shared.working,
            )
        )
    return [
        *blocks,
        Grid(("Excess use charge so far", "Amount"), tuple(rows)),
        Text(
            "This is what the charge would be if every later month kept to its budget. It is not payable "
            f"now: excess use is settled once, after the supply year{aside(clauses.RECONCILIATION)}."
        ),
    ]


def statement(stated: StatementInputs) -> Letter:
    account, month = stated.account, stated.month
    posting = post_year(account, stated.regime).postings[month]
    return letter(
        stated.plan,
        f"Water bank statement, {month.name}",
        f"In {month.name} you used {ccf(posting.use)} against a budget of {ccf(account.budgets[month])}. "
        f"Your water bank balance is {in_bank(posting.balance)}.",
        [
            *statement_summary(stated),
            Heading("The supply year so far", cite(clauses.STATEMENT)),
            cumulative_chart(account, month),
            months_grid(account, stated.regime, month),
        ],
        Figure("budget", "Budget", rounded(account.budgets[month]), "CCF"),
        Figure("use", "Use", rounded(posting.use), "CCF"),
        Figure("balance", "Bank balance", rounded(posting.balance), "CCF"),
        Figure("monthly_excess", "Excess in the month", rounded(account.monthly_excess(month)), "CCF"),
        Figure("cumulative_excess", "Cumulative excess", rounded(account.cumulative_excess(month)), "CCF"),
    )


def group_position(group: FamilyPlan, verb: str) -> str:
    gap = group.purchased - group.tier1
    return (
        f"Together the wholesale customers {verb} {ccf(group.purchased)}, which is {ccf(abs(gap))} "
        f"{'over' if gap > 0 else 'within'} their Tier 1 allocation of {ccf(group.tier1)}."
    )


def advice(ahead: DroughtOutlook, regime: Regime) -> str:
    line = ahead.line
    if not any(rationing.mandatory for rationing in regime.values()):
        keep = (
            f" To keep within your allocation, save or acquire {enough(line.excess)}." if line.excess else ""
        )
        return f"Rationing is voluntary, so excess use is not charged.{keep}"
    if line.chargeable and ahead.to_save == ahead.to_acquire:
        what = f"To avoid the charge, save or acquire {enough(ahead.to_save)}."
    elif line.chargeable:
        what = (
            f"To avoid the charge, save {enough(ahead.to_save)} or acquire as much from the supplier, "
            f"or acquire {enough(ahead.to_acquire)} from other customers."
        )
    elif line.liable:
        what = f"Nothing is charged while that holds. To be safe, save or acquire {enough(line.liable)}."
    else:
        what = "On this forecast you owe no excess use charge."
    return f"{group_position(ahead.group, 'are forecast to buy')} {what}"


def bank_fact(bank: BankYear, balance: Fraction, is_over: bool) -> Fact:
    """`balance` differs from the year's own once its debit has been cleared or its credit zeroed."""
    working = list(bank.postings.values())[-1].working if bank.postings else ()
    if balance == bank.closing:
        hint = "carried into the next supply year" if is_over and balance > 0 else "in credit"
        return Fact("Water bank", ccf(balance), hint if balance >= 0 else "in debit", working)
    what, clause = (
        ("went to the reconciliation", cite(clauses.DEBITS))
        if bank.cleared
        else ("was set to zero at the end", cite(clauses.CREDITS))
    )
    closed = f"{in_bank(bank.closing)} {what}"
    return Fact(
        "Water bank", ccf(balance), closed, (*working, WorkingStep("Closed", closed, ccf(balance, 2), clause))
    )


def standing(
    account: PartyYear, regime: Regime, ahead: DroughtOutlook, balance: Fraction | None = None
) -> list[Block]:
    line, bank = ahead.line, post_year(account, regime)
    spare = f"{ccf(line.allocation - line.purchased)} within"
    gap = f"{f'{enough(line.excess)} over' if line.excess else spare} the allocation"
    label = "Forecast against the allocation" if account.missing else "Bought in the year"
    facts = (
        Fact("Shortage allocation", ccf(line.allocation), "with transfers and credits", line.working[:1]),
        bank_fact(bank, bank.closing if balance is None else balance, not account.missing),
        Fact(label, ccf(line.purchased), gap, ahead.working, "bad" if line.excess else "good"),
    )
    return [Facts(facts), cumulative_chart(account, max(regime), ahead.use)]


def likely_cost(account: PartyYear, regime: Regime, ahead: DroughtOutlook) -> list[Block]:
    line = ahead.line
    if not account.missing:
        return [
            Facts(
                (
                    Fact(
                        "Excess use charge",
                        priced(line.charge),
                        f"after the {clauses.group_rule()}",
                        line.working,
                    ),
                )
            )
        ]
    note = Note(advice(ahead, regime), "warning" if line.excess else "good")
    if not any(rationing.mandatory for rationing in regime.values()):
        return [note]
    facts = [
        Fact(
            "Likely excess use charge",
            priced(line.charge),
            f"a forecast, after the {clauses.group_rule()}",
            line.working,
        )
    ]
    if line.chargeable:
        lesser = (
            f"the lesser of your excess, {in_unit(line.liable)}, and the group's, "
            f"{in_unit(ahead.group.liable)}"
        )
        working = (WorkingStep("To save", lesser, ccf(ahead.to_save, 2), cite(clauses.GROUP)),)
        same = ahead.to_save == ahead.to_acquire
        label = "To avoid it, save or acquire" if same else "To avoid it, save"
        facts.append(Fact(label, enough(ahead.to_save), "by year end", working, "warning"))
        if not same:
            facts.append(
                Fact("Or acquire", enough(ahead.to_acquire), "from other customers", line.working[:2])
            )
    return [Facts(tuple(facts)), note]


def reconciliation(reconciled: ReconciliationInputs) -> Letter:
    year, line = reconciled.year, reconciled.line
    if line.chargeable:
        outcome = f"An excess use charge of {priced(line.charge)} is added to your invoice."
    elif line.liable:
        outcome = f"Under the {clauses.group_rule()} nothing is charged."
    else:
        outcome = "No excess use charge is due."
    facts = (
        Fact("Allocation", ccf(line.allocation), "as adjusted"),
        Fact("Purchased", ccf(line.purchased), f"{ccf(line.excess)} in excess"),
        Fact("Chargeable", ccf(line.chargeable), f"after the {clauses.group_rule()}"),
        Fact("Excess use charge", priced(line.charge), tone="bad" if line.charge else "good"),
    )
    family = (
        f"{group_position(reconciled.group, 'bought')} Under mandatory rationing only the group's excess is "
        "charged, shared among the customers that went over in proportion to their own excess."
    )
    return letter(
        reconciled.plan,
        f"Reconciliation of excess use, {year}",
        f"Under rationing in {year} you bought {ccf(line.purchased)} against an allocation of "
        f"{ccf(line.allocation)}. {outcome}",
        [
            Facts(facts),
            Heading(f"The {clauses.group_rule()}", cite(clauses.GROUP)),
            Text(family),
            Steps(line.working, "Working"),
            months_grid(reconciled.account, reconciled.regime, year.months[-1]),
        ],
        Figure("allocation", "Allocation", rounded(line.allocation), "CCF"),
        Figure("purchased", "Purchased", rounded(line.purchased), "CCF"),
        Figure("chargeable", "Chargeable volume", rounded(line.chargeable), "CCF"),
        Figure("charge", "Excess use charge", line.charge or rounded(0), "$"),
    )
