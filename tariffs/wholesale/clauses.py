"""The clauses that member charges cite. Each is a term, which starts as given here."""

from dataclasses import replace

from agencies.core.quantities.style import Clause, cite
from agencies.core.quantities.working import Working


def _clause(name: str, label: str, usual: str) -> Clause:
    return Clause(f"member-clause-{name}", f"Member charges, {label}: clause", usual)


ORDER = _clause("order", "purchase order", "§3.1")
COMMITMENT = _clause("commitment", "commitment", "§3.2.1")
TIER1_MAXIMUM = _clause("tier1-maximum", "Tier 1 Maximum", "§3.2.2")
SUPPLY_RATES = _clause("supply-rates", "supply rates", "§4.2")
TIER2 = _clause("tier2", "Tier 2 billing", "§4.3")
CERTIFICATION = _clause("certification", "certifications", "§4.4")
CAPACITY = _clause("capacity", "Capacity Charge", "§5.2")
EXEMPT_FLOW = _clause("exempt-flow", "exempt flows", "§5.3")
CAPACITY_BILLING = _clause("capacity-billing", "peak days and their billing", "§5.7")
READINESS = _clause("readiness", "Readiness-to-Serve", "§6.2")
READINESS_BILLING = _clause("readiness-billing", "Readiness-to-Serve billing", "§6.5")
NET_READINESS = _clause("net-readiness", "net Readiness-to-Serve", "§6.6")
STANDBY = _clause("standby", "Standby Charges", "§7.2")
NET_STANDBY = _clause("net-standby", "net Standby Charges", "§7.4")
STANDBY_COSTS = _clause("standby-costs", "standby administration", "§7.5")
STANDBY_RECONCILIATION = _clause("standby-reconciliation", "standby reconciliation", "§7.6")
STANDBY_EXEMPTION = _clause("standby-exemption", "standby exemptions", "§7.7")
INCENTIVE = _clause("incentive", "local resources incentive", "§8")
EFFECTIVE_RATE = _clause("effective-rate", "effective rate", "§8.1")


def recited(working: Working) -> Working:
    """Gives a working that was stored with the usual references the utility's own."""
    usual = {each.usual: each for each in globals().values() if isinstance(each, Clause)}
    return tuple(replace(s, clause=cite(usual[s.clause])) if s.clause in usual else s for s in working)
