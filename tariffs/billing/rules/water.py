"""Whether a month's deliveries can be billed, and their price at the dated wholesale rate."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from agencies.core.errors import Missing
from agencies.core.quantities.figures import dollars, price
from agencies.core.quantities.periods import DAY, Month, long_date
from agencies.core.quantities.units import UNITS, Units
from agencies.core.quantities.working import WorkingStep
from agencies.rules.purchases import UnitRate
from tariffs.billing.rules.lines import OwedItem, short


@dataclass(frozen=True)
class DeliveredWater:
    """One delivery. `meter` is empty for an agency's total."""

    key: str
    program: str
    is_purchase: bool
    meter: str
    volume: Decimal
    unit: str

    @property
    def description(self) -> str:
        return f"{self.program}, connection {self.meter}" if self.meter else self.program


def gaps(
    month: Month, waters: Sequence[DeliveredWater], in_service: Sequence[str], served: bool
) -> list[str]:
    """Why the month cannot be billed yet. `in_service` are the agency's connections in that month."""
    if not waters:
        return [f"No delivery is recorded for {month.name}. If there was none, enter 0."] if served else []
    reported = {water.meter for water in waters if water.meter}
    has_total = any(not water.meter and water.is_purchase for water in waters)
    strays = sorted({water.meter for water in waters if water.volume} - {"", *in_service})
    return [
        *(
            f"Connection {meter} has a delivery in {month.name}, when it was not in service. "
            "Correct the delivery, or the connection's months of service."
            for meter in strays
        ),
        *(
            f"No delivery is recorded for connection {meter} in {month.name}. "
            "Enter it, as 0 if there was none, or correct the connection's months of service."
            for meter in in_service
            if meter not in reported and not has_total
        ),
    ]


def stray_meter(meter: str, month: Month, agency: str, is_known: bool, has_total: bool) -> str:
    """Why a meter's volume is no delivery, and what would put that right."""
    cause = f"Meter “{meter}”, reported for {month.name}, is not a connection of {agency}."
    if is_known:
        cause = f"The volume of meter “{meter}” for {month.name} would count the same water twice."
    if has_total:
        return f"{cause} Under Meter volumes, add it to the month's total, or delete it if the total has it."
    return f"{cause} Under Meter volumes, add the connection, move it to the right meter, or delete it."


def spans(month: Month, rates: Sequence[UnitRate]) -> list[tuple[date, date, UnitRate]]:
    """The first and last day of each rate in the month."""
    starts = {max(rate.effective, month.first): rate for rate in sorted(rates, key=lambda r: r.effective)}
    firsts = [day for day in starts if day in month]
    if month.first not in firsts:
        raise Missing(f"No wholesale rate is in force on {long_date(month.first)}.")
    lasts = [day - DAY for day in firsts[1:]] + [month.last]
    return [(first, last, starts[first]) for first, last in zip(firsts, lasts, strict=True)]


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
