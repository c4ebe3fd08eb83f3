"""The notice of a hearing, in each of its languages."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from agencies.core.documents.blocks import Block, Fact, Facts, Grid, Heading, Note, Slip, Text
from agencies.core.documents.letters import Letter
from agencies.core.quantities.figures import price
from agencies.core.quantities.style import aside
from tariffs.engine.validation import compiled
from tariffs.ratecases.rules.languages import TranslatedText
from tariffs.ratecases.rules.law import Timetable
from tariffs.ratecases.rules.proposals import RateProposal
from tariffs.ratecases.rules.revenue import Budget, needs
from tariffs.ratecases.wording.phrases import Voice, clock_time
from tariffs.ratecases.wording.proposals import bills_grid, example_answers, rate_blocks
from tariffs.ratecases.wording.revenue import requirement_grid

EVERYONE = "To the owner or tenant\nof each parcel served"


def paragraphs(text: str) -> list[Block]:
    return [Text(line.strip()) for line in text.splitlines() if line.strip()]


@dataclass(frozen=True)
class Hearing:
    """With `bars_suits`, the notice says that only those who object in time may sue."""

    utility: str
    title: str
    reason: str
    basis: str
    basis_url: str
    url: str
    place: str
    protest_address: str
    times: Timetable
    proposals: tuple[RateProposal, ...]
    budgets: tuple[tuple[str, tuple[Budget, ...]], ...]
    bars_suits: bool = True
    translations: tuple[TranslatedText, ...] = ()


def translated(case: Hearing, into: TranslatedText | None) -> Hearing:
    names = ("title", "reason", "basis", "place", "protest_address")
    return replace(case, **{name: getattr(into, name) for name in names}) if into else case


def in_voice(blocks: Iterable[Block], say: Voice) -> Iterator[Block]:
    for block in blocks:
        if isinstance(block, Grid) and say.known:
            rows = tuple(replace(row, cells=tuple(map(say.words, row.cells))) for row in block.rows)
            headers = tuple(map(say.words, block.headers))
            yield replace(block, headers=headers, rows=rows, caption=say.words(block.caption))
        else:
            yield replace(block, text=say.words(block.text)) if isinstance(block, Heading | Text) else block


def _adjustments(case: Hearing, say: Voice) -> list[Block]:
    blocks: list[Block] = []
    for proposal in case.proposals:
        for clause in proposal.escalators:
            rules = compiled(proposal.steps[-1].schedule).rules
            names = ", ".join(rules[name].label if name in rules else name for name in clause.charges)
            text = say(
                clause.kind,
                charges=say.words(f"{proposal.title} ({names})"),
                first=say.day(clause.starts),
                last=say.day(case.times.adjustments_end),
                follows=say.words(clause.follows),
                share=price(clause.share),
            )
            blocks.append(Text(text if clause.cap is None else f"{text} {say('cap', cap=f'{clause.cap:f}')}"))
    limit = case.times.law.step_notice
    return blocks and [
        Heading(say("adjustments"), limit.clause),
        *blocks,
        Text(say("adjusting", count=limit.count)),
    ]


def _how_to_protest(case: Hearing, say: Voice) -> list[Block]:
    times, law = case.times, case.times.law
    deadline = say("deadline", day=say.day(times.objections_due))
    return [
        Heading(say("protest"), law.protest_clause),
        Text(say("who", address=case.protest_address, day=say.day(times.hearing_on))),
        Text(f"{say('counting')} {say('majorities' if len(case.proposals) > 1 else 'majority')}"),
        Heading(say("object"), law.objections.clause * case.bars_suits),
        Note(f"{deadline} {say('bar')}", "warning") if case.bars_suits else Text(deadline),
        Text(say("grounds", address=case.protest_address)),
        Heading(say("limit"), law.challenge.clause),
        Text(say("lawsuit", count=law.challenge.count)),
    ]


def protest_form(case: Hearing, say: Voice) -> Slip:
    text = say("filling", title=case.title, address=case.protest_address, day=say.day(case.times.hearing_on))
    boxes = tuple(say("box", title=say.words(each.title)) for each in case.proposals)
    return Slip(say("form"), text, boxes, (say("name"), say("parcel"), say("sign")))


def _summary(case: Hearing, say: Voice) -> str:
    times = case.times
    day = f"{times.hearing_on:%A}, " * (say.language == "en") + say.day(times.hearing_on)
    return say("summary", utility=case.utility, day=day, time=clock_time(times.hearing_at), place=case.place)


def notice_text(
    case: Hearing, say: Voice, pointer: str = "", translation: TranslatedText | None = None
) -> list[Block]:
    """Returns all but the full tables and the form. `pointer` says where the tables are, if elsewhere."""
    times, notice = case.times, case.times.law.step_notice
    later = "; ".join(map(say.day, times.steps[1:]))
    facts = (
        Fact(say("hearing"), say.day(times.hearing_on), f"{clock_time(times.hearing_at)}, {case.place}"),
        Fact(say("due"), say.day(times.objections_due), say("protests due")),
        Fact(say("change"), say.day(times.steps[0]), later and say("later", days=later)),
    )
    steps = later and say("steps", count=notice.count, clause=aside(notice.clause))
    examples = [proposal for proposal in case.proposals if proposal.examples]
    return [
        *([Note(say("unreviewed"))] if translation and not translation.reviewed else []),
        Text(_summary(case, say)),
        Facts(facts),
        Heading(say("why")),
        *paragraphs(case.reason),
        Heading(say("bill")),
        *in_voice(
            (block for each in examples for block in (bills_grid(each, True), *example_answers(each))), say
        ),
        Text(f"{steps} {say('lower')}".strip()),
        *([Note(pointer)] if pointer else []),
        *([Text(say("online", url=case.url))] if case.url else []),
        *_adjustments(case, say),
        *_how_to_protest(case, say),
        Heading(say("how")),
        *paragraphs(case.basis),
        Text(say("posted", url=case.basis_url) if case.basis_url else say("unposted")),
    ]


def full_tables(case: Hearing, say: Voice) -> list[Block]:
    budgets = [requirement_grid(system, needs(budgets)) for system, budgets in case.budgets]
    rates = (block for each in case.proposals for block in rate_blocks(each, proposed=True))
    return list(in_voice([*budgets, *rates], say))


def hearing_notice(case: Hearing) -> Letter:
    say = Voice()
    blocks = [*notice_text(case, say), *full_tables(case, say), protest_form(case, say)]
    for translation in case.translations:
        said, voice = translated(case, translation), Voice(translation)
        blocks += [Heading(voice("title", title=said.title)), *notice_text(said, voice, "", translation)]
    return Letter(say("title", title=case.title), _summary(case, say), tuple(blocks), (), "", EVERYONE, False)
