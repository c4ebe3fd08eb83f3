"""What still stands of a line once its corrections and credits are counted."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from tariffs.billing.rules.lines import NO_MONEY, total


@dataclass(frozen=True)
class LineEvent:
    """One amount in a line's history. `line` shows it on an invoice or, for a credit, earned it."""

    sort: Literal["billed", "waiting", "credit"]
    description: str
    amount: Decimal
    line: int | None = None
    is_correction: bool = False


@dataclass(frozen=True)
class LineHistory:
    """The billed events come first, and corrections after what they correct. Withdrawn invoices have none."""

    events: tuple[LineEvent, ...]

    @property
    def stands(self) -> Decimal:
        return total(event.amount for event in self.events)

    def credited(self, line: int | None = None) -> Decimal:
        return -total(e.amount for e in self.events if e.sort == "credit" and line in (None, e.line))

    def most_credit(self, line: int) -> Decimal:
        """A correction that gave money back charges nothing. A line such as an incentive can be doubled."""
        own = next((event for event in self.events if event.sort == "billed" and event.line == line), None)
        if not own or (own.amount < 0 and own.is_correction):
            return NO_MONEY
        left = abs(own.amount) - self.credited(line)
        is_payout = self.events[0].amount < 0 and not self.events[0].is_correction
        return max(NO_MONEY, left if is_payout else min(left, self.stands))

    def given_back(self, amount: Decimal) -> LineEvent | None:
        """Finds a correction or credit of just this amount, which may be for the same error."""
        return next((event for event in self.events[1:] if event.amount == -amount), None)
