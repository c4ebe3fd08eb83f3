"""One project priced under several schedules, which share the answers to inputs of the same name."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from difflib import get_close_matches

from agencies.core.errors import Refused
from agencies.core.quantities.figures import dollars, price, rounded
from agencies.core.quantities.parsing import fold, parse_number
from agencies.core.quantities.working import Working, WorkingStep
from tariffs import engine
from tariffs.engine.answers import spellings
from tariffs.engine.fields import either
from tariffs.engine.validation import compiled

Answers = Mapping[str, str]
MOST = 10**12


@dataclass(frozen=True)
class ProjectPart:
    """A schedule in an estimate. Nobody is asked for `fixed` inputs; `picks` are the records that fix them.

    A part that stands `instead_of` another schedule is paid only where it is the lower of the two.
    """

    code: str
    title: str
    schedule: engine.Schedule
    fixed: Answers = field(default_factory=dict)
    picks: tuple[engine.Field, ...] = ()
    instead_of: str = ""

    @property
    def inputs(self) -> dict[str, engine.Field]:
        """Returns all that the part may ask, with every choice."""
        every = (*self.picks, *engine.inputs(self.schedule))
        return {question.name: question for question in every if question.name not in self.fixed}

    def own(self, answers: Answers) -> dict[str, str]:
        names = {asked.name for asked in engine.inputs(self.schedule)}
        return {name: answer for name, answer in answers.items() if name in names} | dict(self.fixed)

    def questions(self, answers: Answers) -> list[engine.Field]:
        asked = engine.questions(self.schedule, self.own(answers))
        return [*self.picks, *(question for question in asked if question.name not in self.fixed)]


@dataclass(frozen=True)
class Section:
    """`pending` says what staff have yet to price. It is left out of the total, never counted as zero."""

    code: str
    title: str
    lines: tuple[engine.BillLine, ...] = ()
    working: Working = ()
    pending: tuple[str, ...] = ()
    note: str = ""

    @property
    def total(self) -> Decimal:
        return sum((line.amount for line in self.lines), Decimal("0.00"))


@dataclass(frozen=True)
class Answer:
    name: str
    value: str
    label: str
    shown: str


@dataclass(frozen=True)
class ProjectEstimate:
    """`given` holds the answers to the questions that applied."""

    sections: tuple[Section, ...]
    given: tuple[Answer, ...]

    @property
    def total(self) -> Decimal:
        return sum((section.total for section in self.sections), Decimal("0.00"))

    @property
    def pending(self) -> list[str]:
        return [reason for section in self.sections for reason in section.pending]


class Incomplete(Refused):
    """What is wrong with a project, by the input to put right; under "" where no one input is at fault."""

    def __init__(self, errors: Mapping[str, engine.Unpriced]) -> None:
        super().__init__(*dict.fromkeys(reason for error in errors.values() for reason in error.reasons))
        self.errors = errors


def for_staff(name: str) -> bool:
    """Estimates of charges at cost, and charges that staff decide, are never taken from an applicant."""
    return name.endswith("_estimate")


def spelt_out(parts: Sequence[ProjectPart], answers: Answers) -> dict[str, str]:
    """Returns the answers under their inputs' own names, however those were typed.

    An unknown name is refused.
    """
    known = {name for part in parts for name in part.inputs}
    names = {
        typed: name
        for part in parts
        for typed, name in spellings(compiled(part.schedule)).items()
        if name in known
    } | {fold(name): name for name in known}
    spelt: dict[str, str] = {}
    for typed, answer in answers.items():
        if not (name := names.get(fold(typed))):
            public = dict.fromkeys(name for part in parts for name in part.inputs if not for_staff(name))
            near = get_close_matches(typed, known, 1, 0.8)
            hint = f"did you mean {near[0]}?" if near else f"use {either(public)}."
            raise Refused(f"“{typed}” is not asked of this project: {hint}")
        if spelt.setdefault(name, answer) != answer:
            raise Refused(f"{name} is given twice.")
    return spelt


def linked(parts: Sequence[ProjectPart], answers: Answers) -> list[ProjectPart]:
    """A figure of one schedule answers the input of its name in later ones, as a count of meters does."""
    settled: dict[str, str] = {}
    wanted, done = {question.name for part in parts for question in engine.inputs(part.schedule)}, []
    for part in parts:
        part = replace(part, fixed=part.own(settled))
        done.append(part)
        for charge in part.schedule.charges:
            if charge.use == "figure" and charge.name in wanted and charge.name not in settled:
                asked = {
                    question.name: answers.get(question.name, "") for question in part.questions(answers)
                }
                try:
                    if figure := engine.value_of(part.schedule, charge.name, part.own(asked)):
                        settled[charge.name] = f"{rounded(figure, 6):f}"
                except engine.Unpriced:  # this part will say what it lacks
                    settled[charge.name] = ""
    return done


def questions(parts: Iterable[ProjectPart], answers: Answers) -> dict[str, engine.Field]:
    """Returns what applies so far, each asked once.

    A default holds only if no schedule needs a real answer.
    """
    asked: dict[str, engine.Field] = {}
    for part in parts:
        for question in part.questions(answers):
            first = asked.setdefault(question.name, question)
            if first.default != question.default:
                asked[question.name] = replace(first, default="")
    return asked


def estimate(parts: Sequence[ProjectPart], answers: Answers) -> ProjectEstimate:
    """Answers to questions that do not apply are dropped. Raises Incomplete."""
    asked = questions(parts, answers)
    used = {name: answer for name, answer in answers.items() if name in asked and answer}
    sections: list[tuple[ProjectPart, Section]] = []
    errors: dict[str, engine.Unpriced] = {}
    for part in parts:
        try:
            sections.append((part, _section(part, used)))
        except engine.Unpriced as error:
            errors.setdefault(error.input, error)
    if errors:
        raise Incomplete(errors)
    given = tuple(_answer(question, used[name]) for name, question in asked.items() if name in used)
    return ProjectEstimate(_lower_of_alternatives(sections), given)


def _answer(question: engine.Field, text: str) -> Answer:
    if question.numeric:
        try:
            figure = parse_number(question.bare(text))
        except ValueError as error:
            raise Incomplete({question.name: engine.Unpriced(f"{question.name}: {error}")}) from None
        shown = price(figure) if question.unit == "$" else f"{figure:,f} {question.unit}".strip()
    else:
        option = question.options.get(question.key(text))
        shown = option.label if option else text
    return Answer(question.name, text, question.label, shown)


def _section(part: ProjectPart, answers: Answers) -> Section:
    for pick in part.picks:
        if pick.name not in answers:
            raise pick.missing()
        pick.read(answers[pick.name])
    try:
        bill = engine.price(part.schedule, part.own(answers), partial=True)
    except engine.Unpriced as error:
        waiting = [q for q in part.questions(answers) if for_staff(q.name) and q.name not in answers]
        if error.input or all(question.estimate for question in waiting):
            raise
        return Section(part.code, part.title, pending=tuple(error.reasons))
    if any(abs(line.amount) > MOST for line in bill.lines):
        raise engine.Unpriced(f"{part.title} comes to more than {dollars(MOST, 0)}. Check the figures.")
    pending = tuple(f"{label}: at cost, which staff will estimate" for label in bill.pending)
    return Section(part.code, part.title, bill.lines, tuple(_told(part.schedule, bill)), pending)


def _told(schedule: engine.Schedule, bill: engine.Bill) -> Iterator[WorkingStep]:
    """Returns the working, without the figures that only steer it and the prices that only
    pass another on.
    """
    steering = {charge.label for charge in schedule.charges if charge.use == "figure" and not charge.unit}
    billed, results = {line.label for line in bill.lines}, set()
    for step in bill.working:
        passed_on = step.result in results and step.calculation.partition(" (")[0] == step.result
        if step.label in billed or not (passed_on or step.label in steering):
            results.add(step.result)
            yield step


def _lower_of_alternatives(priced: list[tuple[ProjectPart, Section]]) -> tuple[Section, ...]:
    others = {part.instead_of: section for part, section in priced if part.instead_of}
    return tuple(
        _lower(section, others[part.code]) if part.code in others else section
        for part, section in priced
        if not part.instead_of
    )


def _lower(usual: Section, other: Section) -> Section:
    if usual.pending or other.pending:
        note = f"Once staff have priced both, the lower of this and {other.title} is paid."
        return replace(usual, pending=usual.pending + other.pending, note=note)
    paid, dropped = (other, usual) if other.total < usual.total else (usual, other)
    return replace(paid, note=f"Paid in place of {dropped.title}, which comes to {dollars(dropped.total)}.")
