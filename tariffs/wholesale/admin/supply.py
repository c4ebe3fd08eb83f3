from typing import Any

from django.contrib import admin

from agencies.core.admin.base import RecordAdmin
from agencies.core.documents.blocks import Block, Steps
from agencies.core.quantities.periods import Month
from tariffs.wholesale import models
from tariffs.wholesale.admin.claims import ClaimAdmin
from tariffs.wholesale.services.ledger import SalesLedger, last_month
from tariffs.wholesale.services.supply import SupplyAccounts

SECTION = "Wholesale supply"


@admin.register(models.PurchaseOrder)
class PurchaseOrderAdmin(RecordAdmin):
    section, order = SECTION, 10
    list_display = ["agency", "first_year", "last_year", "base_af", "commitment_af", "in_parts"]
    list_filter = ["agency", "in_parts"]
    search_fields = ["agency__name"]
    autocomplete_fields = ["agency"]

    def summary(self, request: Any, record: models.PurchaseOrder) -> list[Block]:
        supply, through = (
            SupplyAccounts(SalesLedger(record.utility, [record.agency])),
            last_month(record.utility),
        )
        bill = supply.final_bill(record) if through >= Month(record.last_year.starts, 12) else None
        return [Steps((bill or supply.balance(record, through)).working, "Commitment")]


@admin.register(models.Certification)
class CertificationAdmin(ClaimAdmin):
    section, order = SECTION, 20
    list_display = ["agency", "month", "source", "program", "treated", "af", "received", "status"]
    search_fields = ["agency__name", "month"]


@admin.register(models.Appeal)
class AppealAdmin(ClaimAdmin):
    section, order = SECTION, 30
    list_display = ["project", "agency", "began", "af", "received", "status"]
    search_fields = ["agency__name", "project"]
    autocomplete_fields = ["agency", "order"]


@admin.register(models.BaseDemand)
class BaseDemandAdmin(RecordAdmin):
    section, order, seldom = SECTION, 40, True
    list_display = ["agency", "kind", "first_year", "af"]
    list_filter = ["kind"]
    search_fields = ["agency__name"]
    autocomplete_fields = ["agency"]


@admin.register(models.AllocationYear)
class AllocationYearAdmin(RecordAdmin):
    section, order, seldom = SECTION, 50, True
    list_display = ["year", "authority"]
    search_fields = ["authority"]


@admin.register(models.ProgramRule)
class ProgramRuleAdmin(RecordAdmin):
    section, order, seldom = SECTION, 60, True
    list_display = [
        "program",
        "agency",
        "effective",
        "schedule",
        "tier1",
        "commitment",
        "readiness",
        "capacity",
    ]
    list_filter = ["program"]
    search_fields = ["program__name", "agency__name", "schedule"]
    autocomplete_fields = ["agency"]
