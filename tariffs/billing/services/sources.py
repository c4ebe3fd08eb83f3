"""How another feature adds to invoices: it lists these registries in its `hooks`."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from agencies.core.documents.blocks import Block
from agencies.core.quantities.periods import Month
from agencies.core.registry import Registry
from agencies.models import Agency, Utility
from agencies.rules.prices import OwedItem

Pricer = Callable[[Agency, Month], Iterable[OwedItem]]
Caution = Callable[[Agency, Month], Iterable[str]]
Enclosure = Callable[[Agency, Month], Sequence[Block]]


# The CCF that each agency is expected to buy in each month.
PurchasePlans = Mapping[Agency, Mapping[Month, Fraction]]


@dataclass(frozen=True)
class LineSource:
    """Lines that come every month. `load` is called once a run, and gives None where it does not apply.

    The pricer is also asked about every month billed before, and what has changed becomes a correction.
    It raises Refused to hold that agency's invoice. One that `prices_deliveries` takes the place of the
    price of water, on invoices only. A `foreseeable` one does not depend on use, and so goes into budgets.
    """

    name: str
    load: Callable[[Utility], Pricer | None]
    prices_deliveries: bool = False
    foreseeable: bool = False


SOURCES: Registry[LineSource] = Registry("invoicing")
# For budgets and forecasts, the lines that follow from a whole year's purchases, such as a yearly tier.
# Each is given a function with which to note what falls due only later.
YEARLY_LINES: Registry[Callable[[Utility, PurchasePlans, Callable[[str], None]], Pricer | None]] = Registry(
    "invoicing"
)
# Blocks that follow the lines, such as a water bank statement. Each is loaded once a run, like a source.
ENCLOSURES: Registry[Callable[[Utility], Enclosure | None]] = Registry("invoicing")
# Sentences for the review of a draft, such as that a source bills from figures which are out of date.
CAUTIONS: Registry[Callable[[Utility], Caution | None]] = Registry("invoicing")
# Sentences for the board's packet, about any drought in the month.
BOARD_NOTES: Registry[Callable[[Utility, Month], Iterable[str]]] = Registry("invoicing")
