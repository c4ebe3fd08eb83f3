from typing import Any

from django.contrib import admin

from agencies import models
from agencies.admin.month_grid import MonthGridMixin
from agencies.core.admin.base import RecordAdmin, ReviewedAdmin
from agencies.core.admin.current import current_utility
from agencies.core.admin.listing import with_unit
from agencies.core.documents.blocks import Block, Note
from agencies.core.quantities.figures import in_unit
from agencies.core.quantities.periods import Year
from agencies.models.deliveries import within


class YearFilter(admin.SimpleListFilter):
    title = parameter_name = "year"

    def lookups(self, request: Any, model_admin: Any) -> list[tuple[str, str]]:
        periods = model_admin.get_queryset(request).order_by().values_list("period", flat=True).distinct()
        utility = current_utility(request)
        years: set[Year] = {utility.year_of(period.first) for period in periods} if utility else set()
        self.years = {str(year): year for year in sorted(years, reverse=True)}
        return [(label, label) for label in self.years]

    def queryset(self, request: Any, queryset: Any) -> Any:
        if not self.value():
            return queryset
        year = self.years.get(str(self.value()))
        return queryset.filter(within(year.months)) if year else queryset.none()


@admin.register(models.Delivery)
class DeliveryAdmin(ReviewedAdmin, MonthGridMixin):
    section, order = "Deliveries", 10
    list_display = ["agency", "period", "figure", "unit", "in_ccf", "program", "connection", "note"]
    list_filter = [YearFilter, "agency", "program", "unit"]
    search_fields = ["agency__name", "agency__code", "connection__code", "period", "note"]
    autocomplete_fields = ["agency", "connection"]

    def has_change_permission(self, request: Any, obj: Any = None) -> bool:
        return super().has_change_permission(request, obj) and not (obj and obj.from_readings)

    def summary(self, request: Any, delivery: models.Delivery) -> list[Block]:
        text = "This is made from meter readings. To change it, correct the reading."
        return [Note(text)] if delivery.from_readings else []

    @admin.display(description="volume")
    def figure(self, delivery: models.Delivery) -> str:
        return f"{delivery.volume:,f}"

    @admin.display(description=with_unit("in {}"))
    def in_ccf(self, delivery: models.Delivery) -> str:
        return in_unit(delivery.ccf)


@admin.register(models.Connection)
class ConnectionAdmin(ReviewedAdmin):
    section, order = "Deliveries", 20
    list_display = [
        "code",
        "agency",
        "location",
        "meter_size",
        "treated",
        "treated_since",
        "in_service_from",
        "in_service_until",
    ]
    list_filter = ["agency", "treated"]
    search_fields = ["code", "location", "agency__name"]
    autocomplete_fields = ["agency"]


@admin.register(models.WholesaleRate)
class WholesaleRateAdmin(ReviewedAdmin):
    section, order = "Deliveries", 30
    list_display = ["effective", "rate", "unit", "authority"]
    list_filter = ["effective"]
    search_fields = ["authority"]


@admin.register(models.Program)
class ProgramAdmin(RecordAdmin):
    section, order, seldom = "Deliveries", 40, True
    list_display = ["name", "code", "is_purchase"]
    list_filter = ["is_purchase"]
    search_fields = ["name", "code"]
