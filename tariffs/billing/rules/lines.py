"""Invoice lines, and the corrections that bring a month already billed up to today's records."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction

from agencies.core.quantities.figures import dollars, figure, price, rounded
from agencies.core.quantities.periods import Month
from agencies.core.quantities.working import Working, WorkingStep
from agencies.rules.prices import QUANTITY_PLACES, OwedItem, short

# Each kind of line can have its own account in the ledger.
KINDS = {
    "water": "Water",
    "installment": "Installments",
    "incentive": "Incentives",
    "imputed-sales": "Imputed sales",
    "excess-use": "Excess use charges",
    "transfer-costs": "Transfer costs",
    "surcharge": "Surcharges",
    "adjustment": "Adjustments",
    "fixed": "Fixed charges",
    "pumping": "Pumping",
    "late": "Late charges",
}
NO_MONEY = Decimal("0.00")


@dataclass(frozen=True)
class BilledLine:
    """An item as billed. It is for the `month` of its water or installment, or for a one-off `charge`."""

    key: str
    description: str
    amount: Decimal
    kind: str
    quantity: Decimal | None = None
    unit: str = ""
    rate: Decimal | None = None
    working: Working = ()
    month: Month | None = None
    charge: int | None = None
    is_correction: bool = False

    @property
    def title(self) -> str:
        if self.is_correction and self.month:
            return f"Correction for {self.month.name}: {self.description}"
        return self.description


def total(amounts: Iterable[Decimal]) -> Decimal:
    return sum(amounts, NO_MONEY)


def as_lines(items: Iterable[OwedItem], month: Month) -> list[BilledLine]:
    lines = [
        BilledLine(
            item.key,
            item.description,
            rounded(item.amount),
            item.kind,
            None if item.quantity is None else short(item.quantity),
            item.unit,
            item.rate,
            item.working,
            month,
        )
        for item in items
    ]
    if len({line.key for line in lines}) < len(lines):
        raise ValueError(f"two lines for {month} have the same key")
    return lines


def corrections(owed: Iterable[BilledLine], billed: Mapping[str, list[BilledLine]]) -> list[BilledLine]:
    """Returns the differences between what one month comes to now and its lines so far, which
    are given by key.
    """
    now = {line.key: line for line in owed}
    for key, (first, *_) in billed.items():
        if key not in now:
            gone = (WorkingStep("Today's records", "no longer have this line", dollars(0)),)
            now[key] = replace(first, amount=NO_MONEY, quantity=None, working=gone)
    pairs = ((line, billed.get(key, [])) for key, line in now.items())
    return [_difference(line, old) for line, old in pairs if line.amount != total(one.amount for one in old)]


def taken_back(billed: Mapping[str, list[BilledLine]]) -> list[BilledLine]:
    """Reverses the corrections of a month whose invoice was withdrawn, since it is billed whole again."""
    found = []
    for lines in billed.values():
        if amount := -total(line.amount for line in lines):
            how = f"this invoice bills the whole month, so corrections of {dollars(-amount)} are reversed"
            working = (WorkingStep("Withdrawn invoice", how, dollars(amount)),)
            quantity = short(-total(line.quantity or NO_MONEY for line in lines)) or None
            found.append(
                replace(
                    lines[0], amount=amount, quantity=quantity, rate=None, working=working, is_correction=True
                )
            )
    return found


def _difference(line: BilledLine, billed: list[BilledLine]) -> BilledLine:
    before = total(old.amount for old in billed)
    amount = line.amount - before
    quantity = short((line.quantity or 0) - total(old.quantity or NO_MONEY for old in billed))
    how = f"{dollars(line.amount)} now − {dollars(before)} billed before"
    return replace(
        line,
        amount=amount,
        quantity=quantity or None,
        rate=line.rate if _explains(quantity, line.rate, amount) else None,
        working=(
            *line.working,
            *_changes(line, billed, quantity),
            WorkingStep("Credit" if amount < 0 else "Further charge", how, dollars(amount)),
        ),
        is_correction=True,
    )


def _changes(line: BilledLine, billed: list[BilledLine], quantity: Decimal) -> Iterator[WorkingStep]:
    """Returns what is different: the quantity, the rate or both.

    A correction of the rate keeps none to compare.
    """
    if quantity:
        now, unit = line.quantity or Decimal(), line.unit
        how = f"{figure(now)} {unit} now − {figure(now - quantity)} {unit} billed before"
        yield WorkingStep("Change in quantity", how, f"{figure(quantity).replace('-', '−')} {unit}")
    if billed and (before := billed[-1].rate) is not None and line.rate is not None and line.rate != before:
        yield WorkingStep("Change in rate", f"billed at {price(before)}", price(line.rate))


def _explains(quantity: Decimal, rate: Decimal | None, amount: Decimal) -> bool:
    """Whether quantity × rate is the amount, but for rounding. It is not where the rate was corrected."""
    if not quantity or rate is None:
        return False
    slack = Fraction(1, 100) + abs(Fraction(rate)) / 10**QUANTITY_PLACES
    return abs(Fraction(quantity * rate - amount)) <= slack
