"""The notice that proposes a reset (§3.07.D)."""

from agencies.core.documents.blocks import Heading, Note, Steps, Text
from agencies.core.documents.letters import Figure, Letter
from agencies.core.quantities.figures import mgd
from agencies.core.quantities.periods import long_date
from agencies.minimums.rules.reset import ResetProposal


def reset_proposal(proposal: ResetProposal) -> Letter:
    summary = (
        f"We propose to change the minimum annual purchase quantity of {proposal.name} from "
        f"{mgd(proposal.present)} to {mgd(proposal.quantity)}, starting in {proposal.year}."
    )
    you = f"Under {proposal.clause} you" if proposal.clause else "You"
    review = (
        f"{you} have until {long_date(proposal.review_ends)} to review this figure "
        "and to meet with us about it. Your present quantity holds until a new one is adopted."
    )
    blocks = (Note(summary), Text(review), Heading("How the figure was found"), Steps(proposal.working))
    figures = (Figure("mgd", "Proposed quantity", proposal.quantity, "mgd"),)
    return Letter(f"Proposed reset of your minimum quantity, {proposal.year}", summary, blocks, figures)
