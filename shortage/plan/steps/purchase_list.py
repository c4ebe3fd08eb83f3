from collections.abc import Iterator
from datetime import date

from agencies.core.models.calendar import Occasion, StepKind
from agencies.core.notices.issuing import issue_notice
from agencies.models import Step, StepRule
from shortage.plan.notices.purchase_list import PURCHASE_LIST


def occasions(rule: StepRule, first: date, last: date) -> Iterator[Occasion]:
    if association := rule.utility.association():
        for due in rule.yearly(first, last):
            year = rule.utility.year_of(due) - 1
            yield Occasion(str(year), f"Purchase list for {year}", due, agency=association)


def run(step: Step) -> None:
    issue_notice(PURCHASE_LIST, step.utility, step.subject, step.agency)


STEPS = (
    StepKind(
        "purchase-list",
        "Purchase list to the association",
        occasions,
        run,
        clause="Attachment H §6.1.1, step 1",
        month=11,
        day=1,
    ),
)
