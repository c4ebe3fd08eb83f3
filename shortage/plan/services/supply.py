"""Loads the plan and the declarations that are in force."""

from dataclasses import dataclass
from fractions import Fraction

from django.db.models import QuerySet

from agencies.core.errors import Missing
from agencies.core.models.terms import Terms
from agencies.core.quantities.periods import Month, Year, long_date
from agencies.models import Utility
from shortage.plan import terms
from shortage.plan.models import Declaration, Ending, Tier1Band
from shortage.plan.rules.tier1 import Band, ShortagePlan, Tier1, split_supply
from shortage.plan.terms import declared_years


def plan_for(utility: Utility, year: Year) -> ShortagePlan:
    """Loads the plan's terms as in force on the year's first day."""
    rows, day = list(Tier1Band.objects.filter(utility=utility, effective__lte=year.first)), year.first
    if not rows:
        raise Missing(f"No Tier 1 bands are in force on {long_date(day)}.")
    table = [row for row in rows if row.effective == rows[0].effective]
    found = Terms(utility)
    return ShortagePlan(
        tuple(Band(Fraction(row.up_to) / 100, Fraction(row.retail_percent) / 100) for row in table),
        Fraction(found.on(terms.RETAIL_MINIMUM, day).figure) / 100,
        int(found.on(terms.MEET_DAYS, day).figure),
        int(found.on(terms.AGREE_DAYS, day).figure),
        found.on(terms.PLAN, day).clause,
    )


def declared(utility: Utility) -> QuerySet[Declaration]:
    return Declaration.objects.filter(utility=utility, status=Declaration.Status.DECLARED)


def ending_of(utility: Utility, year: Year) -> Ending | None:
    return Ending.objects.filter(utility=utility, year=year).first()


def goes_on_into(utility: Utility, year: Year) -> bool:
    """Whether the shortage of the year before was still in effect when this one began."""
    return year - 1 in declared_years(utility) and not ending_of(utility, year - 1)


def end_of_shortage(utility: Utility, year: Year) -> Ending | None:
    """The ending of the shortage that this year belongs to, which may have come in a later year."""
    return Ending.objects.filter(utility=utility, year__gte=year).order_by("year").first()


def open_year(utility: Utility) -> Year | None:
    """Returns the latest year of the shortage that has not been ended, if there is one."""
    years = declared_years(utility)
    return years[-1] if years and not ending_of(utility, years[-1]) else None


def year_in_view(utility: Utility) -> Year:
    """Returns the declared year that is under way, or else the latest; failing both, the coming year."""
    years, now = declared_years(utility), utility.this_year()
    return now if now in years else max(years, default=now + 1)


def tier1_of(declaration: Declaration, plan: ShortagePlan) -> Tier1 | None:
    """Returns the Tier 1 split, or None while a shortage beyond the table has no agreed one."""
    if declaration.supply.reduction > plan.limit and not declaration.agreed:
        return None
    return split_supply(declaration.supply, plan, declaration.agreed)


@dataclass(frozen=True)
class RationedYear:
    """The declaration in force in each rationed month of a year, and its Tier 1 split."""

    year: Year
    plan: ShortagePlan
    by_month: dict[Month, Declaration]
    tiers: dict[Declaration, Tier1]
    ending: Ending | None

    @property
    def months(self) -> list[Month]:
        return list(self.by_month)

    @property
    def latest(self) -> Declaration:
        return self.by_month[self.months[-1]]

    @property
    def is_uniform(self) -> bool:
        """Says whether one declaration covers the whole year."""
        return len(self.by_month) == 12 and len(self.tiers) == 1

    def months_of(self, declaration: Declaration) -> list[Month]:
        return [month for month, in_force in self.by_month.items() if in_force == declaration]


def load_rationed(utility: Utility, year: Year, *, drafts: bool = False) -> RationedYear:
    """A declared change that still waits for its agreed split leaves the earlier terms in force."""
    status = [Declaration.Status.DECLARED, *([Declaration.Status.DRAFT] if drafts else [])]
    rows = list(Declaration.objects.filter(utility=utility, year=year, status__in=status).order_by("change"))
    plan, ending = plan_for(utility, year), ending_of(utility, year)
    months = [month for month in year.months if not ending or month <= ending.last_month]
    by_month: dict[Month, Declaration] = {}
    for row in rows:
        if row.is_draft or not by_month or tier1_of(row, plan):
            by_month |= {month: row for month in months if month >= row.starts}
    if not by_month:
        raise Missing(f"No shortage has been {'entered' if drafts else 'declared'} for {year}.")
    by_month = dict(sorted(by_month.items()))
    tiers = {row: split_supply(row.supply, plan, row.agreed) for row in dict.fromkeys(by_month.values())}
    return RationedYear(year, plan, by_month, tiers, ending)
