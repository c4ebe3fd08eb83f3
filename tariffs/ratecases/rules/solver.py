"""The smallest increase in chosen rates that meets a revenue target on real usage."""

from collections.abc import Collection
from decimal import Decimal
from fractions import Fraction
from functools import cache

from agencies.core.errors import Refused
from agencies.core.quantities.figures import dollars, rounded
from agencies.core.quantities.working import WorkingStep
from tariffs.bulk import ClassTotals
from tariffs.engine import Schedule, scaled, write_schedule
from tariffs.ratecases.rules.findings import BeforeAndAfter, Solution
from tariffs.ratecases.rules.history import BillingFile, Progress

# In hundredths of a percent.
LOWEST, HIGHEST = -100_00, 1000_00
ROUNDS = (HIGHEST - LOWEST).bit_length() + 3


def solve(
    schedule: Schedule,
    history: BillingFile,
    charges: Collection[str],
    *,
    target: Decimal | None = None,
    increase: Decimal = Decimal(0),
    sales_change: Decimal = Decimal(0),
    progress: Progress = lambda done: None,
) -> Solution:
    """Finds rates that raise `target` or, without one, `increase` percent more than the schedule does now.

    Rates and bills are rounded as they will be billed, so revenue rises in steps, and is found by bisection.
    """
    blocks = []
    for block, read in history.blocks(schedule):
        blocks.append(block)
        progress(read / 4)

    def rates(points: int) -> Schedule:
        return scaled(schedule, Fraction(points, 100), charges)

    @cache
    def revenue(points: int) -> Decimal:
        tally, trial = ClassTotals(), rates(points)
        for block in blocks:
            tally.add(history.rate(trial, block, sales_change))
        tally.check(history.name)
        progress(Fraction(1, 4) + Fraction(3 * revenue.cache_info().currsize, 4 * ROUNDS))
        return history.weighed(tally.total.revenue)

    now = revenue(0)
    goal = rounded(Fraction(now) * (1 + Fraction(increase) / 100)) if target is None else target
    low, high = (0, HIGHEST) if goal > now else (LOWEST, 0)
    if revenue(high) <= revenue(low):
        raise Refused("Raising those rates brings in no more from these bills. Choose other charges.")
    if revenue(high) < goal:
        raise Refused(
            f"Even {HIGHEST // 100:,}% more on those rates brings in only {dollars(revenue(high))}, short of "
            f"{dollars(goal)}. Choose more charges, or check how the history is scaled to a year."
        )
    if revenue(low) >= goal:
        raise Refused(
            f"The other charges alone bring in {dollars(revenue(low))}, which meets {dollars(goal)}."
        )
    while high - low > 1 and goal != now:
        middle = (low + high) // 2
        low, high = (low, middle) if revenue(middle) >= goal else (middle, high)
    percent, raised = Decimal(high).scaleb(-2), revenue(high)
    sales = f", with sales changed by {sales_change:+f}%" if sales_change else ""
    working = [
        WorkingStep(
            "Revenue at the present rates", f"every bill priced{sales}, × {history.weight:,f}", dollars(now)
        ),
        WorkingStep(
            "Target", "as entered" if target is not None else f"{dollars(now)} {increase:+f}%", dollars(goal)
        ),
        WorkingStep(f"Revenue at {percent:+f}%", "each rate rounded as it is billed", dollars(raised)),
    ]
    if goal != now:
        less = f"Revenue at {Decimal(low).scaleb(-2):+f}%"
        working.append(WorkingStep(less, "the next step down misses the target", dollars(revenue(low))))
    return Solution(percent, goal, BeforeAndAfter(now, raised), write_schedule(rates(high)), tuple(working))
