"""An agency's use in a year, against its entitlement."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

from agencies.core.quantities.figures import af, figure
from agencies.core.quantities.periods import Year
from agencies.core.quantities.recording import Amounts, money_rule
from agencies.core.quantities.working import Working, WorkingStep

NONE = Decimal(0)


def total(volumes: Iterable[Decimal]) -> Decimal:
    return sum(volumes, NONE)


@dataclass(frozen=True)
class UseReconciliation:
    """Under a temporary entitlement, `base_year` says which customers it covers."""

    entitlement: Decimal
    use: Decimal
    excess: Decimal
    surplus: Decimal
    working: Working
    base_year: Year | None = None

    @property
    def figures(self) -> tuple[Decimal, ...]:
        return self.entitlement, self.use, self.excess, self.surplus


def _volumes(result: UseReconciliation) -> Amounts:
    return [("Over entitlement", result.excess), ("Surplus entitlement", result.surplus)]


@money_rule("recycled-use", _volumes, write=af)
def reconcile(entitlement: Decimal, use: Decimal, clause: str = "") -> UseReconciliation:
    excess, surplus = max(use - entitlement, NONE), max(entitlement - use, NONE)
    used, entitled = f"{figure(use)} used", f"{figure(entitlement)} entitlement"
    if excess:
        step = WorkingStep("Use over entitlement", f"{used} − {entitled}", af(excess), clause)
    else:
        step = WorkingStep("Surplus entitlement", f"{entitled} − {used}", af(surplus), clause)
    return UseReconciliation(entitlement, use, excess, surplus, (step,))


@money_rule("temporary-recycled-use", _volumes, write=af)
def reconcile_temporary(
    entitlement: Decimal, base_year: Year, use: Decimal, grandfathered: Decimal, clause: str = ""
) -> UseReconciliation:
    """The customers of the base year are tested together, and all use by later ones is over.

    What the first leave unused shelters nobody, and is no surplus.
    """
    over, later = max(grandfathered - entitlement, NONE), use - grandfathered
    used, entitled = f"{figure(grandfathered)} used", f"{figure(entitlement)} temporary entitlement"
    test = f"{used} − {entitled}" if over else f"{used}, within the {entitled}; the rest lapses"
    working = (
        WorkingStep(f"Over, by customers connected in {base_year}", test, af(over), clause),
        WorkingStep(
            "Use by later customers", f"{figure(use)} in all − {figure(grandfathered)}", af(later), clause
        ),
        WorkingStep("Use over entitlement", f"{figure(over)} + {figure(later)}", af(over + later), clause),
    )
    return UseReconciliation(entitlement, use, over + later, NONE, working, base_year)
