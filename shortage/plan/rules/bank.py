"""What a water bank account should hold, month by month (§3.2, §3.2.1, §3.3)."""

from dataclasses import dataclass
from fractions import Fraction

from agencies.core.quantities.figures import ccf, in_unit, percent, rounded
from agencies.core.quantities.periods import Month
from agencies.core.quantities.recording import money_rule
from agencies.core.quantities.style import cite
from agencies.core.quantities.working import Working, WorkingStep
from shortage.plan import clauses
from shortage.plan.rules.accounts import NOTHING, PartyYear, Regime
from shortage.plan.rules.budgets import exact_ccf


@dataclass(frozen=True)
class BankPosting:
    """A month's credit, or below zero its debit. `balance` includes the transfers up to the month's end."""

    budget: Fraction
    use: Fraction
    volume: Fraction
    balance: Fraction
    ceiling: Fraction | None

    @property
    def withheld(self) -> Fraction:
        return self.budget - self.use - self.volume

    @property
    def working(self) -> Working:
        saved = self.budget - self.use
        label, clause = (
            ("Unused budget", cite(clauses.CREDITS))
            if saved >= 0
            else ("Use over budget", cite(clauses.DEBITS))
        )
        steps = [WorkingStep(label, f"{in_unit(self.budget)} − {in_unit(self.use)}", ccf(saved, 2), clause)]
        if self.withheld:
            why = f"ceiling of {percent(self.ceiling)} of the allocation" if self.ceiling else "suspension"
            steps.append(WorkingStep("Not credited", why, ccf(self.withheld, 2), cite(clauses.BANK_LIMIT)))
        return (
            *steps,
            WorkingStep(
                "Balance", "with transfers to the month's end", ccf(self.balance, 2), cite(clauses.ACCOUNTS)
            ),
        )


@dataclass(frozen=True)
class BankYear:
    """`closing` is the balance after the months that are known."""

    postings: dict[Month, BankPosting]
    closing: Fraction

    @property
    def cleared(self) -> Fraction:
        """A debit goes to the reconciliation, and does not follow the account into the next year."""
        return max(NOTHING, -self.closing)

    @property
    def carried(self) -> Fraction:
        return max(NOTHING, self.closing)


@money_rule(
    "water-bank",
    lambda bank: [(f"Balance, {month.name}", each.balance) for month, each in bank.postings.items()],
    write=exact_ccf,
)
def post_year(account: PartyYear, regime: Regime) -> BankYear:
    """A limit holds back only what would raise a credit balance: a saving always pays off a debit."""
    balance, postings = account.carried, {}
    for month, budget in sorted(account.before_banked.items()):
        balance += account.banked.get(month, 0)
        if month not in account.use:
            continue
        use, ceiling = Fraction(rounded(account.use[month])), regime[month].ceiling
        volume = budget - use
        if ceiling is not None:
            room = Fraction(rounded(ceiling * account.annual[month])) - balance
            volume = min(volume, max(NOTHING, room))
        balance += volume
        postings[month] = BankPosting(budget, use, volume, balance, ceiling)
    return BankYear(postings, balance)
