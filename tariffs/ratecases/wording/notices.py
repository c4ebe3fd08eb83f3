"""The notice of a later step, and the answer to an objection."""

from dataclasses import dataclass
from datetime import date

from agencies.core.documents.blocks import Block, Heading, Steps, Text
from agencies.core.documents.letters import Letter
from agencies.core.quantities.periods import long_date
from agencies.core.quantities.recording import NO_CALLS, FrozenCalls
from agencies.core.quantities.style import aside
from agencies.core.quantities.working import Working
from tariffs.ratecases.rules.proposals import RateProposal
from tariffs.ratecases.wording.hearing import EVERYONE, paragraphs
from tariffs.ratecases.wording.proposals import bills_grid, rate_blocks


@dataclass(frozen=True)
class Adjustment:
    utility: str
    title: str
    effective: date
    adopted_on: date
    authority: str
    clause: str
    proposals: tuple[RateProposal, ...]
    workings: tuple[tuple[str, Working], ...] = ()
    rules: FrozenCalls = NO_CALLS


def step_notice(step: Adjustment) -> Letter:
    summary = (
        f"The rates of {step.utility} change on {long_date(step.effective)}. This step is part of "
        f"“{step.title}”, which was adopted on {long_date(step.adopted_on)} ({step.authority}) after a "
        f"public hearing. It needs no further hearing{aside(step.clause)}, and you need do nothing."
    )
    blocks: list[Block] = [Text(summary), *(bills_grid(each) for each in step.proposals if each.examples)]
    blocks += [Steps(working, f"{title}: how it is adjusted") for title, working in step.workings]
    blocks += [block for proposal in step.proposals for block in rate_blocks(proposal)]
    title = f"Notice of new rates from {long_date(step.effective)}"
    return Letter(title, summary, tuple(blocks), addressee=EVERYONE, signed=False)


@dataclass(frozen=True)
class Reply:
    title: str
    addressee: str
    received: date
    grounds: str
    answer: str
    clause: str


def answer_letter(reply: Reply) -> Letter:
    summary = f"This answers your objection to “{reply.title}”, received on {long_date(reply.received)}."
    blocks = [
        Text(summary),
        *(Heading("Your objection"), *paragraphs(reply.grounds)),
        *(Heading("Our answer", reply.clause), *paragraphs(reply.answer)),
    ]
    return Letter("Answer to your written objection", summary, tuple(blocks), addressee=reply.addressee)
