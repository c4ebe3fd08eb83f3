"""What the yearly notice of charges (§6.5) and the Standby Charge statement (§7.6) say."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from agencies.core.documents.blocks import Block, Fact, Facts, Grid, Heading, Note, Row, Steps, Text
from agencies.core.documents.letters import Figure, Letter
from agencies.core.quantities.figures import dollars
from agencies.core.quantities.periods import Month, Year, long_date
from agencies.core.quantities.recording import NO_CALLS, FrozenCalls
from agencies.core.quantities.working import Working
from tariffs.wholesale.rules.installments import MONTHS_TO_PAY, USUAL_PLANS, PlanMonths, installments


@dataclass(frozen=True)
class Assessed:
    charge: str
    title: str
    year: Year
    amount: Decimal
    plan: str
    working: Working
    plans: tuple[PlanMonths, ...] = USUAL_PLANS
    due: tuple[Month, ...] = ()


@dataclass(frozen=True)
class YearlyCharges:
    year: Year
    charges: tuple[Assessed, ...]
    choose_by: date
    rules: FrozenCalls = NO_CALLS


@dataclass(frozen=True)
class Statement:
    year: Year
    adjustment: Decimal
    month: Month
    working: Working
    rules: FrozenCalls = NO_CALLS


def plans_grid(charge: Assessed) -> Grid:
    """Returns what each water invoice would carry under each plan."""
    plans = {
        plan: {part.month: part.amount for part in installments(charge.amount, charge.year, plan)}
        for plan in charge.plans
    }
    due = charge.due or [month + MONTHS_TO_PAY for month in charge.year.months]
    rows = [
        Row(
            (
                month.name,
                due_in.name,
                *(dollars(parts[month]) if month in parts else "" for parts in plans.values()),
            )
        )
        for month, due_in in zip(charge.year.months, due, strict=True)
    ]
    rows.append(Row(("Total", "", *(dollars(sum(parts.values())) for parts in plans.values())), total=True))
    headers = (plan.name + (" (yours)" if plan.code == charge.plan else "") for plan in plans)
    return Grid(
        ("Water invoice for", "Due in", *headers),
        tuple(rows),
        "Installments under each plan",
        "ll" + "r" * len(plans),
        stacked=True,
    )


def headline(charge: Assessed) -> Fact:
    name = next((plan.name.lower() for plan in charge.plans if plan.code == charge.plan), "")
    hint = (
        f"{'Credited' if charge.amount < 0 else 'Paid'} in {name} installments" if name else "Choose a plan"
    )
    return Fact(charge.title, dollars(charge.amount), hint, charge.working)


def compose_charges(notice: YearlyCharges) -> Letter:
    amounts = " and ".join(f"{dollars(each.amount)} ({each.title})" for each in notice.charges)
    choose = f"To change a payment plan, choose another in the portal by {long_date(notice.choose_by)}."
    blocks: list[Block] = [
        Text("These are your fixed charges, how each was found, and what you would pay under each plan."),
        Facts(tuple(map(headline, notice.charges))),
        Note(f"{choose} Otherwise your present plan continues."),
    ]
    for charge in notice.charges:
        blocks += [Heading(charge.title), Steps(charge.working), plans_grid(charge)]
    blocks.append(Text("If a figure looks wrong to you, tell us, and we will go through it with you."))
    figures = tuple(Figure(each.charge, each.title, each.amount, "$") for each in notice.charges)
    return Letter(
        f"Fixed charges and payment plans, {notice.year}",
        f"Your charges are {amounts}. {choose}",
        tuple(blocks),
        figures,
    )


def compose_statement(statement: Statement) -> Letter:
    owed, invoice = statement.adjustment, f"Your water invoice for {statement.month.name}"
    summary = f"Net Standby Charges in {statement.year} were as estimated, so nothing is adjusted."
    if owed:
        side, carries = ("below", "charges") if owed > 0 else ("above", "credits")
        summary = (
            f"Net Standby Charges in {statement.year} were {dollars(abs(owed))} {side} the estimate. "
            f"{invoice} {carries} that as a Readiness-to-Serve Adjustment."
        )
    opening = (
        "Your Readiness-to-Serve installments were reduced by an estimate of the Standby Charges on "
        "land in your service area. This sets that estimate against what was collected by "
        f"{long_date(statement.year.last)}."
    )
    return Letter(
        f"Standby Charge reconciliation, {statement.year}",
        summary,
        (Text(opening), Note(summary), Steps(statement.working)),
        (Figure("adjustment", "Readiness-to-Serve Adjustment", owed, "$"),),
    )
