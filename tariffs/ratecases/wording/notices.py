"""The notice of a later step, and the answer to an objection."""

from dataclasses import dataclass
from datetime import date

from agencies.core.documents.blocks import Block, Heading, Note, Steps, Text
from agencies.core.documents.letters import Letter
from agencies.core.quantities.periods import long_date
from agencies.core.quantities.recording import NO_CALLS, FrozenCalls
from agencies.core.quantities.style import aside
from agencies.core.quantities.working import Working
from tariffs.ratecases.rules.languages import TranslatedText
from tariffs.ratecases.rules.proposals import RateProposal
from tariffs.ratecases.wording.hearing import EVERYONE, in_voice, paragraphs
from tariffs.ratecases.wording.phrases import Voice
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
    translations: tuple[TranslatedText, ...] = ()


def _step_summary(step: Adjustment, say: Voice, title: str) -> str:
    days = {"day": say.day(step.effective), "adopted": say.day(step.adopted_on)}
    under = {"title": title, "authority": step.authority, "clause": aside(step.clause)}
    return say("step summary", utility=step.utility, **days, **under)


def step_notice(step: Adjustment) -> Letter:
    """Each further language has the summary and the example bills."""
    say, bills = Voice(), [bills_grid(each) for each in step.proposals if each.examples]
    summary = _step_summary(step, say, step.title)
    blocks: list[Block] = [Text(summary), *bills]
    for translation in step.translations:
        voice = Voice(translation)
        blocks.append(Heading(voice("step title", day=voice.day(step.effective))))
        blocks += [] if translation.reviewed else [Note(voice("unreviewed"))]
        blocks += [Text(_step_summary(step, voice, translation.title)), *in_voice(bills, voice)]
    blocks += [Steps(working, f"{title}: how it is adjusted") for title, working in step.workings]
    blocks += [block for proposal in step.proposals for block in rate_blocks(proposal)]
    title = say("step title", day=say.day(step.effective))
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
