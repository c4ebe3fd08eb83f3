"""What an impact study and the solver find. A job stores these, so a field that is added needs a default."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from agencies.core.quantities.working import Working

# A change in a customer's bills, in percent, falls in the first band whose limit it does not pass.
BAND_LIMITS = (-10, -5, 0, 5, 10, 15, 20)


@dataclass(frozen=True)
class BeforeAndAfter:
    """Dollars at the current and at the proposed rates."""

    current: Decimal
    proposed: Decimal

    @property
    def change(self) -> Decimal:
        return self.proposed - self.current

    @property
    def share(self) -> Fraction | None:
        return Fraction(self.change) / abs(Fraction(self.current)) if self.current else None


@dataclass(frozen=True)
class TypicalCustomer:
    """A month's use and bill. `described` gives the other answers with which it was priced."""

    label: str
    usage: Decimal
    bill: BeforeAndAfter
    described: str


@dataclass(frozen=True)
class ClassImpact:
    """A customer class, or all of them. `bands` counts customers by BAND_LIMITS, leaving out the `same`."""

    label: str
    bills: int
    usage: Decimal
    revenue: BeforeAndAfter
    components: dict[str, BeforeAndAfter]
    less: int
    same: int
    more: int
    bands: tuple[int, ...]
    percentiles: tuple[TypicalCustomer, ...] = ()

    @property
    def customers(self) -> int:
        return self.less + self.same + self.more


@dataclass(frozen=True)
class Affordability:
    """How many of one class's customers pay more in a year than `limit` percent of `income`."""

    group: ClassImpact
    income: Decimal
    limit: Decimal
    over_now: int
    over_proposed: int

    def share(self, monthly: Decimal) -> Fraction:
        return Fraction(monthly) * 12 / Fraction(self.income)


@dataclass(frozen=True)
class Drought:
    """Revenue when everyone uses `cut` percent less, without and with the surcharge of `stage`."""

    cut: Decimal
    revenue: BeforeAndAfter
    stage: str = ""
    surcharged: Decimal | None = None


@dataclass(frozen=True)
class Impact:
    """Revenue and usage are the file's times `weight`. Unless `by_account`, each bill is a customer."""

    classes: tuple[ClassImpact, ...]
    total: ClassImpact
    by_account: bool
    weight: Decimal
    affordability: Affordability | None = None
    drought: Drought | None = None
    notes: tuple[str, ...] = ()
    # With a price elasticity: the percent by which sales change, and the revenue then.
    response: tuple[Decimal, Decimal] | None = None

    @property
    def groups(self) -> tuple[ClassImpact, ...]:
        """Returns the rows of a table by class. A lone class would only repeat the total."""
        return (*self.classes, self.total) if len(self.classes) > 1 else (self.total,)


@dataclass(frozen=True)
class Solution:
    """`rates` is the scaled schedule's CSV."""

    percent: Decimal
    target: Decimal
    revenue: BeforeAndAfter
    rates: str
    working: Working
