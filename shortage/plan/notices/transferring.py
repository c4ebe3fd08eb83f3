from agencies.core.models.notices import NoticeKind
from agencies.models import Agency, Utility
from shortage.plan.models import Transfer
from shortage.plan.rules.transfers import split_costs
from shortage.plan.terms import PLAN
from shortage.plan.wording import transferring as wording


def _find(utility: Utility, subject: str) -> tuple[str, Transfer]:
    transfer = Transfer.objects.get(utility=utility, pk=subject)
    return PLAN.on(utility, transfer.proposed_on).clause, transfer


def _agreed(utility: Utility, subject: str, agency: Agency) -> wording.TransferInputs:
    plan, transfer = _find(utility, subject)
    assert transfer.accepted_on and transfer.effective_on and transfer.costs_due
    return wording.TransferInputs(
        plan, transfer.deal, transfer.accepted_on, transfer.effective_on, transfer.costs_due
    )


def _costed(utility: Utility, subject: str, agency: Agency) -> wording.CostsInputs:
    plan, transfer = _find(utility, subject)
    assert transfer.costs
    return wording.CostsInputs(plan, transfer.deal, transfer.costs_reason, split_costs(transfer.costs))


TRANSFER = NoticeKind(
    "transfer", "Transfer of water", "TR", wording.TransferInputs, _agreed, wording.transfer, False
)
COSTS = NoticeKind(
    "transfer-costs", "Costs of a transfer", "TC", wording.CostsInputs, _costed, wording.costs, False
)
