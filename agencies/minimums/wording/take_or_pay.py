"""The annual notice of a customer whose minimum is its own, whatever the others bought."""

from decimal import Decimal

from agencies.core.documents.blocks import Block, Chart, Grid, Heading, Note, Row, Series, Steps, Text
from agencies.core.documents.letters import Figure, Letter
from agencies.core.errors import Missing
from agencies.core.quantities.figures import dollars, rounded
from agencies.core.quantities.periods import long_date
from agencies.core.quantities.units import UNITS
from agencies.minimums.rules.minimum_purchase import MinimumStanding, MinimumYear


def take_or_pay_notice(name: str, case: MinimumYear, own: MinimumStanding) -> Letter:
    year, unit = case.year, own.customer.unit
    bought, minimum, short = own.customer.purchased, own.minimum, own.imputed
    if bought is None or minimum is None or short is None:
        raise Missing(f"Deliveries for {year} are missing.")
    if own.charge is None:
        raise Missing(f"No price of water is in force on {long_date(year.last)}, to price the shortfall.")
    if own.met == "waived":
        outcome = Note(f"The minimum was waived for {year}: {own.customer.waiver}. Nothing is owed.", "good")
    elif not short:
        outcome = Note(f"{name} bought its minimum in {year}. Nothing is owed.", "good")
    else:
        less = f"{name} bought {case.written(short, unit)} less than its minimum in {year}"
        outcome = Note(f"{less}, for which the charge is {dollars(own.charge)}.", "warning")
    items = (("Your minimum", minimum), ("Delivered to you", bought), ("Shortfall", short))
    rows = (
        *(Row((label, case.written(flow, unit))) for label, flow in items),
        Row(("Charge", dollars(own.charge)), total=True),
    )
    bars = Series(str(year), tuple(rounded(case.in_unit(flow, unit), 3) for flow in (bought, minimum)))
    labels = ("Purchases", "Minimum")
    blocks: tuple[Block, ...] = (
        Text(f"This notice is for the year from {long_date(year.first)} to {long_date(year.last)}."),
        outcome,
        Grid(("Item", f"In {year}"), rows),
        Chart("Purchases against the minimum", UNITS[unit], labels, (bars,), outcome.text, horizontal=True),
        Heading("How these figures were found"),
        Steps(own.working),
    )
    figures = (
        Figure("purchased_ccf", "Delivered to you", rounded(case.volume(bought)), "CCF"),
        Figure("minimum_ccf", "Your minimum", rounded(case.volume(minimum)), "CCF"),
        Figure("waived", "Waived", Decimal(own.met == "waived"), "yes/no"),
        Figure("imputed_ccf", "Shortfall", rounded(case.volume(short)), "CCF"),
        Figure("imputed_charge", "Charge for the shortfall", own.charge, "$"),
    )
    return Letter(f"Minimum purchase notice, {year}", outcome.text, blocks, figures)
