"""Replacement water goes to the agencies with surplus entitlement, in proportion to their surplus."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from agencies.core.errors import Refused
from agencies.core.quantities.figures import af, apportion, figure, share
from agencies.core.quantities.recording import money_rule
from agencies.core.quantities.working import Working, WorkingStep
from tariffs.recycled.rules.reconciliation import total

PLACES = 3


@dataclass(frozen=True)
class Credit:
    surplus: Decimal
    share: Fraction
    af: Decimal
    working: Working


@money_rule(
    "replacement-credits", lambda credits: [(code, each.af) for code, each in credits.items()], write=af
)
def credit_surplus(water: Decimal, surpluses: Mapping[str, Decimal], clause: str = "") -> dict[str, Credit]:
    """Returns the credits by agency code. They add up to the water, to a thousandth of an acre-foot."""
    weights = {code: surplus for code, surplus in sorted(surpluses.items()) if surplus}
    if water and not weights:
        raise Refused(f"No agency has surplus entitlement, so {af(water)} cannot be credited.")
    whole, credits = total(weights.values()), {}
    for code, volume in apportion(water, weights, PLACES).items():
        part = Fraction(weights[code]) / Fraction(whole)
        ratio = f"{figure(weights[code])} ÷ {figure(whole)}"
        how = f"{af(water)} of replacement water × {ratio}, rounded so that all credits add up"
        working = (
            WorkingStep("Share of the surplus", f"{ratio} of all agencies", share(part), clause),
            WorkingStep("Credit", how, af(volume), clause),
        )
        credits[code] = Credit(weights[code], part, volume, working)
    return credits
