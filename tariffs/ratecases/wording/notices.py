"""The notice of a hearing, the notice of a later step, and the answer to an objection."""

from dataclasses import dataclass
from datetime import date, time

from agencies.core.documents.blocks import Block, Fact, Facts, Heading, Note, Slip, Text
from agencies.core.documents.letters import Letter
from agencies.core.quantities.periods import long_date
from agencies.core.quantities.style import aside
from tariffs.ratecases.rules.law import Timetable
from tariffs.ratecases.rules.proposals import RateProposal
from tariffs.ratecases.rules.revenue import Budget, needs
from tariffs.ratecases.wording.proposals import bills_grid, rate_blocks
from tariffs.ratecases.wording.revenue import requirement_grid

EVERYONE = "To the owner or tenant\nof each parcel served"


def clock_time(moment: time) -> str:
    return f"{moment.hour % 12 or 12}:{moment:%M} {'a.m.' if moment.hour < 12 else 'p.m.'}"


def paragraphs(text: str) -> list[Block]:
    return [Text(line.strip()) for line in text.splitlines() if line.strip()]


def _listed(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


@dataclass(frozen=True)
class Hearing:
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


def _how_to_protest(case: Hearing) -> list[Block]:
    times, law = case.times, case.times.law
    several = len(case.proposals) > 1
    return [
        Heading("How to protest", law.protest_clause),
        Text(
            "The owner of a parcel, or a tenant who pays for its service, may protest in writing. Give your "
            "name and the parcel number, say that you oppose the rates, and sign. You may use the form at "
            f"the end of the printed notice. Mail or deliver it to {case.protest_address}, or hand it in at "
            f"the hearing. It must arrive before the hearing closes on {long_date(times.hearing_on)}."
        ),
        Text(
            "One protest counts for each parcel. Comments spoken at the hearing are heard, but are not "
            "protests. If more than half of the parcels protest"
            + (" a charge, that charge cannot be changed." if several else ", the rates cannot be adopted.")
        ),
        Heading("How to object on legal grounds", law.objections.clause),
        Note(
            f"If you believe that these rates break article XIII D of the California Constitution, your "
            f"written objection must arrive by {long_date(times.objections_due)}. If it does not, you lose "
            "the right to challenge them in court on that ground.",
            "warning",
        ),
        Text(
            f"Give your name, parcel number and mailing address, state each ground, and send it to "
            f"{case.protest_address}. Each objection that arrives in time is answered in writing before the "
            "hearing closes. An objection does not count as a protest: to do both, say so."
        ),
        Heading("Time limit on legal challenges", law.challenge.clause),
        Text(
            f"A lawsuit against these rates must start within {law.challenge.count} days of their adoption "
            "or of the day they take effect, whichever is later."
        ),
    ]


def _protest_form(case: Hearing) -> Slip:
    text = (
        f"To protest “{case.title}”, check each charge that you oppose, sign, and send this to "
        f"{case.protest_address}. It must arrive before the hearing closes on "
        f"{long_date(case.times.hearing_on)}. If you do not wish to protest, you need do nothing."
    )
    boxes = tuple(f"I protest the proposed rates for: {each.title}" for each in case.proposals)
    blanks = ("Your name, and whether you are the owner or a tenant", "Parcel number and service address")
    return Slip("Protest form", text, boxes, (*blanks, "Signature and date"))


def hearing_notice(case: Hearing) -> Letter:
    times = case.times
    summary = (
        f"{case.utility} proposes new rates, and will hold a public hearing on them on "
        f"{times.hearing_on:%A}, {long_date(times.hearing_on)}, at {clock_time(times.hearing_at)}, at "
        f"{case.place}. You may attend and speak, and you may protest in writing."
    )
    later = [long_date(step) for step in times.steps[1:]]
    facts = (
        Fact("Public hearing", long_date(times.hearing_on), f"{clock_time(times.hearing_at)}, {case.place}"),
        Fact("Objections due", long_date(times.objections_due), "Protests: by the close of the hearing"),
        Fact("Rates would change", long_date(times.steps[0]), f"And on {_listed(later)}" if later else ""),
    )
    online = case.basis_url or case.url
    written = f"is at {online}, and we will mail it to you" if online else "will be mailed to you"
    steps = (
        f"Each later step would follow without another hearing, and you would be told at least "
        f"{times.law.step_notice.count} days before it{aside(times.law.step_notice.clause)}. "
    )
    blocks: list[Block] = [
        Text(summary),
        Facts(facts),
        Heading("Why the rates would change"),
        *paragraphs(case.reason),
        Heading("What it would mean for your bill"),
        *(bills_grid(proposal) for proposal in case.proposals if proposal.examples),
        Text(
            f"{steps if later else ''}The rates adopted may be lower than those shown here, but not higher."
        ),
        *([Text(f"This notice is at {case.url}, with a calculator for your own bill.")] if case.url else []),
        *_how_to_protest(case),
        Heading("How the rates were calculated"),
        *paragraphs(case.basis),
        *(requirement_grid(system, needs(budgets)) for system, budgets in case.budgets),
        Text(f"The written basis for the rates {written} if you ask."),
        *(block for proposal in case.proposals for block in rate_blocks(proposal)),
        _protest_form(case),
    ]
    return Letter(f"Notice of public hearing: {case.title}", summary, tuple(blocks), (), "", EVERYONE, False)


@dataclass(frozen=True)
class Adjustment:
    utility: str
    title: str
    effective: date
    adopted_on: date
    authority: str
    clause: str
    proposals: tuple[RateProposal, ...]


def step_notice(step: Adjustment) -> Letter:
    summary = (
        f"The rates of {step.utility} change on {long_date(step.effective)}. This step is part of "
        f"“{step.title}”, which was adopted on {long_date(step.adopted_on)} ({step.authority}) after a "
        f"public hearing. It needs no further hearing{aside(step.clause)}, and you need do nothing."
    )
    blocks: list[Block] = [Text(summary), *(bills_grid(each) for each in step.proposals if each.examples)]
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
