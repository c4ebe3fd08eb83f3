"""One party's supply year and what is in force in each month of it. Volumes are CCF."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

from agencies.core.quantities.periods import Month
from shortage.plan.rules.budgets import MonthKey, Monthly, total
from shortage.plan.rules.multipliers import Multipliers

SUPPLIER = ""
NOTHING = Fraction()


@dataclass(frozen=True)
class Rationing:
    """What is in force in a month.

    `ceiling` is the most that a bank may accumulate, as a share of the annual allocation; a suspension is
    a ceiling of zero. `rate` is the wholesale rate in dollars per CCF, where one is on record.
    Where the customers do not all pay the same, `own_rates` has the rate of each in its place.
    """

    mandatory: bool
    multipliers: Multipliers = ()
    ceiling: Fraction | None = None
    rate: Fraction | None = None
    own_rates: tuple[tuple[str, Fraction | None], ...] = ()

    def rate_of(self, party: str) -> Fraction | None:
        return dict(self.own_rates).get(party, self.rate)

    @property
    def is_priced(self) -> bool:
        return all(rate is not None for _, rate in self.own_rates or (("", self.rate),))


Regime = Mapping[MonthKey, Rationing]


@dataclass(frozen=True)
class PartyYear:
    """One party's supply year. `scheduled` and `annual` have every rationed month; `use` has those known.

    `moved` and `banked` are net transfers in, of allocation and of banked water.
    """

    party: str
    scheduled: Monthly
    annual: Monthly
    use: Monthly = field(default_factory=dict)
    moved: Monthly = field(default_factory=dict)
    banked: Monthly = field(default_factory=dict)
    carried: Fraction = NOTHING

    @cached_property
    def before_banked(self) -> Monthly:
        """Returns the budgets that the bank measures use against: banked transfers have
        entries of their own.
        """
        return {month: budget + self.moved.get(month, 0) for month, budget in self.scheduled.items()}

    @cached_property
    def budgets(self) -> Monthly:
        """Returns the budgets, adjusted for transfers of both kinds (§2.4)."""
        return {month: budget + self.banked.get(month, 0) for month, budget in self.before_banked.items()}

    @cached_property
    def allocation(self) -> Fraction:
        """Returns what the year's purchases are settled against (§4.3)."""
        return total(self.budgets) + self.carried

    @property
    def missing(self) -> list[Month]:
        return [month for month in self.scheduled if month not in self.use]

    def monthly_excess(self, month: Month) -> Fraction:
        """Giving banked water away is no excess: it was saved in earlier months."""
        return max(NOTHING, self.use[month] - max(self.budgets[month], self.before_banked[month]))

    def cumulative_excess(self, through: Month) -> Fraction:
        over = sum(used - self.budgets[month] for month, used in self.use.items() if month <= through)
        return max(NOTHING, over - self.carried)
