from agencies.core.models.notices import NoticeKind
from agencies.models import Agency, Utility
from shortage.plan.models import Declaration, Ending, Estimate
from shortage.plan.rules.multipliers import parse_multipliers
from shortage.plan.services.supply import declared, ending_of, plan_for, tier1_of
from shortage.plan.terms import PLAN, declared_years
from shortage.plan.wording import declaring as wording


def estimated(estimate: Estimate) -> wording.EstimateInputs:
    utility, year = estimate.utility, estimate.year
    under_way = year - 1 in declared_years(utility) and not ending_of(utility, year - 1)
    plan = plan_for(utility, year)
    return wording.EstimateInputs(
        utility.name, plan, year, estimate.stage, estimate.supply, estimate.remarks, under_way
    )


def as_declared(row: Declaration) -> wording.DeclarationInputs:
    """A draft is shown as if it were declared today."""
    utility, year = row.utility, row.year
    occasion: wording.Occasion = "declared"
    if declared(utility).filter(year=year, change__lt=row.change).exists():
        occasion = "changed"
    elif year - 1 in declared_years(utility) and not ending_of(utility, year - 1):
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
    )


def declaration_named(utility: Utility, subject: str) -> Declaration:
    return next(row for row in Declaration.objects.filter(utility=utility) if row.subject == subject)


def _estimate(utility: Utility, subject: str, agency: Agency) -> wording.EstimateInputs:
    year, _, stage = subject.rpartition("-")
    return estimated(Estimate.objects.get(utility=utility, year=utility.parse_year(year), stage=stage))


def _declaration(utility: Utility, subject: str, agency: Agency) -> wording.DeclarationInputs:
    return as_declared(declaration_named(utility, subject))


def _ending(utility: Utility, subject: str, agency: Agency) -> wording.EndingInputs:
    row = Ending.objects.filter(utility=utility, ended_on=subject)[0]
    plan = PLAN.on(utility, row.ended_on).clause
    return wording.EndingInputs(utility.name, plan, row.resolution, row.ended_on, row.last_month)


# The association gets each of these as a notice of its own, and so needs no copies.
ESTIMATE = NoticeKind(
    "supply-estimate",
    "Supply estimate",
    "EST",
    wording.EstimateInputs,
    _estimate,
    wording.estimate,
    False,
)
DECLARATION = NoticeKind(
    "shortage",
    "Shortage declaration",
    "DEC",
    wording.DeclarationInputs,
    _declaration,
    wording.declaration,
    False,
)
ENDING = NoticeKind(
    "shortage-end", "End of shortage", "END", wording.EndingInputs, _ending, wording.ending, False
)
