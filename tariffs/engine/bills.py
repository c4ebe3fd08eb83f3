"""A single bill, line by line, with its working."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction

from agencies.core.errors import Missing, Refused
from agencies.core.quantities import figures
from agencies.core.quantities.periods import DAY, long_date
from agencies.core.quantities.recording import Amounts, money_rule
from agencies.core.quantities.working import Working, WorkingStep
from tariffs.engine.answers import OF_THE_PERIOD, Answers, chosen_rules, read_case
from tariffs.engine.arithmetic import ONE, as_decimal, shown
from tariffs.engine.charges import Case, ChargePart
from tariffs.engine.errors import NeedsAnswer, NeedsEstimate, Unpriced
from tariffs.engine.fields import either
from tariffs.engine.formulas import Formula, variant
from tariffs.engine.tables import Schedule
from tariffs.engine.tariff import AT_COST, UP_TO, Rule
from tariffs.engine.validation import compiled
from tariffs.engine.wording import in_words, tier_words, when_words

ROUNDING = "Rounding"
MONTH, SLACK = Fraction(365, 12), 8  # In days. Meters are read a few days early or late.
COUNTED = ("month", "year", "day", "hour", "dwelling", "gallon", "pound", "unit")


@dataclass(frozen=True)
class BillLine:
    """`amount` is in cents; `exact` is before rounding. `terms` is "at cost", "up to" or empty."""

    charge: str
    label: str
    quantity: Decimal
    unit: str
    rate: Decimal
    amount: Decimal
    working: str = ""
    clause: str = ""
    component: str = ""
    terms: str = ""
    exact: Fraction = Fraction(0)


@dataclass(frozen=True)
class Bill:
    """The lines add up to the total. `pending` names the charges left out for want of an estimate.

    `notes` name the answers that were not used, and a period that does not fit the months billed.
    """

    lines: tuple[BillLine, ...]
    total: Decimal
    working: Working = ()
    pending: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def amount(self, *charges: str) -> Decimal:
        return sum((line.amount for line in self.lines if line.charge in charges), Decimal("0.00"))

    def components(self) -> dict[str, Decimal]:
        sums: dict[str, Decimal] = {}
        for line in self.lines:
            sums[line.component] = sums.get(line.component, 0) + line.amount
        return sums


def _filled(case: Case, formula: Formula | None, value: Fraction, places: int = 0) -> str:
    """Returns the formula with its figures put in, or just the value where there is nothing to work out."""
    if formula and formula.is_percent:
        return formula.tree.text
    if not formula or not formula.tree.operands:
        return shown(value, places)
    text = in_words(formula.tree, lambda name: shown(case.values[name], 2 * _is_money(case, name)))
    return text if formula.tree.op == "product" else f"({text})"


def _is_money(case: Case, name: str) -> bool:
    rule = case.tariff.rules.get(variant(name)[0])
    return rule is not None and rule.use != "figure"


def _calculation(case: Case, rule: Rule, part: ChargePart) -> str:
    tier, money = part.tier, rule.use != "figure"
    if tier.terms == AT_COST:
        return "at cost, as estimated"
    if rule.kind == "minimum":
        return f"minimum of {figures.dollars(part.limit)} − {figures.dollars(part.above)} charged"
    rate = _filled(case, None if tier.terms else tier.rate, part.rate, 2 * money)
    rate = figures.price(as_decimal(part.rate, 2)) if money and rate == shown(part.rate, 2) else rate
    rate = f"up to {rate}" if tier.terms and rule.estimate not in case.answers else rate
    if not rule.quantity:
        return rate[1:-1] if rate.startswith("(") and tier.rate and tier.rate.tree.op != "product" else rate
    quantity = shown(part.quantity) if rule.kind == "tiered" else _filled(case, rule.quantity, part.quantity)
    if rule.row.unit == "$":
        return f"{rate} of {figures.dollars(part.quantity)}"
    unit = rule.row.unit + "s" * (rule.row.unit in COUNTED and part.quantity != 1)
    return f"{quantity} {unit}".strip() + f" × {rate}"


def _lines(case: Case, rule: Rule) -> Iterator[BillLine]:
    parts = case.parts[rule.name]
    when = tuple(test for test in case.group(rule).when if test.op != "is blank") if parts else ()
    if parts and parts[0].tier.row.label:  # the label says it better than a test of some working figure
        when = tuple(test for test in when if test.name in case.tariff.fields)
    applies = when_words(case.tariff, when, case.answers)
    for index, part in enumerate(parts):
        if (index and not part.quantity) or (rule.kind == "minimum" and not part.rate):
            continue
        row, ladder = part.tier.row, len(parts) > 1
        detail = row.label or (f"tier {index + 1}" if ladder else "")
        band = tier_words(shown(part.above), shown(part.limit) if part.limit else "") if ladder else ""
        notes = "; ".join(filter(None, [applies, band and f"{band} {rule.row.unit}".strip()]))
        yield BillLine(
            rule.name,
            f"{rule.label}, {detail}" if detail else rule.label,
            as_decimal(part.quantity, 2 * (rule.row.unit == "$")),
            rule.row.unit,
            as_decimal(part.rate, 2),
            figures.rounded(part.exact),
            _calculation(case, rule, part) + (f" ({notes})" if notes else ""),
            row.clause or rule.row.clause,
            rule.component,
            "" if part.tier.terms == UP_TO and rule.estimate in case.answers else part.tier.terms,
            part.exact,
        )


def _working(case: Case) -> Iterator[WorkingStep]:
    """Returns every charge and figure, in the order in which they were worked out."""
    for rule in (case.tariff.rules[name] for name in case.values if name in case.tariff.rules):
        for line in _lines(case, rule):
            result = f"{shown(line.exact)} {'' if rule.quantity else line.unit}".strip().replace(" %", "%")
            if rule.use != "figure":
                result = figures.price(line.amount if rule.use == "billed" else as_decimal(line.exact, 2))
            yield WorkingStep(line.label, line.working, result, line.clause)


def _balanced(lines: Iterable[BillLine], total: Decimal) -> tuple[BillLine, ...]:
    """A bill that is rounded once can differ from its rounded lines; a last line shows by how much."""
    listed = tuple(lines)
    if gap := figures.rounded(Fraction(total) - sum(Fraction(line.amount) for line in listed)):
        why = "the bill is rounded once, not line by line"
        return (*listed, BillLine("", ROUNDING, Decimal(1), "", gap, gap, why, component=ROUNDING))
    return listed


def _amounts(bill: Bill) -> Amounts:
    return [*((line.label, line.amount) for line in bill.lines), ("Total", bill.total)]


@money_rule("bill", _amounts, answers=Mapping[str, object], only=Sequence[str] | None)
def price(
    schedule: Schedule, answers: Answers, *, only: Collection[str] | None = None, partial: bool = False
) -> Bill:
    """Returns the bill for one case, or for `only` some of its charges.

    Raises Unpriced. With `partial`, a charge that waits for an estimate is listed as pending instead.
    """
    tariff = compiled(schedule)
    case = read_case(tariff, answers)
    priced, pending = [], []
    errors: dict[str, Unpriced] = {}
    for rule in chosen_rules(tariff, only):
        try:
            case.value(rule.name)
            priced.append(rule)
        except Unpriced as error:
            if partial and isinstance(error, NeedsEstimate):
                pending.append(rule.label)
            else:
                errors.setdefault(error.input or str(error), error)
    if errors:
        first = min(errors.values(), key=lambda error: isinstance(error, NeedsAnswer))
        raise type(first)(*map(str, errors.values()), input=first.input)
    total = figures.rounded(case.total(priced))
    lines = _balanced((line for rule in priced for line in _lines(case, rule)), total)
    notes = tuple(unused(case, case.asked)) if only is None and not pending else ()
    return Bill(lines, total, tuple(_working(case)), tuple(pending), notes)


def unused(case: Case, asked: Collection[str]) -> Iterator[str]:
    """Names each answer, other than a default, that is not among those asked for."""
    for name, answer in case.answers.items():
        field = case.tariff.fields[name]
        if name not in (*asked, *OF_THE_PERIOD) and not (
            field.default and answer == field.read(field.default)
        ):
            said = field.value_of(answer) if isinstance(answer, str) else shown(answer)
            yield f"{field.label}: “{said}” is not used, since no charge of this bill depends on it."


def _misfit(schedule: Schedule, answers: Answers, days: int) -> tuple[str, ...]:
    case = read_case(compiled(schedule), answers, strict=False)
    with suppress(Unpriced):
        if "months" in case.tariff.fields and abs(days - (months := case.value("months")) * MONTH) > SLACK:
            billed = f"{shown(months)} month{'s' * (months != 1)}"
            return (f"The period has {days} days, but is billed as {billed}. If that is wrong, give months.",)
    return ()


def value_of(schedule: Schedule, charge: str, answers: Answers) -> Fraction:
    """Returns what one charge, price or figure comes to; a price with no quantity is its rate."""
    tariff = compiled(schedule)
    if charge not in tariff.rules:
        raise Unpriced(f"“{charge}” is not a charge of this schedule: use {either(tariff.rules)}")
    return Fraction(read_case(tariff, answers).value(charge))


@money_rule("period-bill", _amounts, answers=Mapping[str, object], versions=list[tuple[date, Schedule]])
def price_period(
    versions: Iterable[tuple[date, Schedule]], answers: Answers, first: date, last: date
) -> Bill:
    """Returns the bill for the days from `first` to `last`, both included, under versions
    given by their first day.

    The version in force on the last day says whether a change of rates is prorated. The inputs `days`
    and `month` (that of the last day) are filled in where a schedule has them and they were not given.
    """
    if last < first:
        raise Refused(f"The period ends on {long_date(last)}, before it starts.")
    begun = sorted((version for version in versions if version[0] <= last), key=lambda version: version[0])
    if begun and compiled(begun[-1][1]).proration == "end":
        begun = [(first, begun[-1][1])]
    if not begun or begun[0][0] > first:
        raise Missing(f"No rates are in force on {long_date(first)}.")
    days, ends = (last - first).days + 1, [start - DAY for start, _ in begun[1:]] + [last]
    spans = [(max(start, first), end, s) for (start, s), end in zip(begun, ends, strict=True) if end >= first]
    lines: list[BillLine] = []
    working: list[WorkingStep] = []
    for start, end, schedule in spans:
        dated = {"days": days, "month": last.month}
        filled = {name: n for name, n in dated.items() if name in compiled(schedule).fields}
        bill = price(schedule, {**answers, **{name: answers.get(name) or n for name, n in filled.items()}})
        notes = (*bill.notes, *_misfit(schedule, answers, days))
        if len(spans) == 1:
            return replace(bill, notes=notes)
        count = (end - start).days + 1
        dates = f"{long_date(start)} to {long_date(end)}"
        lines += [_share(line, count, days, dates) for line in bill.lines if line.charge]
        working += [
            *bill.working,
            WorkingStep(f"Share of {dates}", f"{count} ÷ {days} days", figures.percent(ONE * count / days)),
        ]
    by_line = compiled(spans[-1][2]).rounding == "line"
    total = figures.rounded(sum(Fraction(line.amount) if by_line else line.exact for line in lines))
    return Bill(_balanced(lines, total), total, tuple(working), notes=notes)


def _share(line: BillLine, count: int, days: int, dates: str) -> BillLine:
    share = Fraction(count, days)
    return replace(
        line,
        label=f"{line.label} ({dates})",
        quantity=as_decimal(Fraction(line.quantity) * share),
        amount=figures.rounded(line.exact * share),
        working=f"{line.working} × {count} of {days} days",
        exact=line.exact * share,
    )
