"""Standby Charges: the estimate, its offset against Readiness-to-Serve, and the reconciliation (§6.5, §7)."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from agencies.core.errors import Refused
from agencies.core.quantities.figures import Key, apportion, dollars, figure, price, rounded, share
from agencies.core.quantities.recording import money_rule
from agencies.core.quantities.style import cite
from agencies.core.quantities.working import Working, WorkingStep
from tariffs.wholesale import clauses

ZERO = Decimal("0.00")


@dataclass(frozen=True)
class Levy:
    """A billing unit is a parcel, or an acre of a larger one. `gross` stands in for units × rate."""

    rate: Decimal
    units: Fraction
    exempt_units: Fraction = Fraction()
    gross: Decimal | None = None


@dataclass(frozen=True)
class StandbyEstimate:
    gross: Decimal
    deductions: Decimal
    net: Decimal
    working: Working


@dataclass(frozen=True)
class NetCharge:
    """`payable` is below zero where an excess is credited to the agency's other obligations."""

    payable: Decimal
    carried_forward: Decimal
    working: Working


@dataclass(frozen=True)
class Collection:
    estimated_net: Decimal
    collected: Decimal
    units: Fraction


@dataclass(frozen=True)
class StandbyReconciliation:
    """`adjustment` is what the agency owes; below zero it is a credit."""

    estimated_net: Decimal
    collected: Decimal
    administration: Decimal
    actual_net: Decimal
    adjustment: Decimal
    working: Working


@money_rule("standby-estimate", lambda found: [("Estimated net Standby Charges", found.net)])
def estimate(levy: Levy, uncollected: Fraction, administration: Decimal) -> StandbyEstimate:
    """`administration` is per billing unit, and falls only on agencies in which a charge is collected."""
    if levy.exempt_units > levy.units:
        raise Refused(
            f"{figure(levy.exempt_units)} units are exempt, but only {figure(levy.units)} are levied."
        )
    before = levy.units * Fraction(levy.rate) if levy.gross is None else Fraction(levy.gross)
    how = f"{figure(levy.units)} units × {price(levy.rate)}" if levy.gross is None else "as entered"
    working: Working = (WorkingStep("Standby Charges levied", how, dollars(before), cite(clauses.STANDBY)),)
    gross = rounded(max(before - levy.exempt_units * Fraction(levy.rate), Fraction()))
    if levy.exempt_units:
        how = f"less {figure(levy.exempt_units)} exempt units × {price(levy.rate)}"
        working += (WorkingStep("After exemptions", how, dollars(gross), cite(clauses.STANDBY_EXEMPTION)),)
    units = levy.units - levy.exempt_units if gross else Fraction()
    lost, cost = rounded(Fraction(gross) * uncollected), rounded(units * Fraction(administration))
    net = gross - lost - cost
    working += (
        WorkingStep(
            "Not collected",
            f"{share(uncollected)} × {dollars(gross)}",
            dollars(lost),
            cite(clauses.NET_STANDBY),
        ),
        WorkingStep(
            "Administration",
            f"{figure(units)} units × {price(administration)}",
            dollars(cost),
            cite(clauses.STANDBY_COSTS),
        ),
        WorkingStep(
            "Estimated net Standby Charges",
            " − ".join(map(dollars, (gross, lost, cost))),
            dollars(net),
            cite(clauses.NET_STANDBY),
        ),
    )
    return StandbyEstimate(gross, lost + cost, net, working)


@money_rule("net-readiness", lambda net: [("Payable", net.payable), ("Carried forward", net.carried_forward)])
def net_charge(charge: Decimal, standby: Decimal, brought_forward: Decimal, carry_forward: bool) -> NetCharge:
    net = charge - standby - brought_forward
    how = f"{dollars(charge)} − {dollars(standby)} of Standby Charges"
    if brought_forward:
        how += f" − {dollars(brought_forward)} brought forward"
    working = (WorkingStep("Net Readiness-to-Serve Charge", how, dollars(net), cite(clauses.NET_READINESS)),)
    if net >= 0:
        return NetCharge(net, ZERO, working)
    use = "carried forward to next year's charge" if carry_forward else "credited on the water invoices"
    excess = WorkingStep("Excess Standby Charges", use, dollars(-net), cite(clauses.READINESS_BILLING))
    return NetCharge(ZERO if carry_forward else net, -net if carry_forward else ZERO, (*working, excess))


@money_rule(
    "standby-reconciliation",
    lambda found: [("Readiness-to-Serve Adjustment", each.adjustment) for each in found.values()],
    collections=Mapping[int, Collection],
)
def reconcile(
    collections: Mapping[Key, Collection], administration: Decimal
) -> dict[Key, StandbyReconciliation]:
    """The year's actual cost of administration is shared by the billing units that paid (§7.5, §7.6)."""
    units = {agency: each.units if each.collected else Fraction() for agency, each in collections.items()}
    whole = sum(units.values(), Fraction())
    if administration and not whole:
        raise Refused("No billing units paid a Standby Charge, so its administration cannot be shared out.")
    found = {}
    for agency, cost in apportion(administration, units).items():
        each = collections[agency]
        net = each.collected - cost
        owed = each.estimated_net - net
        shared = f"{dollars(administration)} × {figure(units[agency])} ÷ {figure(whole)} units"
        working = (
            WorkingStep("Administration", shared, dollars(cost), cite(clauses.STANDBY_COSTS)),
            WorkingStep(
                "Actual net Standby Charges",
                f"{dollars(each.collected)} collected − {dollars(cost)}",
                dollars(net),
                cite(clauses.STANDBY_COSTS),
            ),
            WorkingStep(
                "Readiness-to-Serve Adjustment",
                f"{dollars(each.estimated_net)} estimated − {dollars(net)}",
                dollars(owed),
                cite(clauses.STANDBY_RECONCILIATION),
            ),
        )
        found[agency] = StandbyReconciliation(each.estimated_net, each.collected, cost, net, owed, working)
    return found
