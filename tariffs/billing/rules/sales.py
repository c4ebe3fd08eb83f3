"""A year's sales, by customer and month."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction

from agencies.core.quantities.periods import Month, Year

MEASURES = ("ccf", "revenue", "budget_ccf", "last_year_ccf", "budget_revenue", "last_year_revenue")
SalesFigures = Mapping[str, Fraction | None]


def whole(values: Iterable[Fraction | None]) -> Fraction | None:
    """Gives the sum, or None if any part is not known."""
    parts = list(values)
    return None if not parts or None in parts else sum(filter(None, parts), Fraction())


def known(values: Iterable[Fraction | None]) -> Fraction | None:
    return whole(value for value in values if value is not None)


@dataclass(frozen=True)
class PlannedSales:
    """A budget that nobody entered: each month's CCF and revenue, and a sentence on where it is from."""

    months: Mapping[Month, tuple[Fraction | None, Fraction]]
    source: str


@dataclass(frozen=True)
class SalesYear:
    """`cells` is keyed by customer and month. The customer None has the budget for all of them together."""

    year: Year
    cells: Mapping[tuple[int | None, Month], SalesFigures]
    notes: tuple[str, ...] = ()

    def of(self, agency: int | None, month: Month, measure: str) -> Fraction | None:
        return self.cells.get((agency, month), {}).get(measure)

    def month(self, month: Month, measure: str) -> Fraction | None:
        """A volume is known only once every customer's is. Revenue is whatever has been invoiced."""
        if (stated := self.of(None, month, measure)) is not None:
            return stated
        parts = (each.get(measure) for (agency, when), each in self.cells.items() if agency and when == month)
        return whole(parts) if measure in ("ccf", "last_year_ccf") else known(parts)

    def lacking(self, month: Month, measure: str) -> int:
        """Counts the customers that bought water and are not in the month's figure, if it has one."""
        if self.month(month, measure) is None or self.of(None, month, measure) is not None:
            return 0
        own = (each for (agency, when), each in self.cells.items() if agency and when == month)
        return sum(bool(each.get("ccf")) and each.get(measure) is None for each in own)

    def through(self, last: Month, measure: str) -> Fraction | None:
        months = (self.month(month, measure) for month in self.year.months if month <= last)
        return known(months) if measure == "revenue" else whole(months)
