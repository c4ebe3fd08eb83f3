from typing import Any

from django import forms
from django.contrib import admin

from agencies.core.admin.base import RecordAdmin, ReviewedAdmin
from agencies.core.admin.verbs import verb
from agencies.core.documents.blocks import Block, Grid, Note, Row
from agencies.core.fields import YearField
from agencies.core.quantities.figures import mgd
from agencies.core.quantities.periods import Year
from agencies.minimums.models import Consent, EmergencyNotice, MinimumPurchase, Reset, Waiver
from agencies.minimums.services import resets
from agencies.minimums.services.minimums import temporary_quantities


class LastYearForm(forms.Form):
    last_year = YearField().formfield(label="Last year", help_text="As FY2024-25.")


KINDS_IN_WORDS = {
    MinimumPurchase.INDIVIDUAL: "Ordinary take-or-pay: it owes its own shortfall, whatever the others bought",
    MinimumPurchase.ORIGINAL: "Pooled: it owes only if the pooled customers fall short together (“original”)",
    MinimumPurchase.TEMPORARY: "A temporary quantity beside a pool, of which the largest counts",
}


@admin.register(MinimumPurchase)
class MinimumPurchaseAdmin(ReviewedAdmin):
    section, order = "Contracts", 20
    list_display = ["agency", "kind", "first_year", "last_year", "quantity", "note"]
    list_filter = ["kind", "agency"]
    search_fields = ["agency__name", "note"]
    autocomplete_fields = ["agency"]

    def formfield_for_choice_field(self, db_field: Any, request: Any, **options: Any) -> Any:
        if db_field.name != "kind":
            return super().formfield_for_choice_field(db_field, request, **options)
        label = "What does the contract say?"
        return forms.ChoiceField(label=label, choices=KINDS_IN_WORDS, widget=forms.RadioSelect)

    def summary(self, request: Any, row: MinimumPurchase) -> list[Block]:
        statuses = temporary_quantities(row.utility, row.utility.this_year() - 1)
        return [Note(f"Status: {statuses[row].status}.")] if row in statuses else []

    @verb("End it", form=LastYearForm, when=lambda row: row.kind == row.TEMPORARY and not row.last_year)
    def end(self, request: Any, row: MinimumPurchase, last_year: Year) -> str:
        row.last_year = last_year
        row.full_clean()
        row.save()
        return f"The temporary quantity ends with {last_year}."


@admin.register(Waiver)
class WaiverAdmin(ReviewedAdmin):
    section, order = "Contracts", 30
    list_display = ["year", "covers", "reason", "drought"]
    list_filter = ["drought", "agency"]
    search_fields = ["reason", "agency__name"]
    autocomplete_fields = ["agency"]

    def covers(self, waiver: Waiver) -> str:
        return str(waiver.agency or "Every customer")


class ConcurrenceForm(forms.Form):
    concurrence = forms.CharField(
        max_length=250, help_text="Where the supplier and association agreed in writing."
    )


def proposed(reset: Reset) -> list[Block]:
    rows = tuple(
        Row((each.name, mgd(each.present), mgd(each.average), mgd(each.quantity)), each.working)
        for each in resets.proposals(reset).values()
    )
    caption = "As proposed" if reset.proposed_on else "What today's records would propose"
    return [Grid(("Customer", "Before", "Average purchases", "New quantity"), rows, caption)]


@admin.register(Reset)
class ResetAdmin(RecordAdmin):
    section, order, seldom = "Contracts", 40, True
    list_display = ["year", "status", "notice_by", "agree_by", "review_ends"]
    list_filter = ["status"]
    search_fields = ["concurrence", "year"]
    readonly_fields = ["status", "proposed_on", "review_ends", "adopted_on", "concurrence"]

    def has_change_permission(self, request: Any, obj: Any = None) -> bool:
        return super().has_change_permission(request, obj) and not (
            obj and obj.status != Reset.Status.PLANNED
        )

    def summary(self, request: Any, reset: Reset) -> list[Block]:
        return proposed(reset)

    @verb("Propose to the customers", when=lambda reset: reset.status == Reset.Status.PLANNED, about=proposed)
    def propose(self, request: Any, reset: Reset) -> str:
        reset = resets.propose_reset(reset, request.user)
        return f"The notices are issued. Review runs through {reset.review_ends}."

    @verb(
        "Adopt",
        when=lambda reset: reset.status == Reset.Status.PROPOSED,
        form=ConcurrenceForm,
        about=proposed,
    )
    def adopt(self, request: Any, reset: Reset, concurrence: str) -> str:
        return f"The new quantities hold from {resets.adopt_reset(reset, concurrence).year}."

    @verb("Drop", when=lambda reset: reset.status in (Reset.Status.PLANNED, Reset.Status.PROPOSED))
    def drop(self, request: Any, reset: Reset) -> str:
        resets.drop_reset(reset)
        return "The reset is dropped, and the quantities stay as they are."


@admin.register(Consent)
class ConsentAdmin(RecordAdmin):
    section, order, seldom = "Contracts", 50, True
    list_display = ["agency", "source", "granted", "expires", "mgd"]
    list_filter = ["agency", "expires"]
    search_fields = ["agency__name", "source"]
    autocomplete_fields = ["agency"]


@admin.register(EmergencyNotice)
class EmergencyNoticeAdmin(RecordAdmin):
    section, order, seldom = "Contracts", 60, True
    list_display = ["agency", "starts", "expected_end", "source", "volume", "unit"]
    list_filter = ["agency", "starts"]
    search_fields = ["agency__name", "source", "nature"]
    autocomplete_fields = ["agency"]
