"""The tables of the method that a capacity charge study cites. Each is a term, which starts as given here."""

from agencies.core.quantities.style import Clause


def _clause(name: str, label: str, usual: str) -> Clause:
    return Clause(f"study-clause-{name}", f"Capacity study, {label}: clause", usual)


SHARED_ASSETS = _clause("shared-assets", "system-wide assets", "Table 2-1")
REGIONAL_ASSETS = _clause("regional-assets", "regional assets", "Table 2-2")
WATER_VALUE = _clause("water-value", "water system value", "Table 2-3")
NET_VALUE = _clause("net-value", "value of a component", "Table 2-4")
WATER_UNIT_COST = _clause("water-unit-cost", "water unit cost", "Table 2-5")
FUTURE_SUPPLY = _clause("future-supply", "future supply", "Table 2-6")
WASTEWATER_VALUE = _clause("wastewater-value", "wastewater system value", "Tables 6-1 and 6-2")
LOAD_SHARES = _clause("load-shares", "shares of the loads", "Table 6-3")
LOAD_VALUE = _clause("load-value", "value of a load", "Table 6-4")
WASTEWATER_UNIT_COST = _clause("wastewater-unit-cost", "wastewater unit cost", "Table 6-6")
METHOD = Clause(
    "study-method", "Capacity study: its method's source", "EBMUD's FY2026 fee report, Appendices B and C"
)
