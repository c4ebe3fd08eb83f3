"""Which recurring charges a customer owes for a month."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal

from agencies.core.errors import Missing
from agencies.core.quantities.figures import dollars
from agencies.core.quantities.periods import Month
from agencies.core.quantities.recording import money_rule
from agencies.core.quantities.working import WorkingStep
from agencies.rules.prices import OwedItem, owed_amounts


@dataclass(frozen=True)
class MonthlyCharge:
    """It is for every customer if `agency` is None, and due once if it has no `size`."""

    description: str
    amount: Decimal
    first: Month
    last: Month | None = None
    agency: int | None = None
    size: str = ""

    @property
    def name(self) -> tuple[str, str]:
        return " ".join(self.description.casefold().split()), self.size


@dataclass(frozen=True)
class SizedMeter:
    key: int
    code: str
    size: str


def in_force(charges: Iterable[MonthlyCharge], agency: int, month: Month) -> list[MonthlyCharge]:
    """A later row replaces an earlier one of its name for good. The agency's own row comes first."""
    begun = sorted((each for each in charges if each.first <= month), key=lambda each: each.first)
    latest = {(each.agency, each.name): each for each in begun if each.agency in (None, agency)}
    running = [each for each in latest.values() if month <= (each.last or month)]
    named = {each.name: each for each in sorted(running, key=lambda each: each.agency is not None)}
    return [named[name] for name in sorted(named)]


@money_rule("recurring-charges", owed_amounts)
def owed(charges: Sequence[MonthlyCharge], meters: Sequence[SizedMeter], month: Month) -> Iterator[OwedItem]:
    """`charges` are those in force, and `meters` those in service."""
    sizes = {charge.size for charge in charges} - {""}
    if unpriced := [meter for meter in meters if sizes and meter.size not in sizes]:
        raise Missing(*(_unpriced(meter, month) for meter in unpriced))
    for meter in (*meters, None):
        for charge in charges:
            if charge.amount and (charge.size == meter.size != "" if meter else not charge.size):
                each = f"for a meter of size {charge.size}" if meter else "for the customer"
                step = WorkingStep(
                    "Charge", f"each month {each}, from {charge.first.name}", dollars(charge.amount)
                )
                key = f"recurring:{meter.key if meter else ''}:{charge.name[0]}"
                description = charge.description + (f", connection {meter.code}" if meter else "")
                yield OwedItem(key, description, charge.amount, "fixed", working=(step,))


def _unpriced(meter: SizedMeter, month: Month) -> str:
    if not meter.size:
        return f"Connection {meter.code} has no meter size, and {month.name} has charges by size. Enter it."
    return (
        f"No recurring charge is set for size {meter.size}, that of connection {meter.code}, in "
        f"{month.name}. Add one, of 0 if nothing is due."
    )
