from typing import Any

from django.contrib import admin

from agencies import models
from agencies.core.admin.base import RecordAdmin, ScopedInline
from agencies.core.admin.current import current_utility
from agencies.core.admin.verbs import verb
from agencies.core.defaults import ALWAYS, clear_clauses
from agencies.core.models.terms import TERMS
from agencies.core.quantities.periods import long_date
from agencies.core.switches import hidden_choices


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


CLEARING = (
    "This empties the clause of every term and calendar step, except for public law. Figures and "
    "issued documents stay as they are, and each record's history keeps its old reference."
)


@admin.register(models.Term)
class TermAdmin(RecordAdmin):
    section, order, seldom = "Settings", 30, True
    list_display = ["name", "value", "clause", "since"]
    list_filter = ["name"]
    search_fields = ["name", "clause"]

    def get_queryset(self, request: Any) -> Any:
        utility = current_utility(request)
        idle = {test: test(utility) for test in {kind.idle for kind in TERMS} if test and utility}
        hidden = {kind.name for kind in TERMS if kind.idle and idle.get(kind.idle)} | hidden_choices(utility)
        return super().get_queryset(request).exclude(name__in=hidden)

    @verb("Clear all clause references", on_list=True, about=CLEARING)
    def clear_clauses(self, request: Any, utility: models.Utility) -> str:
        return f"{clear_clauses(utility)} references were cleared. Enter your own where you have them."

    @admin.display(description="effective", ordering="effective")
    def since(self, term: models.Term) -> str:
        return "From the start" if term.effective == ALWAYS else long_date(term.effective)
