from datetime import date
from decimal import Decimal
from typing import Any

from django import forms
from django.contrib import admin
from django.core.validators import MaxValueValidator, MinValueValidator
from django.http import HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from agencies.core.admin.base import RecordAdmin, ScopedInline
from agencies.core.admin.verbs import verb
from agencies.core.documents.blocks import Block, Grid, Note, Row
from agencies.core.documents.pdf import render_pdf
from agencies.core.errors import Refused
from agencies.core.fields import DayInput, FigureField
from agencies.core.web.pages import download
from tariffs.fees.admin.common import SECTION
from tariffs.fees.models import Study, StudyAsset, StudyDemand, StudyFactor, StudyProject, StudyRate
from tariffs.fees.services import studies
from tariffs.fees.wording.study import study_blocks

INPUTS: dict[Any, list[str]] = {
    StudyAsset: ["description", "account", "replacement_cost", "depreciation", "regional"],
    StudyFactor: ["part", "account", "percent"],
    StudyDemand: ["part", "amount", "stated_value"],
    StudyProject: ["name", "cost"],
    StudyRate: ["charge", "when", "region", "component", "gpd", "ccf", "cod_lb", "tss_lb"],
}


class DraftScheduleForm(forms.Form):
    effective = DayInput(label="Takes effect on")

    def __init__(self, record: Study, **options: Any) -> None:
        utility = record.utility
        super().__init__(initial={"effective": (utility.this_year() + 1).first}, **options)


class CopyStudyForm(forms.Form):
    code = forms.SlugField(max_length=50)
    name = forms.CharField(max_length=200)
    escalation = FigureField(signed=True).formfield(
        label="Raise asset values by (%)",
        initial=0,
        validators=[MinValueValidator(-99), MaxValueValidator(1000)],
        help_text="The change in a construction cost index, say.",
    )


class DemandInline(ScopedInline):
    model = StudyDemand


class ProjectInline(ScopedInline):
    model = StudyProject


@admin.register(Study)
class StudyAdmin(RecordAdmin):
    section, order = SECTION, 40
    list_display = ["name", "code", "kind", "schedule"]
    search_fields = ["code", "name"]
    inlines = [DemandInline, ProjectInline]

    def summary(self, request: Any, study: Study) -> list[Block]:
        rows = tuple(
            Row(
                (
                    model._meta.verbose_name_plural.capitalize(),
                    str(model.objects.filter(study=study).count()),
                ),
                url=reverse(f"admin:fees_{model._meta.model_name}_changelist")
                + f"?study__id__exact={study.pk}",
            )
            for model in INPUTS
        )
        inputs = Grid(("Enter or import", "Rows"), rows, "Inputs")
        try:
            return [inputs, *study_blocks(study)]
        except Refused as refusal:
            return [inputs, *(Note(reason, "warning") for reason in refusal.reasons)]

    @verb(
        "Draft the schedule",
        form=DraftScheduleForm,
        about="Copies the version before that date, and writes in this study's rates. Nothing is adopted.",
    )
    def draft(self, request: Any, study: Study, effective: date) -> HttpResponse:
        version = studies.draft_schedule(study, effective)
        self.message_user(request, f"{version} is drafted.")
        return redirect("admin:schedules_version_change", version.pk)

    @verb("Copy for another year", form=CopyStudyForm)
    def copy(self, request: Any, study: Study, code: str, name: str, escalation: Decimal) -> HttpResponse:
        return redirect(self.url("change", studies.copy_study(study, code, name, escalation).pk))

    @verb("PDF", page=True, action="inspect")
    def open_pdf(self, request: Any, study: Study) -> HttpResponse:
        return download(f"{study.code}.pdf", render_pdf(study.utility, study.name, study_blocks(study, True)))


class InputAdmin(RecordAdmin):
    """Reached from a study's page."""

    section = None
    list_filter = ["study"]


for model, columns in INPUTS.items():
    admin.site.register(model, InputAdmin, list_display=[*columns, "study"], search_fields=columns[:1])
