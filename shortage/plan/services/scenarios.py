"""Compares reductions side by side. It reads records, and writes none."""

from decimal import Decimal
from fractions import Fraction

from agencies.core.errors import Refused
from agencies.core.quantities.periods import Year
from agencies.models import Utility
from shortage.plan.models import Declaration, Estimate, Share
from shortage.plan.rules.scenarios import imagine
from shortage.plan.rules.tier1 import AvailableSupply
from shortage.plan.services.allocating import starting_shares
from shortage.plan.services.history import recent_purchases
from shortage.plan.services.supply import plan_for
from shortage.plan.wording.scenarios import ScenarioComparison


def starting_figures(utility: Utility) -> dict[str, object]:
    """Returns the coming year, with the projected purchases that were last entered."""
    rows = [model.objects.filter(utility=utility).first() for model in (Declaration, Estimate)]
    latest = max(filter(None, rows), key=lambda row: row.year, default=None)
    bases = {name: getattr(latest, name) for name in ("retail_base_mgd", "wholesale_base_mgd") if latest}
    return {"year": utility.this_year() + 1, "reductions": "10, 15, 20", **bases}


def compare(
    utility: Utility,
    year: Year,
    reductions: list[Decimal],
    retail_base_mgd: Decimal,
    wholesale_base_mgd: Decimal,
) -> ScenarioComparison:
    if not (retail_base_mgd and wholesale_base_mgd):
        raise Refused("Projected retail and wholesale purchases must be more than zero.")
    year = year.starting_in(utility.first_month)
    base_year, purchases = next(iter(recent_purchases(utility, year).items()))
    shares = dict(Share.objects.filter(utility=utility, year=year).values_list("agency__code", "percent"))
    basis = f"the shares entered for {year}"
    if not shares:
        shares, basis = starting_shares(utility, year)
    plan, retail, wholesale = plan_for(utility, year), Fraction(retail_base_mgd), Fraction(wholesale_base_mgd)
    supplies = [
        AvailableSupply((retail + wholesale) * (1 - Fraction(cut) / 100), retail, wholesale)
        for cut in reductions
    ]
    return ScenarioComparison(
        year,
        base_year,
        basis,
        {agency.code: (agency.name, bought) for agency, bought in purchases.items() if agency.code in shares},
        [imagine(supply, shares, plan, year, utility.units) for supply in supplies],
    )
