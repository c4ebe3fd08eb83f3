"""What a notice says. Imports no Django."""

from dataclasses import dataclass
from decimal import Decimal

from agencies.core.documents.blocks import Block


@dataclass(frozen=True)
class Figure:
    """If one of these changes, the notice needs correcting. The unit is "$", "yes/no" (1 or 0) or a word."""

    name: str
    label: str
    value: Decimal
    unit: str = ""


@dataclass(frozen=True)
class Letter:
    """`summary` opens the mail, and `csv` is attached beside the PDF.

    `addressee` stands in for the agency's name and address; a document that is not `signed` has no signature.
    """

    title: str
    summary: str
    blocks: tuple[Block, ...]
    figures: tuple[Figure, ...] = ()
    csv: str = ""
    addressee: str = ""
    signed: bool = True
    # The utility's own words, as they stood when it was issued.
    closing: str = ""
    legal: str = ""
