"""The shortage plan's figures, with which each utility starts."""

from decimal import Decimal

from agencies.core.defaults import ALWAYS
from agencies.core.models.terms import TermKind
from agencies.core.quantities.periods import Year
from agencies.models import Utility
from shortage.plan.models import Declaration, Tier1Band

BANDS = {5: "35.5", 10: "36.0", 15: "37.0", 20: "37.5"}


def _days(name: str, label: str, default: int, clause: str) -> TermKind:
    return TermKind(name, label, default, f"Attachment H {clause}", whole=True, most=365)


PLAN = TermKind("shortage-plan", "Shortage plan: its name", None, "Attachment H")
PURCHASE_LIST_CLAUSE = TermKind("purchase-list", "Purchase list: clause", None, "Attachment H §2.2")
RETAIL_MINIMUM = TermKind(
    "retail-minimum-saving", "Shortage: least retail saving (%)", 5, "Attachment H §2.1", most=100
)
MEET_DAYS = _days("shortage-meet-days", "Shortage beyond the table: days to meet", 10, "§2.3")
AGREE_DAYS = _days("shortage-agree-days", "Shortage beyond the table: days to agree", 30, "§2.3")
BUDGET_DAYS = _days("own-budget-days", "Shortage: days to submit an own budget", 14, "§2.4")
TRANSFER_DAYS = _days("transfer-days", "Transfer: business days until it takes effect", 3, "§2.5, §3.4")
COSTS_DAYS = _days("transfer-costs-days", "Transfer: business days to give notice of costs", 10, "§3.4")


def add_bands(utility: Utility) -> None:
    if not Tier1Band.objects.filter(utility=utility).exists():
        for up_to, retail in BANDS.items():
            Tier1Band.objects.create(
                utility=utility, effective=ALWAYS, up_to=Decimal(up_to), retail_percent=Decimal(retail)
            )


def declared_years(utility: Utility) -> list[Year]:
    rows = Declaration.objects.filter(utility=utility, status=Declaration.Status.DECLARED)
    return sorted(set(rows.values_list("year", flat=True)))
