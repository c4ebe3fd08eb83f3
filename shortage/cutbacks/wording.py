"""The allocation notice, and a customer's position as its pages show it."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from agencies.core.documents.blocks import (
    Block,
    Chart,
    Fact,
    Facts,
    Grid,
    Heading,
    Note,
    Row,
    Series,
    Steps,
    Text,
)
from agencies.core.documents.letters import Figure, Letter
from agencies.core.quantities.figures import (
    ccf,
    dollars,
    figure,
    in_unit,
    percent,
    price,
    rounded,
    unit_figure,
    unit_name,
)
from agencies.core.quantities.periods import Year, name_months
from agencies.core.quantities.units import UNITS
from agencies.core.quantities.working import WorkingStep
from shortage.cutbacks.rules import CutbackYear, CutMonth, PenaltyRate, total


@dataclass(frozen=True)
class CutbackLetter:
    """`declarations` has a sentence for each stage and resolution behind these months."""

    year: Year
    months: tuple[CutMonth, ...]
    declarations: tuple[str, ...]
    rates: tuple[PenaltyRate, ...]
    by_month: bool
    clause: str = ""


def _cell(volume: Fraction | None) -> str:
    return "" if volume is None else in_unit(volume)


def months_grid(months: list[CutMonth], clause: str, used: list[Fraction | None] | None = None) -> Grid:
    """A column that is empty, such as use in a notice, is left out by the page."""
    used = used or [None] * len(months)
    rows = [
        Row(
            (m.month.name, _cell(m.base), f"{figure(m.cut)}%", _cell(m.allocation), _cell(u)),
            m.working(clause),
        )
        for m, u in zip(months, used, strict=True)
    ]
    sums = total([m.base for m in months]), total([m.allocation for m in months])
    so_far = total([each for each in used if each is not None]) if any(u is not None for u in used) else None
    rows.append(Row(("Total", _cell(sums[0]), "", _cell(sums[1]), _cell(so_far)), total=True))
    return Grid(("Month", "Base", "Cut", "Allocation", "Used"), tuple(rows), f"In {unit_name()}")


def rates_blocks(rates: tuple[PenaltyRate, ...], by_month: bool) -> list[Block]:
    how = (
        "each month's use with its allocation" if by_month else "your use over these months with their total"
    )
    rows = tuple(Row((f"{figure(r.over)}%", f"{price(r.dollars)} per {UNITS[r.unit]}")) for r in rates)
    if not rows:
        return [Text(f"We compare {how}. No penalty rates have been set.")]
    about = f"We compare {how}. Use above it is charged at these rates, on top of the ordinary bill."
    return [Text(about), Grid(("From this far over", "Penalty"), rows)]


def allocation_notice(told: CutbackLetter) -> Letter:
    title, months = f"Your allocation under the cutback, {told.year}", list(told.months)
    allocation = total([each.allocation for each in months]) or Fraction()
    figures = (
        *(Figure(str(m.month), m.month.name, rounded(m.allocation or 0), "CCF") for m in months),
        *(
            Figure(
                f"rate:{figure(r.over)}",
                f"Penalty from {figure(r.over)}% over",
                r.dollars,
                f"dollars per {UNITS[r.unit]}",
            )
            for r in told.rates
        ),
        Figure("by_month", "Each month is compared alone", Decimal(told.by_month), "yes/no"),
    )
    if not months:
        summary = f"No cutback applies to you in {told.year}."
        return Letter(title, summary, (Note(summary, "good"),), figures)
    summary = f"Your allocation for {name_months([each.month for each in months])} is {ccf(allocation, 2)}."
    blocks: tuple[Block, ...] = (
        *map(Text, told.declarations),
        Note(summary, "warning"),
        months_grid(months, told.clause),
        *rates_blocks(told.rates, told.by_month),
        Text("If your base does not reflect your needs, you may ask for an adjustment in the portal."),
        Heading("How these figures were found"),
        Steps(tuple(step for month in months for step in month.working(told.clause))),
    )
    return Letter(title, summary, blocks, figures)


def position_facts(own: CutbackYear) -> tuple[Fact, ...]:
    """Says where the customer stands, the likely penalty, and what would avoid it."""
    expected, allowed = own.forecast(), total([month.allocation for month in own.months])
    if allowed is None:
        return ()
    is_over, use = None not in own.used.values(), total(list(expected.used.values())) or Fraction()
    excess = total([each.over for each in expected.comparisons]) or Fraction()
    pace = WorkingStep("Months ahead", "their base, at your use so far", f"{percent(own.pace())} of the base")
    working = (
        *([] if is_over else [pace]),
        *(step for each in expected.comparisons for step in each.working()),
    )
    gap = f"{ccf(excess)} over" if excess else "Within"
    label, tone = (
        "Use under the cutback" if is_over else "Forecast use under the cutback",
        "bad" if excess else "good",
    )
    facts = [Fact(label, ccf(use), f"{gap} your allocation of {ccf(allowed)}", working, tone)]  # type: ignore[arg-type]
    if expected.penalty is not None:
        hint = "On top of the ordinary bill" if is_over else "A forecast"
        facts.append(
            Fact("Penalty" if is_over else "Likely penalty", dollars(expected.penalty), hint, working)
        )
    save, lost = own.to_save()
    if save:
        label = "To lower it, save" if lost else "To avoid it, save"
        hint = f"In the months ahead. {ccf(lost)} is over already" if lost else "In the months ahead"
        facts.append(Fact(label, ccf(save, 2), hint, working, "warning"))
    return tuple(facts)


def position_blocks(own: CutbackYear) -> list[Block]:
    months, used, last = own.months, list(own.used.values()), own.comparisons[-1]

    def drawn(volumes: list[Fraction | None]) -> tuple[Decimal | None, ...]:
        return tuple(None if each is None else unit_figure(each) for each in volumes)

    series = (
        Series("Used", drawn(used)),
        Series("Allocation", drawn([m.allocation for m in months]), "dashed"),
    )
    chart = Chart("Use and allocation", unit_name(), tuple(f"{m.month.first:%b}" for m in months), series)
    facts = position_facts(own)
    return [
        Facts(facts) if facts else Note("Your allocation is not known until we have your base.", "warning"),
        *([chart] if facts else []),
        months_grid(months, own.clause, used),
        *rates_blocks(last.rates, len(own.comparisons) > 1),
    ]
