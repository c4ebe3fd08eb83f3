import re
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import F, Q
from django.http import HttpResponse
from django.shortcuts import redirect

from agencies.core.admin.base import RecordAdmin, ScopedAdmin
from agencies.core.admin.verbs import verb
from agencies.core.documents.blocks import Block, Grid, Link, Note, Row
from agencies.core.quantities.figures import cfs, number
from agencies.core.tables.wanted import DATE_ORDERS
from agencies.models import Job, Utility
from tariffs.wholesale import models
from tariffs.wholesale.jobs import READS, SHOWN_FINDINGS, start_reads
from tariffs.wholesale.rules.reads import ENOUGH_PERCENT, USUAL_READS, too_few
from tariffs.wholesale.services.reads import accept_day, entered_flow

SECTION = "Peak flows"
RESULT = "What a file of reads gave"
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


def findings(outcome: str, shown: list[Any], count: int) -> list[Block]:
    rows = tuple(Row(tuple(finding)) for finding in shown)
    more = f", the first {len(shown)} of {count:,}" * (count > len(shown))
    return [Note(outcome), Grid(("Meter", "Day", "Finding"), rows, f"Findings{more}", "l")]


class ReadsAdmin(ScopedAdmin):
    frozen = True

    @verb("Import meter reads", on_list=True, form=ReadsForm, about=ABOUT_READS)
    def import_reads(self, request: Any, utility: Utility, **answers: Any) -> Job:
        return start_reads(utility, request.user, **answers)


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
        return findings(record.outcome, record.findings[:SHOWN_FINDINGS], len(record.findings))

    def buttons(self, request: Any, record: Any = None) -> list[tuple[str, str]]:
        return [each for each in super().buttons(request, record) if each[0] != RESULT]

    @verb(RESULT, on_list=True, page=True, action="inspect")
    def read_result(self, request: Any, utility: Utility) -> HttpResponse:
        number, done = request.GET.get("job", ""), Job.objects.filter(state=Job.State.DONE, kind=READS.name)
        job = done.filter(utility=utility, pk=number if re.fullmatch("[0-9]{1,18}", number) else 0).first()
        if not job:
            return redirect(self.url("changelist"))
        data = job.outcome.data
        saved = (
            Note("The file is imported.", "good")
            if data["is_saved"]
            else Note("Nothing was saved.", "warning")
        )
        blocks = [saved, *findings(*data["shown"]), Link("Back to the list", self.url("changelist"))]
        return self.page(request, f"Meter reads: {job.arguments['name']}", blocks)


@admin.register(models.ConstantMeterRun)
class ConstantMeterRunAdmin(RecordAdmin):
    section, order, seldom = SECTION, 40, True
    list_display = ["connection", "first_day", "last_day", "af"]
    list_filter = ["connection__agency"]
    search_fields = ["connection__code"]
    autocomplete_fields = ["connection"]
