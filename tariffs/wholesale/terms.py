"""The handbook's figures, with which each utility starts."""

from dataclasses import replace
from datetime import date
from fractions import Fraction

from agencies.core.models.terms import TermKind, Terms
from agencies.core.quantities.working import Working
from agencies.models import Utility

KINDS: list[TermKind] = []


def _term(name: str, label: str, default: int, clause: str, most: int, whole: bool = True) -> TermKind:
    KINDS.append(TermKind(name, label, default, clause, whole, least=int(whole), most=most))
    return KINDS[-1]


COMMITMENT = _term("order-commitment", "Purchase order: commitment (% of base)", 60, "§3.2.1", 100, False)
FINAL_PARTS = _term("order-parts", "Purchase order: invoices for a bill in parts", 12, "§3.2.1", 120)
WITH_ORDER = _term("tier1-with-order", "Tier 1 Maximum: with an order (% of base)", 90, "§3.2.2", 200, False)
WITHOUT_ORDER = _term("tier1-no-order", "Tier 1 Maximum: with no order (% of base)", 60, "§3.2.2", 200, False)
RESET_YEARS = _term("tier1-reset-years", "Tier 1 Maximum: years in the rolling average", 5, "§3.2.2", 30)
TEST_YEAR = _term("tier2-test-year", "Tier 2: year of the order in which it is tested", 5, "§4.3", 30)
CERTIFY_MONTHS = _term("certification-months", "Certifications: months allowed", 36, "§5.2", 240)
SEASON_FIRST = _term("capacity-first-month", "Capacity Charge: first month of the season", 5, "§5.2", 12)
SEASON_LAST = _term("capacity-last-month", "Capacity Charge: last month of the season", 9, "§5.2", 12)
PEAK_YEARS = _term("capacity-years", "Capacity Charge: trailing years", 3, "§5.2", 10)
IN_OPERATION_FROM = _term(
    "h-constant-year", "H-constant meters: first year averaged over days in operation", 2004, "§5.6", 2199
)
DEMAND_YEARS = _term("readiness-years", "Readiness-to-Serve: years in the rolling average", 10, "§6.2", 30)


class Handbook:
    """The terms in force on January 1 of a year."""

    def __init__(self, utility: Utility) -> None:
        self.terms = Terms(utility)

    def count(self, kind: TermKind, year: int) -> int:
        return int(self.terms.on(kind, date(year, 1, 1)).figure)

    def part(self, kind: TermKind, year: int) -> Fraction:
        return Fraction(self.terms.on(kind, date(year, 1, 1)).figure) / 100

    def cite(self, working: Working, year: int) -> Working:
        """Cites the clause by the utility's own references, where its terms give other ones."""
        found = ((kind.clause, self.terms.on(kind, date(year, 1, 1)).clause) for kind in KINDS)
        own = {usual: clause for usual, clause in found if clause != usual}
        return tuple(replace(step, clause=own.get(step.clause, step.clause)) for step in working)
