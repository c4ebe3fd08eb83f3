"""The clauses that a drought's pages and letters cite. Each is a term, which starts as given here."""

from agencies.core.quantities.style import Clause, cite


def _clause(name: str, label: str, usual: str) -> Clause:
    return Clause(f"shortage-clause-{name}", f"Shortage, {label}: clause", usual)


SUPPLY = _clause("supply", "available supply", "§1.1")
PROJECTION = _clause("projection", "projected purchases", "§1.2")
SHORTAGE = _clause("shortage", "whether there is one", "§1.3")
VOLUNTARY = _clause("voluntary", "voluntary rationing", "§1.3.1")
DECLARATION = _clause("declaration", "declaration", "§1.4")
TIER1 = _clause("tier1", "Tier 1 split", "§2.1")
TIER2 = _clause("tier2", "Tier 2 shares", "§2.2")
AGREED_SPLIT = _clause("agreed-split", "agreed split", "§2.3")
BUDGETS = _clause("budgets", "monthly budgets", "§2.4")
ALLOCATION_TRANSFER = _clause("allocation-transfer", "transfer of allocation", "§2.5")
BANK = _clause("bank", "water bank", "§3")
ACCOUNTS = _clause("accounts", "bank accounts", "§3.1")
CREDITS = _clause("credits", "bank credits", "§3.2")
BANK_LIMIT = _clause("bank-limit", "limit on banking", "§3.2.1")
DEBITS = _clause("debits", "bank debits", "§3.3")
BANK_TRANSFER = _clause("bank-transfer", "transfer of banked water", "§3.4")
OVERDRAFT = _clause("overdraft", "no overdraft", "§3.4.1")
EXCESS_USE = _clause("excess-use", "excess use", "§4")
CHARGE = _clause("charge", "excess use charge", "§4.1")
STATEMENT = _clause("statement", "monthly statement", "§4.2")
RECONCILIATION = _clause("reconciliation", "reconciliation", "§4.3")
GROUP = _clause("group", "group rule", "§4.4")
WAIVER = _clause("waiver", "waiver of the minimum", "§3.07.C.2 of the agreement")
GROUP_NAME = Clause("shortage-group-name", "Shortage, group rule: its name", "Family Plan")


def group_rule() -> str:
    """Returns the contract's name for charging only the whole group's excess."""
    return cite(GROUP_NAME) or "group rule"
