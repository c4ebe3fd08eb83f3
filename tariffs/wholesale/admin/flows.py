from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import F, Q
from django.http import HttpResponse

from agencies.core.admin.base import RecordAdmin, ScopedAdmin
from agencies.core.admin.verbs import verb
from agencies.core.documents.blocks import Block, Grid, Link, Note, Row
from agencies.core.quantities.figures import cfs, number
from agencies.core.tables.wanted import DATE_ORDERS, ReadOptions
from agencies.models import Utility
from tariffs.wholesale import models
from tariffs.wholesale.rules.reads import ENOUGH_PERCENT, USUAL_READS, too_few
from tariffs.wholesale.services.reads import accept_day, entered_flow, import_reads

SECTION = "Peak flows"
SHOWN_FINDINGS = 500
ABOUT_READS = (
    "A CSV file or workbook with the columns meter, time and cfs, and a row for each quarter hour. A meter "
    "is a service connection's code. A time without an offset is local time. Any fault refuses the file."
)


class ReadsForm(forms.Form):
    file = forms.FileField(help_text="Up to 10 million reads as CSV.")
    stamps = forms.ChoiceField(
        label="A read's time is",
        choices=[("start", "The start of its quarter hour"), ("end", "The end of its quarter hour")],
        required=False,
    )
    date_order = forms.ChoiceField(
        label="Order of dates",
        choices=[
            ("", "As the file shows"),
            *((code, words.capitalize()) for code, words in DATE_ORDERS.items()),
        ],
        required=False,
    )
    dry_run = forms.BooleanField(label="Only check the file", required=False)


class AcceptDayForm(forms.Form):
    reason = forms.CharField(max_length=250, help_text="Why these reads stand for the whole day.")


def acceptance(day: models.MeterDay) -> list[Block]:
    return [
        Note(
            f"This day has {day.reads} of its {day.expected} reads, which is under {ENOUGH_PERCENT}%, so it "
            f"sets no peak. Accepting it enters their average, {cfs(day.cfs, 6)}, under Peak flows. "
            "To take that back, delete it there."
        )
    ]


def findings(record: models.ReadImport) -> list[Block]:
    rows = tuple(Row(tuple(finding)) for finding in record.findings[:SHOWN_FINDINGS])
    more = (
        f", the first {SHOWN_FINDINGS} of {len(record.findings):,}"
        if len(record.findings) > SHOWN_FINDINGS
        else ""
    )
    return [Note(record.outcome), Grid(("Meter", "Day", "Finding"), rows, f"Findings{more}", "l")]


class ReadsAdmin(ScopedAdmin):
    frozen = True

    @verb("Import meter reads", on_list=True, form=ReadsForm, about=ABOUT_READS)
    def import_reads(
        self, request: Any, utility: Utility, file: Any, dry_run: bool, stamps: str, date_order: str
    ) -> HttpResponse:
        how: dict[str, Any] = {"stamps": stamps or "start", "options": ReadOptions(date_order=date_order)}
        record = import_reads(utility, file, file.name, user=request.user, dry_run=dry_run, **how)
        outcome = (
            Note("The file is imported.", "good") if record.pk else Note("Nothing was saved.", "warning")
        )
        blocks = [outcome, *findings(record), Link("Back to the list", self.url("changelist"))]
        return self.page(request, f"Meter reads: {file.name}", blocks)


class Oddity(admin.SimpleListFilter):
    title, parameter_name = "finding", "finding"
    TESTS = {
        "gaps": Q(reads__lt=F("expected")),
        "too few reads": Q(reads__lt=(F("expected") * ENOUGH_PERCENT + 99) / 100),
        "a read far above the rest": Q(spike__gt=0),
        "repeats": Q(repeats__gt=0),
        "clock change": ~Q(expected=USUAL_READS),
    }

    def lookups(self, request: Any, model_admin: Any) -> list[tuple[str, str]]:
        return [(name, name.capitalize()) for name in self.TESTS]

    def queryset(self, request: Any, queryset: Any) -> Any:
        return queryset.filter(self.TESTS.get(str(self.value()), Q()))


@admin.register(models.PeakFlow)
class PeakFlowAdmin(RecordAdmin):
    section, order = SECTION, 10
    list_display = ["agency", "period", "cfs", "connection", "note"]
    list_filter = ["agency"]
    search_fields = ["agency__name", "connection__code", "period"]
    autocomplete_fields = ["agency", "connection"]


@admin.register(models.MeterDay)
class MeterDayAdmin(ReadsAdmin):
    section, order, seldom = SECTION, 20, True
    list_display = ["connection", "day", "average", "reads", "expected", "repeats"]
    fields = ["connection", "day", "average", "reads", "expected", "repeats", "source"]
    readonly_fields = ["average"]
    list_filter = [Oddity, "connection__agency"]
    search_fields = ["connection__code", "day"]

    def get_queryset(self, request: Any) -> Any:
        return super().get_queryset(request).defer("source__findings")

    @admin.display(description="average (cfs)")
    def average(self, day: models.MeterDay) -> str:
        return number(day.cfs, 3)

    @verb(
        "Accept",
        when=lambda day: too_few(day.reads, day.expected) and not entered_flow(day),
        form=AcceptDayForm,
        about=acceptance,
    )
    def accept(self, request: Any, day: models.MeterDay, reason: str) -> str:
        return f"{day} now counts, at {cfs(accept_day(day, reason).cfs, 6)}."


@admin.register(models.ReadImport)
class ReadImportAdmin(ReadsAdmin):
    section, order = SECTION, 30
    list_display = ["name", "imported_at", "by", "outcome"]
    fields = ["name", "imported_at", "by"]
    list_filter = ["imported_at"]
    search_fields = ["name"]

    def summary(self, request: Any, record: models.ReadImport) -> list[Block]:
        return findings(record)


@admin.register(models.ConstantMeterRun)
class ConstantMeterRunAdmin(RecordAdmin):
    section, order, seldom = SECTION, 40, True
    list_display = ["connection", "first_day", "last_day", "af"]
    list_filter = ["connection__agency"]
    search_fields = ["connection__code"]
    autocomplete_fields = ["connection"]
