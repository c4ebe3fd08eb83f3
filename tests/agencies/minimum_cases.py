from datetime import date
from decimal import Decimal
from fractions import Fraction

from agencies.core.quantities.periods import Year
from agencies.core.quantities.units import Units
from agencies.minimums.rules.minimum_purchase import Clauses, MinimumCustomer, MinimumYear
from agencies.rules.purchases import UnitRate


def customer(code, original, bought, temporary=None, waiver="", after_waiver=None):
    flows = [None if each is None else Fraction(each) for each in (original, temporary, bought, after_waiver)]
    return MinimumCustomer(code, *flows[:3], waiver, after_waiver is not None, flows[3])


def case(*customers, year=2017, rate="7.48"):
    """At 748 gallons to the CCF, $7.48 is a cent a gallon: $10,000 for each day of 1 mgd."""
    price = UnitRate(Decimal(rate), "ccf", date(2010, 1, 1)) if rate else None
    return MinimumYear(Year(year), customers, Fraction(1, 2), Clauses(*"abcde"), Units(), price)
