from dataclasses import replace
from fractions import Fraction

from agencies.core.models.notices import NoticeKind, as_frozen
from agencies.core.quantities.figures import dollars
from agencies.models import Agency, Notice, Utility
from shortage.plan.models import Transfer
from shortage.plan.rules.budgets import total
from shortage.plan.rules.transfers import split_costs
from shortage.plan.services.bank import post_bank
from shortage.plan.services.lapsing import credit_costs, lapse
from shortage.plan.services.transfers import months_in_effect
from shortage.plan.terms import PLAN
from shortage.plan.wording import transferring as wording


def _find(utility: Utility, subject: str) -> tuple[str, Transfer]:
    transfer = Transfer.objects.get(utility=utility, pk=subject)
    transfer.utility = utility
    return PLAN.on(utility, transfer.proposed_on).clause, transfer


def _agreed(utility: Utility, subject: str, agency: Agency) -> wording.TransferInputs:
    plan, transfer = _find(utility, subject)
    assert transfer.accepted_on and transfer.effective_on and transfer.costs_due
    in_effect = transfer.status == Transfer.Status.EFFECTIVE
    cut = transfer.deal.volume - total(months_in_effect(transfer)) if in_effect else Fraction()
    dates = transfer.accepted_on, transfer.effective_on, transfer.costs_due
    return wording.TransferInputs(plan, transfer.deal, *dates, cut)


def _costed(utility: Utility, subject: str, agency: Agency) -> wording.CostsInputs:
    plan, transfer = _find(utility, subject)
    assert transfer.costs
    return wording.CostsInputs(plan, transfer.deal, transfer.costs_reason, split_costs(transfer.costs))


def _undo(notice: Notice) -> list[str]:
    """A transfer has two sides, so withdrawing any notice of it undoes it for all."""
    transfer = Transfer.objects.get(pk=notice.subject)
    if not transfer.has_lapsed:
        lapse(transfer, f"Its notice {notice} has been withdrawn.")
        post_bank(notice.utility)
    costs = ["Its extraordinary costs are not charged."] if transfer.costs else []
    return [f"The transfer of {transfer.deal} is undone, and the water stays with the giver.", *costs]


def _credit(notice: Notice) -> list[str]:
    """Once every party's notice is withdrawn, the right costs can be charged."""
    assert notice.agency
    transfer = Transfer.objects.get(pk=notice.subject)
    half = notice.frozen_inputs.halves[notice.agency == transfer.receiver]
    credit_costs(transfer, notice.agency)
    others = Notice.objects.filter(utility=notice.utility, kind=notice.kind, subject=notice.subject)
    if not transfer.has_lapsed and not others.filter(correction=None).exclude(pk=notice.pk).exists():
        transfer.costs, transfer.costs_reason, transfer.costs_noticed_on = None, "", None
        transfer.save()
    return [f"Your half of the costs, {dollars(half)}, is credited."]


TRANSFER = NoticeKind(
    "transfer",
    "Transfer of water",
    "TR",
    wording.TransferInputs,
    _agreed,
    wording.transfer,
    False,
    withdrawn=_undo,
    recompute=as_frozen,
)
COSTS = NoticeKind(
    "transfer-costs",
    "Costs of a transfer",
    "TC",
    wording.CostsInputs,
    _costed,
    wording.costs,
    False,
    withdrawn=_credit,
    recompute=lambda old: replace(old, halves=split_costs(old.halves[0] + old.halves[1])),
)
