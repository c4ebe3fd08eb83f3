"""The list of each customer's purchases that the association gets every year (Attachment H §2.2)."""

from dataclasses import dataclass
from fractions import Fraction

from agencies.core.documents.blocks import Grid, Note, Row, Text
from agencies.core.documents.letters import Figure, Letter
from agencies.core.quantities.figures import ccf, in_unit, mgd, number, rounded, unit_name
from agencies.core.quantities.periods import Year, long_date
from agencies.core.quantities.units import Units
from agencies.core.tables.writer import write_csv
from agencies.rules.purchases import daily_average


@dataclass(frozen=True)
class Buyer:
    """`number` is the agency's own, and `listed_as` its code on the list that this one corrects."""

    code: str
    name: str
    ccf: Fraction
    number: int | None = None
    listed_as: str = ""


@dataclass(frozen=True)
class PurchaseList:
    year: Year
    buyers: tuple[Buyer, ...]
    units: Units
    clause: str


def compose(listing: PurchaseList) -> Letter:
    year, units, buyers = listing.year, listing.units, listing.buyers
    total = sum((buyer.ccf for buyer in buyers), Fraction())

    def flow(volume: Fraction) -> Fraction:
        return units.from_ccf(volume, "mgd", year.days)

    def row(name: str, volume: Fraction, is_total: bool = False) -> Row:
        return Row((name, in_unit(volume), number(flow(volume), 3)), total=is_total)

    summary = f"Your members bought {ccf(total)} in {year}, an average of {mgd(flow(total))}."
    rows = (*(row(buyer.name, buyer.ccf) for buyer in buyers), row("All members", total, True))
    opening = f"Under {listing.clause}, this" if listing.clause else "This"
    method = daily_average(total, year, units)
    return Letter(
        f"Wholesale purchases, {year}",
        summary,
        (
            Text(
                f"{opening} is the list of water that each customer bought from "
                f"{long_date(year.first)} to {long_date(year.last)}."
            ),
            Note(summary),
            Grid(("Customer", unit_name(), "mgd"), rows),
            Text(f"Each daily average is found as for the total: {method.calculation} = {method.result}."),
        ),
        tuple(
            Figure(buyer.listed_as or buyer.code, buyer.name, rounded(buyer.ccf), "CCF") for buyer in buyers
        ),
        csv=write_csv(
            [("agency", "name", "ccf", "mgd")]
            + [(buyer.code, buyer.name, rounded(buyer.ccf), rounded(flow(buyer.ccf), 3)) for buyer in buyers]
        ),
    )
