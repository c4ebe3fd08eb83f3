from typing import Any

from django.contrib import admin

from agencies.core.admin.base import RecordAdmin
from agencies.core.documents.blocks import Block, Steps
from tariffs.wholesale import models
from tariffs.wholesale.services.projects import Incentives

SECTION = "Local resources"


@admin.register(models.LocalProject)
class LocalProjectAdmin(RecordAdmin):
    section, order = SECTION, 10
    list_display = ["name", "agency", "structure", "first_month", "rate"]
    list_filter = ["structure", "agency"]
    search_fields = ["name", "agency__name"]
    autocomplete_fields = ["agency"]


@admin.register(models.Production)
class ProductionAdmin(RecordAdmin):
    section, order, seldom = SECTION, 20, True
    list_display = ["project", "month", "af", "unit_cost"]
    list_filter = ["project"]
    search_fields = ["project__name", "month"]

    def summary(self, request: Any, record: models.Production) -> list[Block]:
        return [Steps(Incentives(record.utility).on(record).working, "Incentive")]


@admin.register(models.EffectiveRate)
class EffectiveRateAdmin(RecordAdmin):
    section, order, seldom = SECTION, 30, True
    list_display = ["year", "tier1_af", "tier2_af", "published"]
    search_fields = ["year"]

    def summary(self, request: Any, record: models.EffectiveRate) -> list[Block]:
        return [Steps(Incentives(record.utility).effective_rate(record.year.starts).working)]


@admin.register(models.IncentiveStructure)
class IncentiveStructureAdmin(RecordAdmin):
    section, order, seldom = SECTION, 40, True
    list_display = ["name", "rate", "years", "sliding"]
    list_filter = ["sliding"]
    search_fields = ["name"]
