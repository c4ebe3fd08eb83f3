from django.contrib import admin

from agencies import models
from agencies.core.admin.base import RecordAdmin, ScopedInline
from agencies.core.defaults import ALWAYS
from agencies.core.quantities.periods import long_date


class AttachmentInline(ScopedInline):
    model = models.Attachment


@admin.register(models.Contract)
class ContractAdmin(RecordAdmin):
    section, order = "Contracts", 10
    list_display = ["agency", "title", "starts", "ends", "supply_guarantee_mgd"]
    list_filter = ["agency", "ends"]
    search_fields = ["agency__name", "title"]
    autocomplete_fields = ["agency"]
    inlines = [AttachmentInline]


@admin.register(models.Term)
class TermAdmin(RecordAdmin):
    section, order = "Settings", 30
    list_display = ["name", "value", "clause", "since"]
    list_filter = ["name"]
    search_fields = ["name", "clause"]

    @admin.display(description="effective", ordering="effective")
    def since(self, term: models.Term) -> str:
        return "From the start" if term.effective == ALWAYS else long_date(term.effective)
