"""What is owed for water, and its price at a dated rate."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from agencies.core.errors import Missing
from agencies.core.quantities.figures import Exact, dollars, price, rounded
from agencies.core.quantities.periods import DAY, Month, long_date
from agencies.core.quantities.recording import Amounts, money_rule
from agencies.core.quantities.units import UNITS, Units
from agencies.core.quantities.working import Working, WorkingStep
from agencies.rules.purchases import UnitRate

QUANTITY_PLACES = 3


@dataclass(frozen=True)
class OwedItem:
    """What a source says is owed. `key` names it within its agency and month, and must not change."""

    key: str
    description: str
    amount: Exact
    kind: str = "water"
    quantity: Exact | None = None
    unit: str = ""
    rate: Decimal | None = None
    working: Working = ()


@dataclass(frozen=True)
class DeliveredWater:
    """One delivery. `meter` is empty for an agency's total, and `treated` is None where it is not known."""

    key: str
    program: str
    is_purchase: bool
    meter: str
    volume: Decimal
    unit: str
    program_code: str = ""
    treated: bool | None = None

    @property
    def description(self) -> str:
        return f"{self.program}, connection {self.meter}" if self.meter else self.program


def short(quantity: Exact, places: int = QUANTITY_PLACES) -> Decimal:
    """Rounded for the invoice, with no trailing zeros."""
    return Decimal(f"{rounded(quantity, places).normalize():f}")


def spans(month: Month, rates: Sequence[UnitRate]) -> list[tuple[date, date, UnitRate]]:
    """The first and last day of each rate in the month."""
    starts = {max(rate.effective, month.first): rate for rate in sorted(rates, key=lambda r: r.effective)}
    firsts = [day for day in starts if day in month]
    if month.first not in firsts:
        raise Missing(f"No wholesale rate is in force on {long_date(month.first)}.")
    lasts = [day - DAY for day in firsts[1:]] + [month.last]
    return [(first, last, starts[first]) for first, last in zip(firsts, lasts, strict=True)]


def owed_amounts(items: Iterable[OwedItem]) -> Amounts:
    return [(item.description, item.amount) for item in items]


@money_rule("water-price", owed_amounts)
def price_water(
    month: Month, water: DeliveredWater, rates: Sequence[UnitRate], units: Units
) -> Iterator[OwedItem]:
    """Where the rate changed within the month, the water is shared between the rates by days."""
    entered = f"{water.volume:,f} {UNITS[water.unit]}"
    delivered = WorkingStep("Delivered", f"as recorded for {month.name}", entered)
    if not water.is_purchase:
        free = WorkingStep("Charge", "the program does not count as a purchase", dollars(0))
        yield OwedItem(
            water.key, water.description, 0, "water", water.volume, UNITS[water.unit], None, (delivered, free)
        )
        return
    ccf = units.to_ccf(water.volume, water.unit, month.days)
    for first, last, rate in spans(month, rates):
        unit, description, working = UNITS[rate.unit], water.description, [delivered]
        quantity = units.from_ccf(ccf, rate.unit)
        if rate.unit != water.unit:
            factor = units.from_ccf(units.to_ccf(1, water.unit, month.days), rate.unit)
            how = f"{entered} × {short(factor, 9):,f}"
            working.append(WorkingStep(f"In {unit}", how, f"{short(quantity):,f} {unit}"))
        if (days := (last - first).days + 1) < month.days:
            how = f"{short(quantity):,f} {unit} × {days} of {month.days} days"
            quantity *= Fraction(days, month.days)
            description += f", {first:%B} {first.day} to {last.day}"
            working.append(WorkingStep("At this rate", how, f"{short(quantity):,f} {unit}"))
        amount = quantity * Fraction(rate.dollars)
        how = (
            f"{short(quantity):,f} {unit} × {price(rate.dollars)}, the rate from {long_date(rate.effective)}"
        )
        if short(quantity) != quantity:
            how += " (the quantity is rounded only for display)"
        working.append(WorkingStep("Charge", how, dollars(amount)))
        key = f"{water.key}:{first.day}"
        yield OwedItem(key, description, amount, "water", quantity, unit, rate.dollars, tuple(working))


def average_rate(month: Month, rates: Sequence[UnitRate], units: Units) -> Fraction:
    """Gives the month's dollars per CCF, each rate weighted by its days."""
    days = (((last - first).days + 1) * rate.per_ccf(units) for first, last, rate in spans(month, rates))
    return sum(days, Fraction()) / month.days
