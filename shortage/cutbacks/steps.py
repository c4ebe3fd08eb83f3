from collections.abc import Iterator
from datetime import date

from agencies.core.models.calendar import Occasion, StepKind
from agencies.core.notices.corrections import moved_notices
from agencies.models import Notice, Step, StepRule
from shortage.cutbacks.notices import ALLOCATION
from shortage.cutbacks.services.acts import due_notices, send_allocation


def unsent(rule: StepRule, first: date, last: date) -> Iterator[Occasion]:
    """Plans a notice that has not gone out, and a correction of one whose figures have moved."""
    utility, today = rule.utility, rule.utility.today()
    if not (due := due_notices(utility)):
        return
    sent = Notice.objects.filter(Notice.released(), utility=utility, kind=ALLOCATION.name)
    told = set(sent.values_list("subject", "agency"))
    moved = {
        (each.subject, each.agency_id): each for each in moved_notices(utility, [ALLOCATION.name], today)
    }
    for year, agency in due:
        if (key := (str(year), agency.pk)) not in told:
            yield Occasion(str(year), f"Allocation under the cutback, {year}", today, agency=agency)
        elif key in moved:
            title = f"Corrected allocation under the cutback, {year}"
            yield Occasion(f"{year} {moved[key].revision}", title, today, agency=agency)


def send(step: Step) -> None:
    send_allocation(step.utility, step.subject.split()[0], step.agency)


STEPS = (StepKind("cutback-notice", "Cutbacks: allocation notices", unsent, send),)
