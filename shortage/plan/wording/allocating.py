"""A customer's allocation, with its default schedule and as finally issued."""

from dataclasses import dataclass
from datetime import date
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
    in_unit,
    mgd,
    percent,
    rounded,
    unit_figure,
    unit_name,
)
from agencies.core.quantities.periods import Month, Year, long_date, name_months
from agencies.core.quantities.style import aside, cite
from agencies.core.quantities.working import Working
from shortage.plan import clauses
from shortage.plan.rules.budgets import Monthly, total
from shortage.plan.rules.tier2 import AllocationBasis, written
from shortage.plan.wording.declaring import letter

BUDGET_DROPPED = (
    "The budgets that you submitted were for an allocation that has since changed, and no longer apply."
)


@dataclass(frozen=True)
class AllocationInputs:
    """`budgets` has the rationed months; `annual_mgd` is the allocation as a whole year's average.

    `waived` is the minimum purchase quantity that this falls below, and `revised_from` the month of a change.
    """

    plan: str
    year: Year
    share: Decimal
    authority: str
    base_year: Year | None
    budgets: Monthly
    annual_mgd: Fraction
    working: Working
    budget_due: date
    own: bool = False
    waived: Fraction | None = None
    revised_from: Month | None = None
    budget_dropped: bool = False
    basis: AllocationBasis | None = None

    @property
    def figure(self) -> Figure:
        return Figure("allocation", "Allocation", rounded(total(self.budgets)), "CCF")


def short(month: Month) -> str:
    return f"{month.first:%b}"


def allocation_blocks(allotted: AllocationInputs, schedule: str) -> list[Block]:
    budgets, whole = allotted.budgets, total(allotted.budgets)
    rows = [Row((m.name, in_unit(v), percent(v / whole) if whole else "")) for m, v in budgets.items()]
    bars = Series("Budget", tuple(unit_figure(volume) for volume in budgets.values()))
    return [
        Facts(
            (
                Fact("Your allocation", ccf(whole, 2), name_months(budgets), allotted.working),
                Fact("As an annual average", mgd(allotted.annual_mgd)),
                Fact("Your share", written(allotted.share), allotted.authority),
            )
        ),
        Heading(schedule, cite(clauses.BUDGETS)),
        Chart("Monthly budgets", unit_name(), tuple(map(short, budgets)), (bars,), f"{ccf(whole)} in all."),
        Grid(
            ("Month", f"Budget, {unit_name()}", "Of the total"),
            (*rows, Row(("Total", in_unit(whole), ""), total=True)),
        ),
        Steps(allotted.working, "How the allocation is worked out"),
    ]


def proposed(allotted: AllocationInputs) -> Letter:
    pattern = f"your purchases in {allotted.base_year}" if allotted.base_year else "the days of each month"
    choice = (
        f"The default schedule follows {pattern}. You may enter your own monthly budgets, with the same "
        f"total, in the portal until {long_date(allotted.budget_due)}; otherwise the default applies."
    )
    choice = f"{BUDGET_DROPPED} {choice}" if allotted.budget_dropped else choice
    return letter(
        allotted.plan,
        f"Shortage allocation and default schedule, {allotted.year}",
        f"Your Tier 2 allocation for {allotted.year} is {ccf(total(allotted.budgets), 2)}. {choice}",
        allocation_blocks(allotted, "Default schedule"),
        allotted.figure,
    )


def final(allotted: AllocationInputs) -> Letter:
    state = "Revised" if allotted.revised_from else "Final"
    summary = f"Your {state.lower()} allocation for {allotted.year} is {ccf(total(allotted.budgets), 2)}."
    summary += f" The budgets change from {allotted.revised_from.name}." if allotted.revised_from else ""
    source = "the schedule that you submitted" if allotted.own else "the default schedule"
    blocks: list[Block] = [
        Text(
            f"The budgets follow {source}, before any transfers. What you leave unused in a month is "
            "credited to your water bank account, and what you use above the budget is "
            f"debited{aside(clauses.CREDITS, clauses.DEBITS)}."
        )
    ]
    if allotted.waived is not None:
        below = f"The allocation is below your minimum purchase quantity of {mgd(allotted.waived)}"
        blocks.append(Note(f"{below}, which is waived for {allotted.year}{aside(clauses.WAIVER)}."))
    blocks += allocation_blocks(allotted, "Monthly budgets")
    return letter(
        allotted.plan, f"{state} shortage allocation, {allotted.year}", summary, blocks, allotted.figure
    )
