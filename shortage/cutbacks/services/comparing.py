"""What each stage would save, and what revenue it would lose, before any is declared."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from agencies.core.errors import Missing, Refused
from agencies.core.quantities.figures import rounded
from agencies.core.quantities.periods import Month, Year
from agencies.models import Agency, Utility
from agencies.services.prices import WaterPrices
from shortage.cutbacks.models import Cutback, CutbackStage
from shortage.cutbacks.services.books import CutbackBooks, missing_bases


@dataclass(frozen=True)
class StageOutcome:
    """Holds each customer's base, allocation and lost revenue, which is None where water has no price."""

    stage: CutbackStage
    customers: dict[Agency, tuple[Fraction, Fraction, Decimal | None]]


def compare_stages(
    utility: Utility, first_month: Month, months: int, base_first_year: Year, base_last_year: Year
) -> list[StageOutcome]:
    """Takes each customer to use its allocation in place of its base, at the prices on record."""
    if not (stages := sorted(CutbackStage.objects.filter(utility=utility), key=lambda each: each.percent)):
        raise Missing("Add your stages first.")
    years = {"base_first_year": base_first_year, "base_last_year": base_last_year}
    trial = Cutback(utility=utility, first_month=first_month, percent=Decimal(), **years)
    trial.prepare()
    books, prices = CutbackBooks(utility, [trial]), WaterPrices(utility, first_month)
    span = [first_month + step for step in range(months)]
    bases = {
        agency: [books.month(agency, month, trial) for month in span if agency.is_served(month)]
        for agency in utility.customers()
    }
    if lacking := [cause for agency, own in bases.items() for cause in missing_bases(agency, own)]:
        raise Missing(*lacking)

    def revenue(agency: Agency, share: Fraction) -> Decimal | None:
        try:
            lines = [prices.planned(agency, each.month, (each.base or 0) * share) for each in bases[agency]]
        except Refused:
            return None
        return sum((rounded(line.amount) for month in lines for line in month), Decimal())

    usual = {agency: revenue(agency, Fraction(1)) for agency in bases}

    def outcome(agency: Agency, share: Fraction) -> tuple[Fraction, Fraction, Decimal | None]:
        base, before, after = (
            sum((m.base or Fraction() for m in bases[agency]), Fraction()),
            usual[agency],
            revenue(agency, share),
        )
        return base, base * share, None if before is None or after is None else before - after

    return [
        StageOutcome(stage, {agency: outcome(agency, 1 - Fraction(stage.percent) / 100) for agency in bases})
        for stage in stages
    ]
