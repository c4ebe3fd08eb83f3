"""Foothill's budget, a waived late charge, its first closed month and the board's packet. All are made up."""

from decimal import Decimal

from agencies.core.notices.issuing import issue_notice
from agencies.core.quantities.periods import Month
from agencies.models import Agency, User, Utility
from portal.examples.common import add_rows
from portal.examples.foothill import SEASON
from tariffs.billing.models import BillingSetup, Closing, LateWaiver
from tariffs.billing.notices import BOARD_PACKET
from tariffs.billing.services.closing import close_month
from tariffs.billing.services.drafting import draft_month

ORDER = 77
# CCF in an average month.
USUAL = 73000


def load() -> None:
    for utility in Utility.objects.filter(code="foothill").exclude(example_note=""):
        if not Closing.objects.filter(utility=utility).exists():
            _set_up(utility)
        # Payments and contracts have come in since it was drafted.
        draft_month(utility, Month.of(utility.today()) - 1)


def _set_up(utility: Utility) -> None:
    first = BillingSetup.objects.get(utility=utility).first_month
    months = {*utility.year_of(first.first).months, *utility.this_year().months}
    volumes = {month: USUAL * SEASON[month.month] // 100 for month in sorted(months)}
    rows = [(month, ccf, "ccf", ccf * Decimal("4.40") + 4600) for month, ccf in volumes.items()]
    add_rows("sales-budget", utility, "month,volume,unit,revenue", rows)
    LateWaiver.objects.create(
        utility=utility,
        agency=Agency.objects.get(utility=utility, code="cedar"),
        reference="OLD-318",
        last_day=(first + 1).last,
        reason="The earlier system sent it to an old address (made up).",
    )
    close_month(utility, first, User.objects.get(email="staff@example.org"))
    issue_notice(BOARD_PACKET, utility, first + 1, None)
