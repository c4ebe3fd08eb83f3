from agencies.core.documents.blocks import Block, Grid, Link, Note, Row
from agencies.core.quantities.periods import long_date
from agencies.models import Utility
from tariffs.ratecases.models import RateCase


def has_notices(utility: Utility) -> bool:
    return RateCase.objects.filter(RateCase.public(), utility=utility).exists()


def hearings(utility: Utility) -> list[Block]:
    blocks: list[Block] = []
    for case in RateCase.objects.filter(RateCase.public(), utility=utility, status=RateCase.Status.NOTICED):
        if (day := case.continued_to or case.hearing_on) >= utility.today():
            blocks.append(
                Note(f"{case.title}: a public hearing will be held on {long_date(day)}.", "warning")
            )
            blocks.append(Link("Read the notice", case.get_absolute_url()))
    return blocks


def open_cases(utility: Utility) -> list[Block]:
    cases = RateCase.objects.filter(utility=utility, status__in=RateCase.OPEN).select_related("utility")
    rows = tuple(
        Row((case.title, case.get_status_display(), long_date(case.hearing_on)), url=case.admin_url)
        for case in cases
    )
    return [Grid(("Case", "Stage", "Hearing"), rows, "Open rate cases", "l")] if rows else []
