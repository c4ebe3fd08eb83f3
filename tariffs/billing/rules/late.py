"""Late charges. They are simple: one is never charged on another."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import cache

from agencies.core.quantities.figures import dollars, figure, rounded
from agencies.core.quantities.periods import DAY, long_date
from agencies.core.quantities.recording import money_rule
from agencies.core.quantities.working import Working, WorkingStep
from tariffs.billing.rules.lines import NO_MONEY
from tariffs.billing.rules.settlement import Receivable

PERIOD = timedelta(30)


@dataclass(frozen=True)
class WaivedPeriods:
    reference: str
    first: date
    last: date
    reason: str


@dataclass(frozen=True)
class LateTerms:
    """`billed` has the percentage of each period that has been invoiced, which it keeps.

    `late_parts` has the late charges that each invoice carries.
    """

    percent: Decimal
    begins: date
    billed: Mapping[tuple[str, date], Decimal]
    late_parts: Mapping[str, Decimal]
    waivers: Sequence[WaivedPeriods] = ()


@dataclass(frozen=True)
class LatePeriod:
    """`waived` is the reason, if it is."""

    reference: str
    starts: date
    unpaid: Decimal
    percent: Decimal
    full: Decimal
    waived: str = ""

    @property
    def charge(self) -> Decimal:
        return NO_MONEY if self.waived else self.full

    @property
    def working(self) -> Working:
        how = f"{dollars(self.unpaid)} unpaid on {long_date(self.starts - DAY)} × {figure(self.percent, 6)}%"
        step = WorkingStep(f"30 days from {long_date(self.starts)}", how, dollars(self.full))
        return (step, WorkingStep("Waived", self.waived, dollars(-self.full))) if self.waived else (step,)


@money_rule("late-charge", lambda charge: [("Late charge", charge)])
def late_charge(unpaid: Decimal, percent: Decimal) -> Decimal:
    return rounded(Fraction(unpaid) * Fraction(percent) / 100)


def next_period(due: date, day: date) -> date:
    """Returns the first day, from that one on, on which one of an invoice's periods starts."""
    first = due + DAY
    return first + PERIOD * max(0, -((first - day) // PERIOD))


def late_periods(account: Receivable, terms: LateTerms, on: date) -> Iterator[LatePeriod]:
    """A period starts the day after the due date, and every 30 days from then.

    Money that is paid toward an invoice settles its own late charges last.
    """
    unpaid = cache(account.unpaid)
    reopened = max((each.received for each in account.receipts if each.amount < 0), default=date.min)
    reopened = max([reopened, *(bill.withdrawn for bill in account.bills if bill.withdrawn)])
    for bill in account.bills:
        starts, late_part = bill.due + DAY, max(terms.late_parts.get(bill.number, NO_MONEY), NO_MONEY)
        while starts <= on and bill.in_force(on):
            left = unpaid(starts - DAY).get(bill, NO_MONEY) - late_part
            if left <= 0 and starts > reopened:
                break
            usual = terms.percent if starts >= terms.begins else NO_MONEY
            if left > 0 and (percent := terms.billed.get((bill.number, starts), usual)):
                own = (w for w in terms.waivers if w.reference == bill.number and w.first <= starts <= w.last)
                waived = next((waiver.reason for waiver in own), "")
                yield LatePeriod(bill.number, starts, left, percent, late_charge(left, percent), waived)
            starts += PERIOD
