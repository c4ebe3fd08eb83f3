"""Supply estimates, the declaration and the end of a shortage."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import Literal

from agencies.core.documents.blocks import Block, Fact, Facts, Grid, Heading, Note, Row, Steps, Text
from agencies.core.documents.letters import Figure, Letter
from agencies.core.quantities.figures import mgd, percent, rounded
from agencies.core.quantities.periods import Month, Year, long_date
from agencies.core.quantities.style import aside, cite
from shortage.plan import clauses
from shortage.plan.rules.multipliers import Multipliers, band_names
from shortage.plan.rules.tier1 import AgreedSplit, AvailableSupply, ShortagePlan, Tier1, split_supply

Occasion = Literal["declared", "reconfirmed", "changed"]


@dataclass(frozen=True)
class MonthMoves:
    """By how many months a first or last month has been moved in all, with a sentence for each time."""

    months: int = 0
    moves: tuple[str, ...] = ()

    def figures(self, which: str) -> list[Figure]:
        """A month that has not moved is no figure, so that a notice issued without one still agrees."""
        unit = "month" if abs(self.months) == 1 else "months"
        return [Figure("moved", f"{which} month moved by", Decimal(self.months), unit)] if self.months else []


@dataclass(frozen=True)
class EstimateInputs:
    """`revisions` counts the corrections that changed what the notice says, but neither of its totals."""

    supplier: str
    plan: ShortagePlan
    year: Year
    stage: str
    supply: AvailableSupply
    remarks: str
    under_way: bool
    revisions: int = 0


@dataclass(frozen=True)
class DeclarationInputs:
    """`tier1` is None while a shortage beyond the table has no agreed split."""

    supplier: str
    plan: ShortagePlan
    year: Year
    starts: Month
    occasion: Occasion
    resolution: str
    declared_on: date
    mandatory: bool
    multipliers: Multipliers
    supply: AvailableSupply
    tier1: Tier1 | None
    moved: MonthMoves = MonthMoves()
    agreed: AgreedSplit | None = None


@dataclass(frozen=True)
class EndingInputs:
    supplier: str
    plan: str
    resolution: str
    ended_on: date
    last_month: Month
    moved: MonthMoves = MonthMoves()


def letter(plan: str, title: str, summary: str, blocks: Iterable[Block], *figures: Figure) -> Letter:
    source = [Text(f"Sections cited are those of {plan}.")] if plan else []
    return Letter(title, summary, (Text(summary), *blocks, *source), figures)


def supply_facts(supply: AvailableSupply) -> Facts:
    cut = percent(supply.reduction) if supply.reduction else "None"
    return Facts(
        (
            Fact("Available supply", mgd(supply.available), "system-wide"),
            Fact("Projected purchases", mgd(supply.projected), "retail and wholesale", supply.working[:1]),
            Fact("Reduction needed", cut, "", supply.working, "warning" if supply.reduction else "good"),
        )
    )


def tier1_grid(tier1: Tier1) -> Grid:
    supply = tier1.supply
    parties = [
        ("Retail customers", supply.retail_base, tier1.retail),
        ("Wholesale customers", supply.wholesale_base, tier1.wholesale),
    ]
    rows = [Row((name, mgd(base), mgd(part), percent(1 - part / base))) for name, base, part in parties]
    rows += [Row(("Credited to storage", "", mgd(tier1.storage), ""))] if tier1.storage else []
    rows.append(Row(("Total", mgd(supply.projected), mgd(supply.available), ""), total=True))
    return Grid(("Party", "Projected purchases", "Tier 1 allocation", "Cut"), tuple(rows), stacked=True)


def tier1_blocks(tier1: Tier1) -> list[Block]:
    return [
        Heading("Tier 1 allocation", cite(clauses.TIER1)),
        tier1_grid(tier1),
        Steps(tier1.working, "Working"),
    ]


def estimate_blocks(estimated: EstimateInputs) -> list[Block]:
    supply, plan = estimated.supply, estimated.plan
    blocks: list[Block] = [supply_facts(supply), *([Text(estimated.remarks)] if estimated.remarks else [])]
    if not supply.reduction:
        return [
            *blocks,
            Note("On this estimate supply covers purchases, and no shortage is expected.", "good"),
        ]
    warning = (
        f"On this estimate {estimated.year} could be {'a further' if estimated.under_way else 'the first'} "
        "year of a drought. An estimate is not a declaration: no allocation applies to that year unless a "
        f"shortage is declared for it by resolution{aside(clauses.DECLARATION)}."
    )
    blocks.append(Note(warning, "warning"))
    if supply.reduction > plan.limit:
        return [
            *blocks,
            Text(
                f"Beyond {percent(plan.limit, 0)} the parties agree on the "
                f"split{aside(clauses.AGREED_SPLIT)}."
            ),
        ]
    return [*blocks, *tier1_blocks(split_supply(supply, plan))]


def revisions(sent: EstimateInputs, now: EstimateInputs) -> int:
    """New remarks or a new Tier 1 split need a correction too, so they count as a figure."""
    totals = {estimate(replace(each, revisions=0)).figures for each in (sent, now)}
    reworded = estimate_blocks(sent) != estimate_blocks(replace(now, under_way=sent.under_way))
    return sent.revisions + (reworded and len(totals) == 1)


def estimate(estimated: EstimateInputs) -> Letter:
    supply = estimated.supply
    revised = Figure("revisions", "Revisions of the remarks or the split", Decimal(estimated.revisions))
    return letter(
        estimated.plan.name,
        f"{estimated.stage.capitalize()} estimate of water supply, {estimated.year}",
        f"{estimated.supplier} estimates that {mgd(supply.available)} will be available in {estimated.year}, "
        f"against projected purchases of {mgd(supply.projected)}{aside(clauses.SUPPLY, clauses.PROJECTION)}.",
        estimate_blocks(estimated),
        Figure("available", "Available supply", rounded(supply.available, 3), "mgd"),
        Figure("projected", "Projected purchases", rounded(supply.projected, 3), "mgd"),
        *([revised] if estimated.revisions else []),
    )


def beyond_the_table(plan: ShortagePlan, determined_on: date) -> Note:
    meet, agree = map(long_date, plan.deadlines(determined_on))
    return Note(
        f"The reduction is more than {percent(plan.limit, 0)}, where the Tier 1 table ends. The parties are "
        f"to meet by {meet}, and to agree on a split in writing by {agree}{aside(clauses.AGREED_SPLIT)}.",
        "warning",
    )


def multipliers_grid(bands: Multipliers) -> Grid:
    names = band_names(bands)
    rows = [Row((name.capitalize(), f"{b.times} × the rate")) for name, b in zip(names, bands, strict=True)]
    return Grid(("Use over the annual allocation", "Charge, on top of the ordinary bill"), tuple(rows))


def declaration_blocks(declared: DeclarationInputs) -> list[Block]:
    blocks: list[Block] = [supply_facts(declared.supply)]
    if declared.tier1:
        blocks += tier1_blocks(declared.tier1)
    else:
        blocks.append(beyond_the_table(declared.plan, declared.declared_on))
    if not declared.mandatory:
        effort = "Please make a good faith effort to keep within your budgets. Excess use is not charged."
        blocks += [Heading("Voluntary response", cite(clauses.VOLUNTARY)), Text(effort)]
    elif declared.multipliers:
        family = (
            "Each multiplier applies to the water within its band. Nothing is charged in a year in which the "
            f"wholesale customers together keep within their Tier 1 allocation{aside(clauses.GROUP)}."
        )
        blocks += [
            Heading("Excess use charges", cite(clauses.CHARGE)),
            multipliers_grid(declared.multipliers),
            Text(family),
        ]
    return blocks


def declaration(declared: DeclarationInputs) -> Letter:
    summary = (
        f"On {long_date(declared.declared_on)}, by {declared.resolution}, {declared.supplier} "
        f"{declared.occasion} the water shortage emergency for {declared.year}. "
        f"{'Mandatory' if declared.mandatory else 'Voluntary'} rationing applies from {declared.starts.name}."
    )
    summary += " The budgets of earlier months stay as they were." if declared.occasion == "changed" else ""
    split = [rounded(declared.tier1.wholesale, 3)] if declared.tier1 else []
    return letter(
        declared.plan.name,
        f"Water shortage emergency {declared.occasion}, {declared.year}",
        " ".join([summary, *declared.moved.moves]),
        declaration_blocks(declared),
        *(Figure("wholesale", "Wholesale allocation", figure, "mgd") for figure in split),
        *declared.moved.figures("First"),
    )


def ending(ended: EndingInputs) -> Letter:
    bank = (
        "Credits left in the water bank after that month are set to zero, and earn no "
        f"payment{aside(clauses.CREDITS)}. "
        "Excess use up to that month is still reconciled after the supply year "
        f"ends{aside(clauses.RECONCILIATION)}."
    )
    summary = (
        f"On {long_date(ended.ended_on)}, by {ended.resolution}, {ended.supplier} ended the water shortage "
        f"emergency{aside(clauses.DECLARATION)}."
    )
    return letter(
        ended.plan,
        "End of the water shortage emergency",
        " ".join([summary, *ended.moved.moves]),
        [Note(f"No allocation applies after {ended.last_month.name}.", "good"), Text(bank)],
        *ended.moved.figures("Last"),
    )


def ended_note(ended: EndingInputs) -> Note:
    said = (
        f"The shortage was ended on {long_date(ended.ended_on)}, by {ended.resolution}. No allocation "
        f"applies after {ended.last_month.name}, and credits left in the bank are then set to "
        f"zero{aside(clauses.CREDITS)}."
    )
    return Note(" ".join([said, *ended.moved.moves]), "good")
