from decimal import Decimal
from typing import Any

from agencies.core.fields import FigureField, Get, MoneyField, Set


class PercentField(FigureField[Set, Get]):
    """From 0 to 100, typed with or without its sign."""

    def parse(self, text: str, comma_may_be_decimal: bool = False) -> Decimal:
        figure = super().parse(text.rstrip("% ") or text, comma_may_be_decimal)
        if figure > 100:
            raise ValueError(f"“{text}” is more than 100%")
        return figure


class VolumeField(MoneyField[Set, Get]):
    """CCF to two places, stored as whole hundredths so that the database sums them exactly."""

    def parse(self, text: str, comma_may_be_decimal: bool = False) -> Decimal:
        figure = FigureField.parse(self, text, comma_may_be_decimal)
        if abs(figure) < 10**15 and figure * 100 % 1:
            raise ValueError(f"“{text}” has more than two decimal places")
        return super().parse(text, comma_may_be_decimal)


def party_of(record: Any, field: str = "agency") -> str:
    """Returns the rules' name for the party in that field: an agency's code, or nothing for the supplier."""
    agency = getattr(record, field)
    return agency.code if agency else ""
