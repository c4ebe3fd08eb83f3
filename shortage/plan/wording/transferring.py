"""Transfers and their extraordinary costs."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from agencies.core.documents.blocks import Fact, Facts, Grid, Row, Text
from agencies.core.documents.letters import Figure, Letter
from agencies.core.quantities.figures import ccf, dollars, rounded
from agencies.core.quantities.periods import long_date
from agencies.core.quantities.style import aside, cite
from shortage.plan import clauses
from shortage.plan.wording.declaring import letter


@dataclass(frozen=True)
class Deal:
    giver: str
    receiver: str
    volume: Fraction
    banked: bool

    @property
    def clause(self) -> str:
        return cite(clauses.BANK_TRANSFER) if self.banked else cite(clauses.ALLOCATION_TRANSFER)

    def __str__(self) -> str:
        water = "banked water" if self.banked else "allocation"
        return f"{ccf(self.volume, 2)} of {water} from {self.giver} to {self.receiver}"


@dataclass(frozen=True)
class TransferInputs:
    """`cut_back` is the part of the agreed volume that the giver's budgets no longer hold."""

    plan: str
    deal: Deal
    accepted_on: date
    effective_on: date
    costs_due: date
    cut_back: Fraction = Fraction()


@dataclass(frozen=True)
class CostsInputs:
    plan: str
    deal: Deal
    reason: str
    halves: tuple[Decimal, Decimal]


def cut_back(deal: Deal, volume: Fraction) -> str:
    return (
        f"The budgets of {deal.giver} no longer hold all that was agreed, so the transfer is cut back by "
        f"{ccf(volume, 2)}, to {ccf(deal.volume - volume, 2)}."
    )


def transfer(agreed: TransferInputs) -> Letter:
    deal = agreed.deal
    effect = (
        "On that day the volume is debited to the giver's bank account and credited to the receiver's, and "
        "that month's budgets are adjusted to match."
        if deal.banked
        else "From that month on, the volume leaves the giver's remaining budgets in proportion to their "
        "size, and is added to the receiver's budgets for the same months."
    )
    facts = (
        Fact("Volume", ccf(deal.volume, 2)),
        Fact("Notice given", long_date(agreed.accepted_on)),
        Fact("Takes effect", long_date(agreed.effective_on)),
    )
    price = (
        "Any price is a matter for the parties. If the transfer causes the supplier extraordinary "
        f"costs, it will say so by {long_date(agreed.costs_due)}{aside(clauses.BANK_TRANSFER)}."
    )
    summary = (
        f"The parties have agreed to transfer {deal} on {long_date(agreed.effective_on)}{aside(deal.clause)}."
    )
    figures = []
    if agreed.cut_back:
        summary += f" {cut_back(deal, agreed.cut_back)}"
        figures.append(Figure("cut_back", "Cut back by", rounded(agreed.cut_back), "CCF"))
    title = f"Transfer of {'banked water' if deal.banked else 'shortage allocation'}"
    return letter(agreed.plan, title, summary, [Facts(facts), Text(effect), Text(price)], *figures)


def costs(costed: CostsInputs) -> Letter:
    deal, amount = costed.deal, dollars(sum(costed.halves))
    rows = [
        Row((name, dollars(half)))
        for name, half in zip((deal.giver, deal.receiver), costed.halves, strict=True)
    ]
    return letter(
        costed.plan,
        "Extraordinary costs of a transfer",
        f"The transfer of {deal} causes extraordinary costs of {amount}, which are split "
        f"equally{aside(clauses.BANK_TRANSFER)}.",
        [
            Text(f"The reason: {costed.reason}"),
            Grid(("Borne by", "Amount"), (*rows, Row(("Total", amount), total=True))),
            Text("A customer's half is added to its next invoice."),
        ],
    )
