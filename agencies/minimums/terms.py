"""The supply agreement's figures and clause references, with which each utility starts."""

from functools import partial

from agencies.core.models.terms import TermKind
from agencies.minimums.models import MinimumPurchase
from agencies.models import Utility


def has_no_pool(utility: Utility) -> bool:
    kinds = set(MinimumPurchase.objects.filter(utility=utility).values_list("kind", flat=True))
    return kinds == {MinimumPurchase.INDIVIDUAL}


def _clause(name: str, label: str, clause: str) -> TermKind:
    return TermKind(name, f"{label}: clause", None, clause)


def _pooled(name: str, label: str, clause: str) -> TermKind:
    return TermKind(name, f"{label}: clause", None, clause, idle=has_no_pool)


OTHER_WATER = _clause("water-from-others", "Water from others", "§3.07.A and B")
MINIMUM = _pooled("minimum-purchase", "Minimum purchase", "§3.07.C")
INDIVIDUAL = _clause("individual-minimum", "Individual minimum", "")
ANNUAL_NOTICE = _clause("minimum-notice", "Minimum purchase notice", "§3.07.C.1")
COLLECTIVE_TEST = _pooled("collective-test", "Collective minimum", "§3.07.E")
IMPUTED_SALES = _pooled("imputed-sales", "Imputed sales", "Attachment A")
REBOUND = TermKind(
    "rebound-percent", "Rebound year: percent of the way back", 50, "§3.07.C.2", most=100, idle=has_no_pool
)
_reset = partial(TermKind, clause="§3.07.D", least=1, most=100, idle=has_no_pool)
RESET = _reset("reset-percent", "Reset: percent of average purchases", 80)
RESET_YEARS = _reset("reset-years", "Reset: non-drought years averaged", 4, whole=True)
RESET_REVIEW = _reset("reset-review-days", "Reset: business days of review", 15, whole=True)
