"""A year's figures, and the page from which staff work through it."""

from contextlib import suppress
from typing import Any

from django.contrib import admin, messages

from agencies.core.admin.base import RecordAdmin
from agencies.core.admin.verbs import verb
from agencies.core.documents.blocks import Block, Grid, Heading, Row
from agencies.core.errors import Refused
from agencies.core.notices.issuing import issue_notice
from agencies.core.quantities.periods import long_date
from tariffs.recycled import models
from tariffs.recycled.notices import RECONCILIATION
from tariffs.recycled.reports import CREDITS
from tariffs.recycled.reports import RECONCILIATION as RECONCILIATION_REPORT
from tariffs.recycled.services.books import RecycledBooks
from tariffs.recycled.services.credits import next_report, report_to_watermaster, sent_reports
from tariffs.recycled.services.surcharges import bill_surcharge
from tariffs.recycled.services.watches import surcharge_changes
from tariffs.recycled.wording.notices import compose_allocation

SECTION = "Recycled water"
UP_TO_DATE = "There is no credit that the Watermaster has not been told of."


def _reconciliation(row: models.RecycledYear) -> list[Block]:
    return RECONCILIATION_REPORT.run(row.utility, row.year).blocks()


def _surcharges(row: models.RecycledYear) -> list[Block]:
    """Sets what has been posted beside what would be. The reconciliation names any agency that is held."""
    books, rows = RecycledBooks(row.utility), []
    for agency in books.parties(row.year):
        with suppress(Refused):
            rows += [Row((agency.name, *each.cells)) for each in surcharge_changes(books, agency, row.year)]
    headers = "Agency", "Figure", "Posted", "Now", "Change"
    return [
        Grid(headers, tuple(rows), "To post, once its documents are settled", "llrrr", True),
        *_reconciliation(row),
    ]


def _next_report(row: models.RecycledYear) -> tuple[Block, ...]:
    report = next_report(RecycledBooks(row.utility), row.year, sent_reports(row.utility)[row.year])
    if not report.changes:
        raise Refused(UP_TO_DATE)
    return compose_allocation(report).blocks


def _unnoticed(row: models.RecycledYear) -> list[Any]:
    books = RecycledBooks(row.utility)
    return [agency for agency in books.parties(row.year) if not books.noticed(agency, row.year)]


@admin.register(models.RecycledYear)
class RecycledYearAdmin(RecordAdmin):
    section, order = SECTION, 10
    list_display = ["year", "rate", "schedule", "authority"]

    def summary(self, request: Any, record: models.RecycledYear) -> list[Block]:
        books, year = RecycledBooks(record.utility), record.year
        notices = [notice for (_, each), notice in books.notices.items() if each == year]
        rows = tuple(
            Row((n.reference, long_date(n.issued_on), n.get_status_display()), url=n.get_absolute_url())
            for n in [*notices, *sent_reports(record.utility)[year]]
            if n.issued_on
        )
        credits = CREDITS.run(record.utility, year)
        return [
            Heading(f"Reconciliation, due by {long_date(books.reconcile_by(year))}"),
            *_reconciliation(record),
            *([Heading("Credits"), *credits.blocks()] if credits.result.total else []),
            Grid(("Reference", "Issued", "State"), rows, "Notices and reports", "lll"),
        ]

    def _for_each(self, request: Any, agencies: list[Any], act: Any) -> int:
        """An agency that is held does not hold the others."""
        done = 0
        for agency in agencies:
            try:
                done += bool(act(agency))
            except Refused as refusal:
                messages.warning(request, str(refusal))
        return done

    @verb("Issue the notices", when=_unnoticed, about=_reconciliation)
    def issue(self, request: Any, row: models.RecycledYear) -> str:
        def notify(agency: Any) -> object:
            return issue_notice(RECONCILIATION, row.utility, row.year, agency, by=request.user, again=True)

        return f"Reconciliation notices issued: {self._for_each(request, _unnoticed(row), notify)}."

    @verb("Post the surcharges", about=_surcharges)
    def post_surcharges(self, request: Any, row: models.RecycledYear) -> str:
        parties = RecycledBooks(row.utility).parties(row.year)
        done = self._for_each(request, parties, lambda agency: bill_surcharge(agency, row.year))
        return f"Surcharges posted or corrected, for the next invoices: {done}."

    @verb("Report to the Watermaster", about=_next_report)
    def report(self, request: Any, row: models.RecycledYear) -> str:
        notice = report_to_watermaster(row.utility, row.year, request.user)
        return f"{notice} is issued." if notice else UP_TO_DATE


class AgencyRecordAdmin(RecordAdmin):
    section = SECTION
    search_fields = ["agency__name", "agency__code"]
    list_filter = ["agency"]


@admin.register(models.Entitlement)
class EntitlementAdmin(AgencyRecordAdmin):
    order = 20
    list_display = ["agency", "year", "af", "note"]


@admin.register(models.TemporaryEntitlement)
class TemporaryEntitlementAdmin(AgencyRecordAdmin):
    order, seldom = 21, True
    list_display = ["agency", "first_year", "last_year", "base_year", "af"]


@admin.register(models.Use)
class UseAdmin(AgencyRecordAdmin):
    order = 22
    list_display = ["agency", "year", "af", "grandfathered_af", "note"]


@admin.register(models.StorageAccount)
class StorageAccountAdmin(AgencyRecordAdmin):
    order, seldom = 60, True
    list_display = ["agency", "account"]


@admin.register(models.Watermaster)
class WatermasterAdmin(RecordAdmin):
    section, order, seldom = SECTION, 61, True
    list_display = ["name", "email"]
