from contextlib import suppress
from datetime import timedelta
from typing import NoReturn

from agencies.core.documents.rule_calls import freeze_calls
from agencies.core.errors import Refused
from agencies.core.models.notices import NoticeKind, as_frozen
from agencies.core.quantities.recording import recording
from agencies.models import Agency, Utility
from tariffs.recycled.models import Watermaster
from tariffs.recycled.services.books import RECONCILIATION_NOTICE, RecycledBooks
from tariffs.recycled.services.withdrawing import withdraw_reconciliation, withdraw_report
from tariffs.recycled.terms import DOCUMENT_DAYS, PURCHASE_MONTHS
from tariffs.recycled.wording.notices import (
    RecycledNoticeInputs,
    WatermasterReport,
    compose_allocation,
    compose_reconciliation,
)


def gather(utility: Utility, subject: str, agency: Agency) -> RecycledNoticeInputs:
    """A correction starts the days for documents again only if it leaves the agency worse off."""
    books, year = utility.recall("recycled", lambda: RecycledBooks(utility)), utility.parse_year(subject)
    told, estimate = books.noticed(agency, year), None
    with recording() as calls:
        position = books.position(agency, year)
        result = position.reconciled
        with suppress(Refused):
            estimate = books.price(result.excess, year)
    deadline = books.today + timedelta(books.count(DOCUMENT_DAYS, year))
    if told and result.excess <= told.result.excess and result.surplus >= told.result.surplus:
        deadline = told.document_by
    return RecycledNoticeInputs(
        year,
        result,
        deadline,
        estimate,
        books.count(PURCHASE_MONTHS, year),
        position.clause,
        freeze_calls(calls),
    )


def made_by_reporting(*_: object) -> NoReturn:
    raise Refused("This report is sent from the year's page, under Recycled water. The next one corrects it.")


RECONCILIATION = NoticeKind(
    RECONCILIATION_NOTICE,
    "Recycled water reconciliation",
    "RW",
    RecycledNoticeInputs,
    gather,
    compose_reconciliation,
    correctable=True,
    audience=lambda utility, year: RecycledBooks(utility).parties(year),
    goes_to="It goes to each agency that has a recycled water entitlement in that year.",
    withdrawn=withdraw_reconciliation,
)
WATERMASTER_REPORT = NoticeKind(
    "watermaster-report",
    "Report to the Watermaster",
    "WM",
    WatermasterReport,
    made_by_reporting,
    compose_allocation,
    withdrawn=withdraw_report,
    recompute=as_frozen,
    addresses=lambda notice: [each.email for each in Watermaster.objects.filter(utility=notice.utility)],
)
