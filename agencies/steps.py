"""Reminders that keep the records complete."""

from collections.abc import Iterator
from datetime import date

from agencies.core.errors import Missing
from agencies.core.models.calendar import Occasion, StepKind
from agencies.core.quantities.parsing import parse_month
from agencies.core.quantities.periods import Month
from agencies.models import CalendarItem, Contract, Step, StepRule
from agencies.services.purchases import lacking, reports_monthly


def contract_ends(rule: StepRule, first: date, last: date) -> Iterator[Occasion]:
    for contract in Contract.objects.filter(utility=rule.utility, ends__range=(first, last)).select_related(
        "agency"
    ):
        if contract.ends:
            yield Occasion(
                f"{contract.pk}:{contract.ends}",
                f"{contract.title} ends",
                contract.ends,
                agency=contract.agency,
            )


def months(rule: StepRule, first: date, last: date) -> Iterator[Occasion]:
    month = Month.of(first)
    expected = reports_monthly(rule.utility)
    while expected and month.first <= last:
        yield Occasion(
            str(month - 1), f"Record the deliveries for {(month - 1).name}", month.day(rule.day or 1)
        )
        month += 1


def check_deliveries(step: Step) -> None:
    if missing := lacking(step.utility, [parse_month(step.subject)]):
        raise Missing(f"No delivery is recorded for: {', '.join(agency.name for agency in missing)}.")


def own_items(rule: StepRule, first: date, last: date) -> Iterator[Occasion]:
    for item in CalendarItem.objects.filter(utility=rule.utility):
        for day in item.days(last):
            yield Occasion(f"{item.pk}:{day}", item.title, day, shared=item.is_shared)


STEPS = (
    StepKind("own-item", "Calendar items of your own", own_items, owner="staff"),
    StepKind("contract-end", "Contracts that end", contract_ends, owner="staff", remind_days=180),
    StepKind("deliveries", "Missing deliveries", months, check_deliveries, "staff", day=3, remind_days=0),
)
