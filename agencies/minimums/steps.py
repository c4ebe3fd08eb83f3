from collections.abc import Iterator
from datetime import date, timedelta

from agencies.core.errors import Missing
from agencies.core.models.calendar import Occasion, StepKind
from agencies.core.notices.issuing import issue_notice
from agencies.core.quantities.periods import DAY
from agencies.minimums.models import Reset
from agencies.minimums.notices import MINIMUM_PURCHASE
from agencies.minimums.services.minimums import quantities
from agencies.models import Step, StepRule


def notices(rule: StepRule, first: date, last: date) -> Iterator[Occasion]:
    utility, wait = rule.utility, timedelta(rule.days or 1)
    year = utility.year_of(first - wait)
    while (due := year.last + wait) <= last:
        for agency in quantities(utility, year):
            yield Occasion(str(year), f"Minimum purchase notice for {year}", due, agency=agency)
        year += 1


def reset_deadlines(rule: StepRule, first: date, last: date) -> Iterator[Occasion]:
    for reset in Reset.objects.filter(utility=rule.utility).exclude(status=Reset.Status.DROPPED):
        for name, title, due in (
            ("notice", "Last day to propose a reset of minimum quantities", reset.notice_by),
            ("agree", "Last day to agree on the reset and give notice of it", reset.agree_by),
            (
                "adopt",
                "Review is over: adopt or drop the reset",
                reset.review_ends and reset.review_ends + DAY,
            ),
        ):
            if due:
                yield Occasion(f"{reset.pk}:{name}", f"{title} ({reset.year})", due, shared=True)


def check_reset(step: Step) -> None:
    """The last day for proposals asks nothing of staff once it has passed."""
    pk, _, name = step.subject.partition(":")
    status = Reset.objects.get(pk=int(pk)).status
    if name == "notice" and step.utility.today() > step.due:
        return
    if status == Reset.Status.PLANNED or (name == "adopt" and status == Reset.Status.PROPOSED):
        raise Missing(f"The reset is still {status}.")


STEPS = (
    StepKind(
        "minimum-purchase",
        "Minimum purchase notices",
        notices,
        lambda step: issue_notice(MINIMUM_PURCHASE, step.utility, step.subject, step.agency),
        clause="§3.07.C.1",
        days=15,
        days_meaning="after the fiscal year ends",
        notice=MINIMUM_PURCHASE,
    ),
    StepKind(
        "reset", "Reset deadlines", reset_deadlines, check_reset, "staff", clause="§3.07.D", remind_days=14
    ),
)
