"""An estimate in words and tables, on a page and in the quote that staff issue."""

from dataclasses import dataclass
from datetime import date

from agencies.core.documents.blocks import Block, Fact, Facts, Grid, Heading, Note, Row, Steps, Text
from agencies.core.documents.letters import Figure, Letter
from agencies.core.quantities.figures import dollars
from agencies.core.quantities.periods import long_date
from agencies.core.quantities.recording import FrozenCalls
from agencies.core.quantities.working import WorkingStep
from tariffs.fees.rules.estimates import ProjectEstimate, Section


@dataclass(frozen=True)
class QuoteInputs:
    applicant: str
    site: str
    priced_on: date
    expires: date
    estimate: ProjectEstimate
    rules: FrozenCalls | None = None


def _section_grid(section: Section) -> Grid:
    rows = [
        Row(
            (f"{line.label} ({line.clause})" if line.clause else line.label, dollars(line.amount)),
            _steps(section, line.label) or (WorkingStep(line.label, line.working, dollars(line.amount)),),
        )
        for line in section.lines
    ]
    rows += [Row((reason, "To follow")) for reason in section.pending]
    if len(section.lines) > 1:
        rows.append(Row(("Subtotal", dollars(section.total)), total=True))
    return Grid(("Charge", "Amount"), tuple(rows) or (Row(("Nothing is due", dollars(0))),), section.title)


def _steps(section: Section, label: str) -> tuple[WorkingStep, ...]:
    """Returns the steps that lead to a line: those since the line before it."""
    billed, steps = {line.label for line in section.lines}, []
    for step in section.working:
        steps.append(step)
        if step.label == label:
            return tuple(steps)
        if step.label in billed:
            steps = []
    return ()


def itemised(estimate: ProjectEstimate) -> list[Block]:
    blocks: list[Block] = []
    for section in estimate.sections:
        blocks += [_section_grid(section), *([Text(section.note)] if section.note else [])]
    return blocks


def estimate_blocks(estimate: ProjectEstimate, day: date) -> list[Block]:
    priced = any(section.lines for section in estimate.sections) or not estimate.pending
    label = "Total so far" if estimate.pending else "Total"
    amount = dollars(estimate.total) if priced else "Priced by staff"
    blocks: list[Block] = [Facts((Fact(label, amount, f"At the charges in force on {long_date(day)}"),))]
    if estimate.pending and priced:
        blocks.append(
            Note("The total leaves out the charges marked “To follow”, which staff price.", "warning")
        )
    return [*blocks, *itemised(estimate)]


def project_grid(estimate: ProjectEstimate) -> Grid:
    return Grid(("Question", "Answer"), tuple(Row((a.label, a.shown)) for a in estimate.given), align="l")


def compose(quoted: QuoteInputs) -> Letter:
    estimate, until = quoted.estimate, long_date(quoted.expires)
    summary = f"The charges for your project at {quoted.site} come to {dollars(estimate.total)}."
    rows = [
        Row((line.label, line.clause or section.title, dollars(line.amount)))
        for section in estimate.sections
        for line in section.lines
    ]
    rows.append(Row(("Total", "", dollars(estimate.total)), total=True))
    blocks: tuple[Block, ...] = (
        Text(f"{summary} They are those in force on {long_date(quoted.priced_on)}."),
        Facts((Fact("Total", dollars(estimate.total)), Fact("Valid until", until))),
        Grid(("Charge", "Schedule", "Amount"), tuple(rows), align="llr"),
        *(Text(f"{section.title}. {section.note}") for section in estimate.sections if section.note),
        Heading("The project"),
        project_grid(estimate),
        Text(
            f"This is for the project as described. If that changes, or after {until}, ask for a new quote."
        ),
        Heading("Working"),
        *(Steps(section.working, section.title) for section in estimate.sections if section.working),
    )
    figures = (Figure("total", "Total", estimate.total, "$"),)
    return Letter("Quote for connection charges", summary, blocks, figures, addressee=quoted.applicant)
