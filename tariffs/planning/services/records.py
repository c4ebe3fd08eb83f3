"""What a plan takes from the utility's own records: its first revenue, and what a drought would do."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

from django.db.models import Sum

from agencies.core.errors import Refused
from agencies.core.quantities.figures import figure, rounded
from agencies.core.quantities.periods import Year
from agencies.core.registry import Registry
from agencies.models import Utility
from tariffs.billing.models import InvoiceLine
from tariffs.engine import inputs
from tariffs.planning.models import Plan
from tariffs.planning.services.plans import copy_plan, load_projection
from tariffs.ratecases.models import ImpactStudy
from tariffs.ratecases.rules.findings import Impact
from tariffs.ratecases.rules.proposals import read_answers
from tariffs.ratecases.services.studies import result_of
from tariffs.schedules.models.droughts import STAGE
from tariffs.schedules.services.lookup import Timeline

# Each gives the names of a higher floor's drought stages, with the percent that each cuts.
STAGE_CUTS: Registry[Callable[[Utility], Iterable[tuple[str, Decimal]]]] = Registry("stage_cuts")


def _studies(plan: Plan) -> Iterator[tuple[ImpactStudy, Impact]]:
    rows = ImpactStudy.objects.filter(utility=plan.utility, status=ImpactStudy.Status.DONE)
    for study in (rows.filter(current__schedule=plan.schedule) if plan.schedule else rows)[:5]:
        yield study, result_of(study, Impact)


def known_revenues(plan: Plan) -> dict[str, Decimal]:
    """Gives each figure that the records have for the revenue of the year before the first, by its source."""
    year, found = plan.first_year - 1, {}
    lines = InvoiceLine.objects.filter(InvoiceLine.in_force(), utility=plan.utility, month__in=year.months)
    if set(lines.values_list("month", flat=True)) == set(year.months):
        found[f"Invoices for {year}"] = lines.aggregate(sum=Sum("amount"))["sum"]
    for study, impact in _studies(plan):
        found[f"“{study.bills}”, priced under {study.current}"] = impact.total.revenue.current
    return found


@dataclass(frozen=True)
class KnownStage:
    """A drought stage: its cut if the records have one, its name in the schedule, and any study of it."""

    cut: Decimal | None
    stage: str = ""
    impact: Impact | None = None


def known_stages(plan: Plan) -> dict[str, KnownStage]:
    found: dict[str, KnownStage] = {}
    for study, impact in _studies(plan):
        if dry := impact.drought:
            name = f"Stage {dry.stage}" if dry.stage else "No stage"
            found[f"{name}, {figure(dry.cut)}% less, as studied on “{study.bills}”"] = KnownStage(
                dry.cut, dry.stage, impact
            )
    version = (
        Timeline(plan.schedule).find((plan.first_year - 1).last) if plan.schedule and plan.typical else None
    )
    field = next((each for each in inputs(version.tables) if each.name == STAGE), None) if version else None
    priced = {value: label for value, label in field.choices if value != "0"} if field else {}
    for load in STAGE_CUTS.used_by(plan.utility):
        for name, cut in load(plan.utility):
            number = "".join(filter(str.isdigit, name))
            found[f"{name}, {figure(cut)}% less"] = KnownStage(cut, number if number in priced else "")
    found |= {f"{label}, with the cut below": KnownStage(None, value) for value, label in priced.items()}
    return found | {"No surcharge, with the cut below": KnownStage(None)}


def drought_effect(plan: Plan, known: KnownStage, cut: Decimal) -> tuple[Fraction, Fraction, str]:
    """Gives the shares of revenue lost and surcharged, and what they rest on."""
    if known.impact and (dry := known.impact.drought) and dry.cut == cut:
        usual, less, basis = known.impact.total.revenue.proposed, dry.revenue.proposed, "its billing history"
        surcharged = dry.surcharged or less
    elif plan.schedule and "usage" in (answers := read_answers(plan.typical)):
        try:
            usage = Decimal(answers["usage"]) * (1 - cut / 100)
        except ArithmeticError:
            raise Refused("Write the typical bill's usage as a plain number.") from None
        usual, less, basis = plan.typical_bill(), plan.typical_bill(usage=usage), "the typical bill"
        surcharged = plan.typical_bill(usage=usage, **{STAGE: known.stage}) if known.stage else less
    else:
        return Fraction(cut) / 100, Fraction(), "revenue that is all from sales"
    if usual <= 0:
        raise Refused(f"No share can be taken of {basis}, which comes to nothing.")
    return Fraction(usual - less) / Fraction(usual), Fraction(surcharged - less) / Fraction(usual), basis


def try_drought(plan: Plan, year: Year, stage: str, cut: Decimal | None) -> Plan:
    """Copies the plan with a drought in that year. Its increases are held, so that the harm shows."""
    known = known_stages(plan)[stage]
    if (cut := known.cut if cut is None else cut) is None:
        raise Refused("Give the cut in sales that goes with that stage.")
    loss, surcharge, basis = drought_effect(plan, known, cut)
    increases = {each.given.year: each.increase for each in load_projection(plan).years}

    def change(row: Any) -> None:
        row.increase_percent = increases[row.year]
        if row.year == year:
            row.drought_percent, row.surcharge_percent = rounded(loss * 100), rounded(surcharge * 100)

    taken = set(Plan.objects.filter(utility=plan.utility).values_list("code", flat=True))
    code = next(
        code for n in range(1, len(taken) + 2) if (code := f"{plan.code[:38]}-drought-{n}") not in taken
    )
    scenario = copy_plan(plan, code, f"{plan.name[:150]}, with a drought in {year}", change)
    scenario.note = (
        f"{plan.note}\nThe drought cuts sales by {figure(cut)}%. Its effect is found from {basis}.".strip()
    )
    scenario.save()
    return scenario
