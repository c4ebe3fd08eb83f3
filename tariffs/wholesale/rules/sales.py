"""An agency's water by month and program, and what certifications do to it (§2.3, §4.4)."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction

from agencies.core.errors import Refused
from agencies.core.quantities.figures import af, figure
from agencies.core.quantities.periods import Month
from agencies.core.quantities.style import cite
from agencies.core.quantities.units import UNITS
from agencies.core.quantities.working import WorkingStep
from tariffs.wholesale import clauses


@dataclass(frozen=True)
class Counts:
    """What a program's water counts toward: one row of §2.3.2."""

    readiness: bool = True
    capacity: bool = True
    tier1: bool = True
    commitment: bool = True


@dataclass(frozen=True)
class Sale:
    """`spread` marks a month's part of a year known only as a total. `treated` is None if unknown."""

    month: Month
    program: str
    treated: bool | None
    af: Fraction
    spread: bool = False

    def name(self, programs: Mapping[str, str]) -> str:
        return programs[self.program] + {True: ", treated", False: ", untreated", None: ""}[self.treated]


@dataclass(frozen=True)
class EnteredDelivery:
    """A month's delivery as it was entered. `meter` is empty for an agency's total."""

    meter: str
    volume: Decimal
    unit: str
    af: Fraction

    def __str__(self) -> str:
        entered = "" if self.unit == "af" else f" ({self.volume:,f} {UNITS[self.unit]})"
        return f"{af(self.af, 6)}{entered} {f'at {self.meter}' if self.meter else 'delivered'}"


@dataclass(frozen=True)
class Reclassification:
    """An accepted certification: water delivered under `source` belongs to `target`."""

    month: Month
    source: str
    target: str
    treated: bool
    af: Fraction
    received: date


def certify(sales: Iterable[Sale], certifications: Iterable[Reclassification]) -> list[Sale]:
    """Returns one sale for each month, program and treatment, with the certified water moved."""
    merged: dict[tuple[Month, str, bool | None], Sale] = {}

    def add(sale: Sale) -> None:
        key = sale.month, sale.program, sale.treated
        merged[key] = replace(sale, af=sale.af + merged[key].af) if key in merged else sale

    for sale in sales:
        add(sale)
    for moved in sorted(certifications, key=lambda moved: moved.received):
        source = merged.get((moved.month, moved.source, moved.treated)) or merged.get(
            (moved.month, moved.source, None)
        )
        if source is None or source.spread or source.af < moved.af:
            left = af(source.af if source and not source.spread else 0)
            kind = "treated" if moved.treated else "untreated"
            raise Refused(
                f"{af(moved.af)} is certified for {moved.month.name}, but only {left} of {kind} "
                f"{moved.source} water is on record for that month."
            )
        add(replace(source, af=-moved.af))
        add(replace(source, program=moved.target, af=moved.af))
    return sorted(merged.values(), key=lambda sale: (sale.month, sale.program, bool(sale.treated)))


def origin(
    sale: Sale,
    readings: Iterable[EnteredDelivery],
    moves: Iterable[Reclassification],
    programs: Mapping[str, str],
) -> WorkingStep:
    """Returns the readings and certifications that add up to a sale."""
    parts, clause = [f"+ {reading}" for reading in sorted(readings, key=lambda each: each.meter)], ""
    for moved in moves:
        if moved.month == sale.month and sale.treated in (moved.treated, None):
            if sale.program == moved.source:
                parts.append(f"− {af(moved.af)} certified as {programs[moved.target]}")
            elif sale.program == moved.target:
                parts.append(f"+ {af(moved.af)} certified from {programs[moved.source]}")
            else:
                continue
            clause = cite(clauses.CERTIFICATION)
    label = f"{sale.name(programs)}: water of {sale.month.name}"
    return WorkingStep(label, " ".join(parts).removeprefix("+ "), af(sale.af, 6), clause)


def year_by_year(purchases: Mapping[Month, Fraction]) -> WorkingStep:
    years: dict[int, Fraction] = defaultdict(Fraction)
    for month, bought in purchases.items():
        years[month.year] += bought
    how = " + ".join(f"{figure(years[year])} in {year}" for year in sorted(years))
    return WorkingStep("Purchased", how or "nothing yet", af(sum(years.values(), Fraction())))


def by_month(sales: Iterable[Sale], counted: Callable[[Sale], bool]) -> dict[Month, Fraction]:
    """Returns the counted water of every month on record. A month that is absent is missing, not zero."""
    totals: dict[Month, Fraction] = defaultdict(Fraction)
    for sale in sales:
        totals[sale.month] += sale.af if counted(sale) else 0
    return dict(totals)


def months_between(first: Month, last: Month) -> list[Month]:
    return [first + index for index in range((last.year - first.year) * 12 + last.month - first.month + 1)]
