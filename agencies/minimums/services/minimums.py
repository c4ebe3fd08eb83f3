"""Loads what the minimum purchase rules need."""

from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction

from agencies.core.models.terms import Terms
from agencies.core.quantities.periods import Year
from agencies.minimums import terms
from agencies.minimums.models import MinimumPurchase, Waiver
from agencies.minimums.rules.minimum_purchase import Clauses, MinimumCustomer, MinimumYear
from agencies.minimums.rules.temporary_quantity import TemporaryQuantity
from agencies.models import Agency, Utility
from agencies.rules.purchases import Purchases
from agencies.services.prices import WaterPrices
from agencies.services.purchases import load_purchases, missing_deliveries


@dataclass(frozen=True)
class Minimums:
    """One year's case and its records. `rebounds` holds last year's purchases, where they count."""

    case: MinimumYear
    purchases: dict[Agency, Purchases]
    rebounds: dict[Agency, Purchases]

    def missing(self, agency: Agency | None = None) -> list[str]:
        """Names missing deliveries: for one agency's notice its own and the original
        customers', else everyone's.
        """
        originals = {each.code for each in self.case.customers if each.original is not None}
        if agency and any(c.code == agency.code and c.individual is not None for c in self.case.customers):
            originals = set()
        return [
            sentence
            for year in (self.rebounds, self.purchases)
            for sentence in missing_deliveries(
                {a: bought for a, bought in year.items() if agency in (None, a) or a.code in originals}
            )
        ]


def quantities(utility: Utility, year: Year) -> dict[Agency, list[MinimumPurchase]]:
    """Returns each customer's minimum quantities in force in the year."""
    found = defaultdict(list)
    rows = MinimumPurchase.objects.filter(utility=utility, first_year__lte=year).select_related("agency")
    for row in rows:
        if year <= (row.last_year or year):
            found[row.agency].append(row)
    return dict(found)


def average_mgd(utility: Utility, bought: Purchases) -> Fraction | None:
    return None if bought.total is None else utility.units.from_ccf(bought.total, "mgd", bought.year.days)


def load_minimums(utility: Utility, year: Year) -> Minimums:
    held = quantities(utility, year)
    purchases = load_purchases(utility, [year - 1, year], held)
    waivers = Waiver.objects.filter(utility=utility, year__in=[year - 1, year])
    reasons = {(waiver.year, waiver.agency_id): waiver.reason for waiver in waivers}

    def waiver(agency: Agency, when: Year) -> str:
        return reasons.get((when, agency.pk)) or reasons.get((when, None), "")

    def largest(agency: Agency, kind: str) -> Fraction | None:
        return max((row.flow(year, utility.units) for row in held[agency] if row.kind == kind), default=None)

    own = {a: row for a, rows in held.items() for row in rows if row.kind == MinimumPurchase.INDIVIDUAL}
    rebounding = (a for a in held if a not in own and waiver(a, year - 1) and not waiver(a, year))
    rebounds = {agency: purchases[year - 1][agency] for agency in rebounding}
    stored = utility.recall("terms", lambda: Terms(utility))
    prices = WaterPrices(utility, year.months[-1], held)
    rates = {agency: prices.rate_on(agency, year.last) for agency in held}
    common = next(iter(rates.values())) if len(set(rates.values())) == 1 else None
    customers = tuple(
        MinimumCustomer(
            agency.code,
            largest(agency, MinimumPurchase.ORIGINAL),
            largest(agency, MinimumPurchase.TEMPORARY),
            average_mgd(utility, purchases[year][agency]),
            waiver(agency, year),
            agency in rebounds,
            average_mgd(utility, rebounds[agency]) if agency in rebounds else None,
            None if common else rates[agency],
            largest(agency, MinimumPurchase.INDIVIDUAL),
            own[agency].unit or "mgd" if agency in own else "mgd",
            stored.on(terms.INDIVIDUAL, year.last).clause if agency in own else "",
        )
        for agency in held
    )
    kinds = (terms.MINIMUM, terms.ANNUAL_NOTICE, terms.REBOUND, terms.COLLECTIVE_TEST, terms.IMPUTED_SALES)
    clauses = Clauses(*(stored.on(kind, year.last).clause for kind in kinds))
    share = Fraction(stored.on(terms.REBOUND, year.last).figure) / 100
    case = MinimumYear(year, customers, share, clauses, utility.units, common)
    return Minimums(case, purchases[year], rebounds)


def temporary_quantities(utility: Utility, through: Year) -> dict[MinimumPurchase, TemporaryQuantity]:
    """Returns each temporary quantity, with the purchases of its years up to `through`."""
    temporary = MinimumPurchase.objects.filter(utility=utility, kind=MinimumPurchase.TEMPORARY)
    years = {
        row: [
            row.first_year + n
            for n in range(min(through, row.last_year or through).starts - row.first_year.starts + 1)
        ]
        for row in temporary.select_related("agency")
    }
    purchases = load_purchases(
        utility, {y for each in years.values() for y in each}, {row.agency for row in years}
    )
    return {
        row: TemporaryQuantity(
            row.flow(row.first_year, utility.units),
            row.first_year,
            row.last_year,
            tuple(average_mgd(utility, purchases[year][row.agency]) for year in each),
        )
        for row, each in years.items()
    }
