"""Transfers of allocation (§2.5) and of banked water (§3.4, §3.4.1)."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from agencies.core.errors import Refused
from agencies.core.quantities.figures import apportion, at_most, ccf
from agencies.core.quantities.periods import Month, long_date
from agencies.core.quantities.recording import money_rule
from agencies.core.quantities.style import aside, cite
from shortage.plan import clauses
from shortage.plan.rules.accounts import NOTHING
from shortage.plan.rules.budgets import Monthly, spread, total


@dataclass(frozen=True)
class Holdings:
    """What a party has, and what it has promised in transfers that have not yet taken effect."""

    balance: Fraction
    budgets_left: Monthly
    promised_banked: Fraction = NOTHING
    promised_allocation: Fraction = NOTHING

    @property
    def banked(self) -> Fraction:
        """Only credits already posted count; water on its way in does not."""
        return max(NOTHING, self.balance - self.promised_banked)

    @property
    def debit(self) -> Fraction:
        return max(NOTHING, -self.balance)

    @property
    def allocation(self) -> Fraction:
        """A debit is allocation that was used early, so it cannot be given away as well."""
        return max(NOTHING, total(self.budgets_left) - self.debit - self.promised_allocation)


def check_cover(name: str, volume: Fraction, holdings: Holdings, *, banked: bool) -> None:
    if banked:
        free, promised, clause = holdings.banked, holdings.promised_banked, cite(clauses.OVERDRAFT)
        held = f"its bank holds {ccf(holdings.balance, 2)}"
    else:
        free, promised, clause = (
            holdings.allocation,
            holdings.promised_allocation,
            cite(clauses.ALLOCATION_TRANSFER),
        )
        held = f"its remaining budgets come to {ccf(total(holdings.budgets_left), 2)}"
        held += f", its bank is {ccf(holdings.debit, 2)} in debit" if holdings.debit else ""
    if volume > free:
        held += f", and {ccf(promised, 2)} is promised in pending transfers" if promised else ""
        raise Refused(
            f"{name} can transfer at most {ccf(at_most(free), 2)}, not "
            f"{ccf(volume, 2)}: {held}{aside(clause)}."
        )


def months_moved(volume: Fraction, budgets_left: Monthly) -> dict[Month, Fraction]:
    """Allocation leaves the giver's remaining months in proportion, and arrives in the same months."""
    return spread(volume, {month: max(NOTHING, budget) for month, budget in budgets_left.items()})


def within_budgets(
    scheduled: Mapping[str, Monthly], transfers: Iterable[tuple[str, str, Monthly]]
) -> list[dict[Month, Fraction]]:
    """What each transfer of allocation (giver, receiver, months) moves, taken in the order of taking effect.

    After a deeper cut a giver hands over no more than its budget, and nothing moves before the first month.
    """
    budgets, moved = {party: dict(months) for party, months in scheduled.items()}, []
    for giver, receiver, agreed in transfers:
        months = {month: volume for month, volume in agreed.items() if month >= min(budgets[giver])}
        for month in months.keys() & budgets[giver].keys():
            months[month] = min(months[month], budgets[giver][month])
            budgets[giver][month] -= months[month]
            budgets[receiver][month] += months[month]
        moved.append(months)
    return moved


def check_costs(amount: Decimal, today: date, due: date) -> None:
    if today > due:
        raise Refused(
            f"Notice of extraordinary costs was due by {long_date(due)}{aside(clauses.BANK_TRANSFER)}."
        )
    if amount <= 0:
        raise Refused(f"Extraordinary costs must be more than zero, not {amount}.")


@money_rule(
    "transfer-costs", lambda halves: zip(("The giver's half", "The receiver's half"), halves, strict=True)
)
def split_costs(amount: Decimal) -> tuple[Decimal, Decimal]:
    """Returns the giver's half, which takes an odd cent, and the receiver's."""
    halves = apportion(amount, {"giver": 1, "receiver": 1})
    return halves["giver"], halves["receiver"]
