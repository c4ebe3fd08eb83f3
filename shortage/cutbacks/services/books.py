"""Loads each customer's months under a cutback."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from fractions import Fraction

from agencies.core.models.terms import Terms
from agencies.core.quantities.periods import Month, Year, name_months
from agencies.models import Agency, Utility
from agencies.services.purchases import load_purchases
from shortage.cutbacks import terms
from shortage.cutbacks.models import BaseAdjustment, Cutback, EnteredBase, PenaltyBand
from shortage.cutbacks.rules import Comparison, CutbackYear, CutMonth, PenaltyRate


def _span(first: Year, last: Year) -> list[Year]:
    return [first + step for step in range(last.starts - first.starts + 1)]


class CutbackBooks:
    """By default it holds the declared cutbacks. Given `rows`, it is as if those were the declared ones."""

    def __init__(self, utility: Utility, rows: Iterable[Cutback] | None = None) -> None:
        declared = Cutback.objects.filter(Cutback.released(), utility=utility)
        self.utility, self.rows = utility, list(declared if rows is None else rows)
        self.rows.sort(key=lambda row: row.first_month)
        self._bought: dict[Year, dict[int, dict[Month, Fraction]]] = {}
        if self.rows:
            self.terms, self.bands = Terms(utility), list(PenaltyBand.objects.filter(utility=utility))
            self.entered = {
                (row.agency_id, row.month): row for row in EnteredBase.objects.filter(utility=utility)
            }
            self.adjustments: dict[int, list[BaseAdjustment]] = defaultdict(list)
            for row in BaseAdjustment.objects.filter(utility=utility, status="granted").order_by("pk"):
                row.utility = utility
                self.adjustments[row.agency_id].append(row)

    def in_force(self, agency: Agency, month: Month) -> Cutback | None:
        """A later row replaces an earlier one, and a row that names the agency comes before the others."""
        for whose in (agency.pk, None) if agency.is_customer and agency.is_served(month) else ():
            begun = [row for row in self.rows if row.agency_id == whose and row.first_month <= month]
            if begun and month <= (begun[-1].last_month or month):
                return begun[-1]
        return None

    def years(self) -> list[Year]:
        """Gives the years that may be under a cutback. One with no end reaches two months ahead."""
        soon = Month.of(self.utility.today()) + 2
        ends = [row.last_month or max(soon, row.first_month) for row in self.rows]
        year_of = self.utility.year_of
        return _span(year_of(self.rows[0].first_month.first), year_of(max(ends).first)) if ends else []

    def customers(self, year: Year) -> list[Agency]:
        everyone = self.utility.recall("customers", lambda: list(self.utility.customers()))
        return [each for each in everyone if any(self.in_force(each, month) for month in year.months)]

    def used(self, agency: Agency, month: Month) -> Fraction | None:
        """A month in which the agency was not served is missing here, since it can be no base."""
        if (year := self.utility.year_of(month.first)) not in self._bought:
            found = load_purchases(self.utility, [year])[year]
            self._bought[year] = {each.pk: bought.months for each, bought in found.items()}
        return self._bought[year][agency.pk].get(month) if agency.is_served(month) else None

    def rates(self, day: date) -> tuple[PenaltyRate, ...]:
        latest = max((band.effective for band in self.bands if band.effective <= day), default=None)
        found = (PenaltyRate(b.over_percent, b.rate, b.unit) for b in self.bands if b.effective == latest)
        return tuple(sorted(found, key=lambda rate: rate.over))

    def month(self, agency: Agency, month: Month, row: Cutback) -> CutMonth:
        years = _span(row.base_first_year, row.base_last_year)
        past = [each for year in years for each in year.months if each.month == month.month]
        entered = self.entered.get((agency.pk, month))
        granted = [each for each in self.adjustments[agency.pk] if each.covers(month)]
        return CutMonth(
            month,
            row.percent,
            tuple((each, self.used(agency, each)) for each in past),
            self.utility.units.to_ccf(entered.volume, entered.unit) if entered else None,
            sum((each.ccf for each in granted), Fraction()),
            (*([entered.reason] if entered else []), *(each.answer for each in granted)),
        )

    def year(self, agency: Agency, year: Year) -> CutbackYear:
        """The terms are those of the first day under a cutback, and the rates those of the last compared."""
        months = [self.month(agency, m, row) for m in year.months if (row := self.in_force(agency, m))]
        if not months:
            return CutbackYear(year, ())
        day = months[0].month.first
        groups = [[each] for each in months] if self.terms.on(terms.BY_MONTH, day).figure else [months]
        comparisons = (
            Comparison(
                tuple(group),
                tuple(self.used(agency, each.month) for each in group),
                self.rates(group[-1].month.last),
                self.utility.units,
                self.terms.on(terms.PENALTY, day).clause,
            )
            for group in groups
        )
        return CutbackYear(year, tuple(comparisons), self.terms.on(terms.ALLOCATION, day).clause)


def missing_bases(agency: Agency, months: Iterable[CutMonth]) -> Iterator[str]:
    if lacking := sorted({past for month in months for past in month.lacking}):
        advice = "Enter those deliveries, or the months' own figures under Entered bases."
        yield f"{agency} has no delivery for {name_months(lacking)}, which its cutback's base needs. {advice}"
