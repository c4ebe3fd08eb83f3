"""The reset of an original customer's quantity (§3.07.D), and the notice that proposes it."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import count, islice

from agencies.core.quantities.figures import mgd, number, percent, rounded
from agencies.core.quantities.periods import Year
from agencies.core.quantities.working import Working, WorkingStep


def base_years(before: Year, droughts: Collection[Year], how_many: int) -> list[Year]:
    """Returns the latest non-drought years, in order."""
    earlier = (before - back for back in count(1))
    return sorted(islice((year for year in earlier if year not in droughts), how_many))


@dataclass(frozen=True)
class ResetProposal:
    """`purchases` is each base year with the mgd bought in it."""

    name: str
    year: Year
    present: Fraction
    purchases: tuple[tuple[Year, Fraction], ...]
    share: Fraction
    clause: str
    review_ends: date

    @property
    def average(self) -> Fraction:
        return sum((flow for _, flow in self.purchases), Fraction()) / len(self.purchases)

    @property
    def quantity(self) -> Decimal:
        """Returns the new quantity to three places, as Attachment E writes it."""
        return rounded(self.average * self.share, 3)

    @property
    def working(self) -> Working:
        flows = " + ".join(number(flow, 4) for _, flow in self.purchases)
        average = f"{number(self.average, 4)} mgd"
        return (
            *(
                WorkingStep(str(year), "Purchases in a non-drought year", mgd(flow))
                for year, flow in self.purchases
            ),
            WorkingStep("Average", f"({flows}) ÷ {len(self.purchases)}", average, self.clause),
            WorkingStep(
                "New quantity", f"{percent(self.share)} × {average}", mgd(self.quantity), self.clause
            ),
        )
