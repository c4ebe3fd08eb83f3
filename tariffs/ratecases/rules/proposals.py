"""What a notice proposes, and the test that adopted rates are no higher."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import cached_property

from agencies.core.errors import Refused
from agencies.core.quantities.figures import dollars
from agencies.core.quantities.parsing import fold
from agencies.core.quantities.periods import long_date
from tariffs.engine import RateRow, Schedule, Unpriced, inputs, price, rate_rows, redline
from tariffs.engine.answers import Answers, spellings
from tariffs.engine.tables import read_tables
from tariffs.engine.tariff import AT_COST, SETTINGS
from tariffs.engine.validation import compiled, validate
from tariffs.ratecases.rules.adjustments import Escalator

DROUGHT_STAGE = "drought_stage"
LONGEST = 1500
WORDING = ("label", "clause", "note", "component", "also")


def read_answers(text: str) -> dict[str, str]:
    """Reads `class=other meter=1 1/2; usage=5`, or raises ValueError."""
    before, *parts = re.split(r"([\w-]+)\s*=", text)
    if before.strip():
        raise ValueError(f"write “{before.strip()}” as name=value, such as usage=5")
    if twice := [name for name in parts[::2] if parts[::2].count(name) > 1]:
        raise ValueError(f"“{twice[0]}” is given twice")
    return {name: value.strip(" ,;") for name, value in zip(parts[::2], parts[1::2], strict=True)}


def known_answers(schedule: Schedule, answers: Answers) -> dict[str, object]:
    """Leaves out the answers that this version does not ask for, as an older one may not."""
    names = spellings(compiled(schedule))
    return {name: value for name, value in answers.items() if fold(name) in names}


@dataclass(frozen=True)
class Rates:
    """One version of a schedule, as its CSV."""

    effective: date
    text: str

    @cached_property
    def schedule(self) -> Schedule:
        return read_tables(self.text.encode())


@dataclass(frozen=True)
class Example:
    label: str
    answers: str

    def bill(self, rates: Rates, **more: str) -> Decimal:
        try:
            return price(rates.schedule, read_answers(self.answers) | more).total
        except Unpriced as error:
            raise Refused(f"The example bill “{self.label}” cannot be priced: {error}") from None

    def bill_before(self, rates: Rates) -> Decimal | None:
        """Prices the example under earlier rates, which may not have known this kind of customer."""
        try:
            return price(rates.schedule, known_answers(rates.schedule, read_answers(self.answers))).total
        except Unpriced:
            return None


@dataclass(frozen=True)
class RateProposal:
    """The steps of one schedule. A new charge has no `current` rates.

    `interim` are rates that are adopted already, and take effect between the notice and the first step.
    """

    code: str
    title: str
    current: Rates | None
    steps: tuple[Rates, ...]
    examples: tuple[Example, ...] = ()
    parcels: int = 0
    interim: Rates | None = None
    escalators: tuple[Escalator, ...] = ()


def unprintable(rates: Rates) -> Iterator[str]:
    """Says why a notice could not tell its readers the amount of every charge."""
    yield from (fault.cause for fault in validate(rates.schedule))
    for rate in rate_rows(rates.schedule):
        if rate.text.lower() == AT_COST:
            yield f"{rate.label} is at cost, so the notice cannot give its amount. Give it a rate, or “up to”"
        elif len(rate.text) > LONGEST:
            yield f"the formula of {rate.label} is too long to print. Break it into named figures"


def ways_to_bill(rates: Rates) -> list[dict[str, str]]:
    """Returns the utility's other choices in a drought, such as a percentage or dollars per unit."""
    fields = (f for f in inputs(rates.schedule) if f.name.startswith("drought_") and f.name != DROUGHT_STAGE)
    return [{field.name: value} for field in fields for value, _ in field.choices]


def most_added(example: Example, rates: Rates, stage: str) -> Decimal:
    bills = [example.bill(rates, drought_stage=stage)]
    for way in ways_to_bill(rates):
        with suppress(Refused):
            bills.append(example.bill(rates, drought_stage=stage, **way))
    return max(bills) - example.bill(rates)


def _height(rate: RateRow) -> tuple[str, Decimal] | None:
    """Returns the sort and size of a price or percentage.

    A working figure has none: less of it may cost more.
    """
    if rate.use == "figure":
        return None
    if rate.figure is not None:
        return "up to" * rate.text.startswith("Up to"), rate.figure
    share = re.fullmatch(r"(-?\d*\.?\d+) ?%", rate.row.value.strip())
    return ("%", Decimal(share[1])) if share else None


def _structure(schedule: Schedule) -> list[tuple[str, dict[str, str]]]:
    """Returns the rows that decide which price applies to what, in order."""
    priced = {rate.row for rate in rate_rows(schedule) if _height(rate)}
    rows = (replace(row, value="") if row in priced else row for row in schedule.rates)
    return [
        (
            row.table,
            {name: "".join(cell.split()) for name, cell in row.cells().items() if name not in WORDING},
        )
        for row in (*schedule.inputs, *schedule.charges, *rows)
    ] + [("setting", {name: getattr(compiled(schedule), name)}) for name in SETTINGS]


def above_notice(noticed: Rates, final: Rates, examples: tuple[Example, ...] = ()) -> Iterator[str]:
    """Prices may fall and the date may slip. Any other change could raise somebody's bill."""
    if final.effective < noticed.effective:
        yield f"it takes effect before the noticed date, {long_date(noticed.effective)}"
    old, new = noticed.schedule, final.schedule
    if _structure(old) != _structure(new):
        changed = [
            change.label
            for change in redline(old, new)
            if change.table != "wording" and change.detail not in WORDING and change.difference is None
            if change.table != "setting" or change.name in SETTINGS
        ]
        figures = [rate.label for rate in set(rate_rows(new)) - set(rate_rows(old)) if not _height(rate)]
        where = ", ".join(dict.fromkeys(changed or sorted(figures))) or "the order of its rows"
        yield f"it differs from the notice in more than its prices ({where}), which needs a new notice"
        return
    higher = False
    for was, now in zip(rate_rows(old), rate_rows(new), strict=True):
        limit, height = _height(was), _height(now)
        if limit and height and (height[0] != limit[0] or height[1] > limit[1]):
            higher = True
            name = ", ".join(filter(None, [now.label, now.applies, now.tier]))
            yield f"{name} is {now.text}, above the noticed {was.text}"
    for example in () if higher else examples:
        if (bill := example.bill(final)) > (most := example.bill(noticed)):
            yield f"the bill of “{example.label}” is {dollars(bill)}, above the noticed {dollars(most)}"
