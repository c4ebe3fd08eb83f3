"""A proposal's tables. Every figure comes from the engine."""

import re
from datetime import date
from decimal import Decimal
from itertools import groupby, pairwise

from agencies.core.documents.blocks import Block, Grid, Heading, Row, Text
from agencies.core.quantities.figures import dollars
from tariffs.engine import Schedule, inputs, price
from tariffs.engine.answers import read_case
from tariffs.engine.validation import compiled
from tariffs.ratecases.rules.proposals import (
    DROUGHT_STAGE,
    Example,
    RateProposal,
    Rates,
    most_added,
    read_answers,
    ways_to_bill,
)
from tariffs.schedules.wording import NONE, rate_tables, signed
from tariffs.schedules.wording.tables import terms_of_all


def short_date(day: date) -> str:
    return f"{day:%b} {day.day}, {day.year}"


def _money(amount: Decimal | None) -> str:
    return NONE if amount is None else dollars(amount)


def _period(example: Example, rates: Rates) -> str:
    """Returns ", for one month" or the like, where the schedule bills by the month."""
    case = read_case(compiled(rates.schedule), read_answers(example.answers), strict=False)
    months = case.answers.get("months")
    return "" if months is None else ", for one month" if str(months) == "1" else f", for {months} months"


def _interim(proposal: RateProposal) -> list[tuple[str, Schedule]]:
    rates = proposal.interim
    return [(f"{short_date(rates.effective)}, already adopted", rates.schedule)] if rates else []


def _heading(step: Rates, proposed: bool) -> str:
    return "Proposed, " * proposed + short_date(step.effective)


def example_answers(proposal: RateProposal) -> list[Block]:
    """Says what each run of example bills is for, where their labels do not."""
    fields = compiled(proposal.steps[0].schedule).fields

    def unsaid(example: Example) -> str:
        in_label = re.findall(r"[\w/.]+", example.label)
        return "; ".join(
            f"{field.label}: {dict(field.choices).get(value, value)} {field.unit * field.numeric}".strip()
            for name, value in read_answers(example.answers).items()
            if name != "months" and value not in in_label and (field := fields.get(name))
        )

    sentences = []
    for said, run in groupby(proposal.examples, unsaid):
        first, *rest = (f"“{example.label}”" for example in run)
        sentences += [f"{' … '.join([first, *rest[-1:]])}. {said}."] if said else []
    return [Text(sentence) for sentence in sentences]


def bills_grid(proposal: RateProposal, proposed: bool = False) -> Grid:
    rows, earlier = [], [proposal.current, *filter(None, [proposal.interim])]
    periods = {example: _period(example, proposal.steps[0]) for example in proposal.examples}
    shared = set(periods.values()).pop() if len(set(periods.values())) == 1 else ""
    for example in proposal.examples:
        bills = [example.bill(step) for step in proposal.steps]
        before = [example.bill_before(rates) if rates else None for rates in earlier]
        cells = [_money(bill) for bill in before]
        for old, new in pairwise([before[-1], *bills]):
            cells += [_money(new), NONE if old is None or new is None else signed(new - old)]
        working = price(proposal.steps[0].schedule, read_answers(example.answers)).working
        rows.append(Row((example.label + periods[example].removesuffix(shared), *cells), working))
    headers = [text for step in proposal.steps for text in (_heading(step, proposed), "Change")]
    headers[:0] = [heading for heading, _ in _interim(proposal)]
    caption = f"{proposal.title}: example bills{shared}"
    return Grid(("Customer", "Current", *headers), tuple(rows), caption, stacked=True)


def _drought_charges(rates: Rates) -> set[str]:
    schedule = rates.schedule
    charges = {row.name for row in schedule.charges if DROUGHT_STAGE in row.when}
    return charges | {row.name for row in schedule.rates if DROUGHT_STAGE in row.when}


def _drought_grid(proposal: RateProposal) -> list[Block]:
    """Returns what each stage adds to the example bills, at the last and so the highest step."""
    last = proposal.steps[-1]
    field = next((field for field in inputs(last.schedule) if field.name == DROUGHT_STAGE), None)
    if not field or not proposal.examples:
        return []
    stages = {value: label for value, label in field.choices if value != field.default}
    rows = tuple(
        Row((example.label, *(dollars(most_added(example, last, stage)) for stage in stages)))
        for example in proposal.examples
    )
    caption = f"The most that a drought would add to a bill, at the rates of {short_date(last.effective)}"
    return [Grid(("Customer", *stages.values()), rows, caption, stacked=True)]


def rate_blocks(proposal: RateProposal, proposed: bool = False) -> list[Block]:
    columns = [("Current", proposal.current.schedule)] if proposal.current else []
    columns += _interim(proposal)
    columns += [(_heading(step, proposed), step.schedule) for step in proposal.steps]
    drought = {name for step in proposal.steps for name in _drought_charges(step)}
    ordinary = {charge.name for _, schedule in columns for charge in schedule.charges} - drought
    frequency = proposal.steps[0].schedule.setting("frequency")
    blocks: list[Block] = [
        Heading(proposal.title, frequency),
        *rate_tables(columns, ordinary),
        *terms_of_all(columns),
    ]
    if drought:
        when = "These apply only while a drought stage is declared, and may be set lower than shown."
        if ways_to_bill(proposal.steps[-1]):
            when += " Where two ways to bill are shown, only one is used."
        blocks += [Heading("Drought surcharges"), Text(when), *_drought_grid(proposal)]
        blocks += rate_tables(columns, drought)
    return blocks
