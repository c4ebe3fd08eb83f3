from agencies.core.documents.blocks import Block, Grid, Row
from agencies.core.quantities.periods import long_date
from agencies.models import Utility
from tariffs.ratecases.models import RateCase


def has_notices(utility: Utility) -> bool:
    return RateCase.objects.filter(RateCase.public(), utility=utility).exists()


def open_cases(utility: Utility) -> list[Block]:
    cases = RateCase.objects.filter(utility=utility, status__in=RateCase.OPEN).select_related("utility")
    rows = tuple(
        Row((case.title, case.get_status_display(), long_date(case.hearing_on)), url=case.admin_url)
        for case in cases
    )
    return [Grid(("Case", "Stage", "Hearing"), rows, "Open rate cases", "l")] if rows else []
