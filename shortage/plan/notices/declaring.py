from dataclasses import replace

from agencies.core.errors import Missing
from agencies.core.models.notices import NoticeKind, as_frozen
from agencies.models import Agency, Notice, Utility
from shortage.plan.models import Declaration, Ending, Estimate
from shortage.plan.notices.issued import issued_to
from shortage.plan.rules.multipliers import parse_multipliers
from shortage.plan.rules.tier1 import split_supply
from shortage.plan.services.supply import declared, goes_on_into, plan_for, tier1_of
from shortage.plan.terms import PLAN
from shortage.plan.wording import declaring as wording


def estimated(estimate: Estimate) -> wording.EstimateInputs:
    utility, year = estimate.utility, estimate.year
    under_way = goes_on_into(utility, year)
    plan = plan_for(utility, year)
    return wording.EstimateInputs(
        utility.name, plan, year, estimate.stage, estimate.supply, estimate.remarks, under_way
    )


def _moves(row: Declaration | Ending) -> wording.MonthMoves:
    moves = list(row.moves.all()) if row.pk else []
    return wording.MonthMoves(sum(move.by_months for move in moves), tuple(map(str, moves)))


def as_declared(row: Declaration) -> wording.DeclarationInputs:
    """A draft is shown as if it were declared today."""
    utility, year = row.utility, row.year
    occasion: wording.Occasion = "declared"
    if declared(utility).filter(year=year, change__lt=row.change).exists():
        occasion = "changed"
    elif goes_on_into(utility, year):
        occasion = "reconfirmed"
    plan = plan_for(utility, year)
    return wording.DeclarationInputs(
        supplier=utility.name,
        plan=plan,
        year=year,
        starts=row.starts,
        occasion=occasion,
        resolution=row.resolution,
        declared_on=row.declared_on or utility.today(),
        mandatory=row.mandatory,
        multipliers=parse_multipliers(row.multipliers),
        supply=row.supply,
        tier1=tier1_of(row, plan),
        moved=_moves(row),
        agreed=row.agreed,
    )


def declaration_named(utility: Utility, subject: str) -> Declaration:
    return next(row for row in Declaration.objects.filter(utility=utility) if row.subject == subject)


def as_ended(row: Ending) -> wording.EndingInputs:
    plan = PLAN.on(row.utility, row.ended_on).clause
    return wording.EndingInputs(
        row.utility.name, plan, row.resolution, row.ended_on, row.last_month, _moves(row)
    )


def _estimate(utility: Utility, subject: str, agency: Agency) -> wording.EstimateInputs:
    year, _, stage = subject.rpartition("-")
    rows = Estimate.objects.filter(utility=utility, year=utility.parse_year(year), stage=stage)
    if not (now := utility.recall(("estimated", subject), lambda: next(map(estimated, rows), None))):
        raise Missing(f"There is no {stage} estimate for {year}.")
    sent = issued_to(agency, utility, "supply-estimate", subject).get(subject)
    return replace(now, revisions=wording.revisions(sent.frozen_inputs, now)) if sent else now


def _declaration(utility: Utility, subject: str, agency: Agency) -> wording.DeclarationInputs:
    return utility.recall(("declared", subject), lambda: as_declared(declaration_named(utility, subject)))


def _ending(utility: Utility, subject: str, agency: Agency) -> wording.EndingInputs:
    rows = Ending.objects.filter(utility=utility, ended_on=subject)
    return utility.recall(("ended", subject), lambda: as_ended(rows[0]))


def _split_again(old: wording.DeclarationInputs) -> wording.DeclarationInputs | None:
    if old.supply.reduction > old.plan.limit and not old.agreed:
        return None if old.tier1 else old
    return replace(old, tier1=split_supply(old.supply, old.plan, old.agreed))


def _resolution_stands(notice: Notice) -> list[str]:
    return ["Only the letter is withdrawn, not the resolution. The portal shows which months are rationed."]


# The association gets each of these as a notice of its own, and so needs no copies.
ESTIMATE = NoticeKind(
    "supply-estimate",
    "Supply estimate",
    "EST",
    wording.EstimateInputs,
    _estimate,
    wording.estimate,
    False,
    correctable=True,
    recompute=as_frozen,
)
DECLARATION = NoticeKind(
    "shortage",
    "Shortage declaration",
    "DEC",
    wording.DeclarationInputs,
    _declaration,
    wording.declaration,
    False,
    correctable=True,
    withdrawn=_resolution_stands,
    recompute=_split_again,
)
ENDING = NoticeKind(
    "shortage-end",
    "End of shortage",
    "END",
    wording.EndingInputs,
    _ending,
    wording.ending,
    False,
    withdrawn=_resolution_stands,
    recompute=as_frozen,
)
