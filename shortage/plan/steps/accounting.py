"""Steps 16 and 17, the postings to the bank, and transfers."""

from collections.abc import Iterator
from datetime import date, timedelta

from agencies.core.models.calendar import Occasion
from agencies.core.quantities.parsing import parse_month
from agencies.core.quantities.periods import Month, Year
from agencies.models import StepRule
from shortage.plan.models import Transfer
from shortage.plan.services.bank import final_years, latest_edits
from shortage.plan.services.sending import reconcile, send_statements, send_transfer, update_bank
from shortage.plan.steps.windows import (
    declarations,
    endings,
    plan_step,
    planned,
    since_began,
    window,
    year_of,
)


def rationed_months(rule: StepRule) -> dict[Year, list[Month]]:
    """Returns the rationed months of each year whose allocations are final."""
    if not (years := planned(rule.utility, final_years)):
        return {}
    starts = {row.year: row.starts for row in planned(rule.utility, declarations)}
    ends = {row.year: row.last_month for row in planned(rule.utility, endings)}
    return {year: [m for m in year.months if starts[year] <= m <= ends.get(year, m)] for year in years}


def statements(rule: StepRule, first: date, last: date) -> Iterator[Occasion]:
    for months in rationed_months(rule).values():
        for month in months:
            yield Occasion(
                str(month),
                f"{rule}, {month.name}",
                shared=True,
                **window(rule, (month + 1).day(rule.day or 1)),
            )


def reconciliations(rule: StepRule, first: date, last: date) -> Iterator[Occasion]:
    for year in planned(rule.utility, final_years):
        due = min(day for day in rule.yearly(year.last, year.last) if day > year.last)
        yield Occasion(
            str(year), f"{rule}, {year}", shared=True, **window(rule, due, year.last + timedelta(1))
        )


def postings(rule: StepRule, first: date, last: date) -> Iterator[Occasion]:
    if planned(rule.utility, final_years) and (edits := latest_edits(rule.utility)):
        yield Occasion(edits, str(rule), rule.utility.today())


def acceptances(rule: StepRule, first: date, last: date) -> Iterator[Occasion]:
    for transfer in Transfer.objects.filter(utility=rule.utility, accepted_on__gte=first):
        yield Occasion(str(transfer.pk), f"Notice of transfer {transfer.pk}", transfer.accepted_on or first)
        if transfer.has_lapsed:
            yield Occasion(
                f"{transfer.pk} lapsed", f"Notice that transfer {transfer.pk} lapsed", rule.utility.today()
            )


def effects(rule: StepRule, first: date, last: date) -> Iterator[Occasion]:
    for transfer in Transfer.objects.filter(utility=rule.utility, status=Transfer.Status.ACCEPTED):
        yield Occasion(
            str(transfer.pk), f"{transfer} takes effect", since_began(rule, transfer.effective_on or first)
        )


STEPS = (
    plan_step(
        "bank-posting",
        "Post deliveries to the water bank",
        "§3.2",
        postings,
        lambda step: update_bank(step.utility),
    ),
    plan_step(
        "transfer-notice",
        "Notice of a transfer",
        "§3.4",
        acceptances,
        lambda step: send_transfer(Transfer.objects.get(pk=step.subject.split()[0])),
    ),
    plan_step(
        "transfer-effect", "A transfer takes effect", "§3.4", effects, lambda step: update_bank(step.utility)
    ),
    plan_step(
        "bank-statements",
        "Water bank statements",
        16,
        statements,
        lambda step: send_statements(step.utility, parse_month(step.subject)),
        day=15,
        days=14,
    ),
    plan_step(
        "excess-use",
        "Reconcile and bill excess use",
        17,
        reconciliations,
        lambda step: reconcile(step.utility, year_of(step)),
        month=8,
        day=31,
        days=30,
    ),
)
