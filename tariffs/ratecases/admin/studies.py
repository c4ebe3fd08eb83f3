from datetime import date
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from unfold.widgets import UnfoldAdminCheckboxSelectMultipleWidget

from agencies.core.admin.base import RecordAdmin, ScopedAdmin
from agencies.core.admin.current import current_utility
from agencies.core.admin.verbs import verb
from agencies.core.documents.blocks import Block, Grid, Link, Note, Row, Text
from agencies.core.web.pages import download
from tariffs.engine import scalable
from tariffs.ratecases.admin.cases import SECTION
from tariffs.ratecases.admin.forms import EffectiveForm
from tariffs.ratecases.models import BillingHistory, HistoryStudy, ImpactStudy, SolverRun
from tariffs.ratecases.services import studies
from tariffs.ratecases.wording.results import result_blocks, study_file
from tariffs.schedules.models import RateSchedule, Version


def rate_versions() -> Any:
    return Version.objects.filter(schedule__kind=RateSchedule.Kind.RATE).select_related("schedule")


@admin.register(BillingHistory)
class BillingHistoryAdmin(RecordAdmin):
    section, order, seldom = SECTION, 30, True
    list_display = ["title", "months", "weight"]
    search_fields = ["title"]

    def summary(self, request: Any, history: BillingHistory) -> list[Block]:
        pages = {"Study the impact of new rates": "impactstudy", "Solve for a revenue target": "solverrun"}
        return [
            Link(label, f"{reverse(f'admin:ratecases_{model}_add')}?bills={history.pk}")
            for label, model in pages.items()
            if self.has_add_permission(request)
        ]


class HistoryStudyAdmin(ScopedAdmin):
    """Adding one starts it, and its page reloads until it is finished."""

    section = SECTION
    list_display = ["__str__", "bills", "state", "updated_at"]
    list_filter = ["status"]
    search_fields = ["bills__title"]
    change_form_template = "ratecases/job.html"
    add_form_template = "admin/record.html"

    def get_queryset(self, request: Any) -> Any:
        versions = [field.name for field in self.opts.fields if field.related_model is Version]
        return super().get_queryset(request).select_related(*(f"{name}__schedule" for name in versions))

    def state(self, job: HistoryStudy) -> str:
        return job.get_status_display() + f", {job.progress}%" * job.is_pending

    def has_change_permission(self, request: Any, obj: Any = None) -> bool:
        return False

    def has_delete_permission(self, request: Any, obj: Any = None) -> bool:
        return self._may(request, "change", obj)

    def formfield_for_foreignkey(self, db_field: Any, request: Any, **options: Any) -> Any:
        options |= {"queryset": rate_versions()} if db_field.related_model is Version else {}
        return super().formfield_for_foreignkey(db_field, request, **options)

    def save_model(self, request: Any, obj: Any, form: Any, change: bool) -> None:
        studies.start_job(obj, request.user)

    def response_add(self, request: Any, obj: Any, post_url_continue: Any = None) -> HttpResponse:
        return redirect(self.url("change", obj.pk))

    def render_change_form(self, request: Any, context: Any, *args: Any, **kwargs: Any) -> HttpResponse:
        context |= {"show_save_and_add_another": False, "show_save_and_continue": False}
        response = super().render_change_form(request, context, *args, **kwargs)
        if (job := kwargs.get("obj")) and job.is_pending:
            response["Refresh"] = "2"
        return response

    def summary(self, request: Any, job: HistoryStudy) -> list[Block]:
        if job.error:
            rows = tuple(Row((line,)) for line in job.error.splitlines())
            return [
                Note("There is no result. Put this right, and run it again.", "bad"),
                Grid(("Cause",), rows),
            ]
        return result_blocks(job) if job.is_done else []

    @verb("Run again", when=lambda job: not job.is_pending, about="It uses today's rates and history.")
    def again(self, request: Any, job: HistoryStudy) -> str:
        studies.start_job(job, request.user)
        return "It is started."


@admin.register(ImpactStudy)
class ImpactStudyAdmin(HistoryStudyAdmin):
    order = 50
    list_filter = ["case", "status"]
    fields = [
        "bills",
        "current",
        "proposed",
        "case",
        ("income", "limit"),
        "households",
        ("cut", "stage"),
        "elasticity",
    ]

    @verb("PDF", page=True, action="inspect", when=lambda study: study.is_done)
    def pdf(self, request: Any, study: ImpactStudy) -> HttpResponse:
        return download(f"impact-study-{study.pk}.pdf", study_file(study, "pdf"))

    @verb("CSV", page=True, action="inspect", when=lambda study: study.is_done)
    def csv(self, request: Any, study: ImpactStudy) -> HttpResponse:
        return download(f"impact-study-{study.pk}.csv", study_file(study, "csv"))


@admin.register(SolverRun)
class SolverRunAdmin(HistoryStudyAdmin):
    """Its charges depend on the version, so that is chosen first."""

    order, seldom = 40, True
    fields = ["version", "charges", "bills", ("target", "increase"), "sales_change"]

    def get_fields(self, request: Any, obj: Any = None) -> Any:
        return ["charges_scaled" if obj and name == "charges" else name for name in self.fields]

    def charges_scaled(self, run: SolverRun) -> str:
        labels = scalable(run.version.tables)
        return ", ".join(labels.get(name, name) for name in run.charges)

    def _versions(self, request: Any) -> Any:
        return rate_versions().restrict(request.user, "inspect").filter(utility=current_utility(request))

    def _chosen(self, request: Any) -> Version | None:
        pk = request.GET.get("version", "")
        return self._versions(request).filter(pk=pk).first() if pk.isdecimal() and len(pk) < 19 else None

    def add_view(self, request: Any, form_url: str = "", extra_context: Any = None) -> Any:
        if self._chosen(request) or not self.has_add_permission(request):
            return super().add_view(request, form_url, extra_context)
        query = request.GET.copy()
        query.pop("version", None)
        rows = tuple(
            Row((version.title, version.schedule.name), url=f"?version={version.pk}&{query.urlencode()}")
            for version in self._versions(request)
        )
        blocks = [
            Text("Which rates should the solver start from?"),
            Grid(("Version", "Schedule"), rows, align="l"),
        ]
        return self.page(request, "Solve for a revenue target", blocks)

    def formfield_for_dbfield(self, db_field: Any, request: Any, **options: Any) -> Any:
        version = self._chosen(request)
        if version and db_field.name == "charges":
            charges = scalable(version.tables)
            return forms.MultipleChoiceField(
                choices=list(charges.items()),
                initial=list(charges),
                widget=UnfoldAdminCheckboxSelectMultipleWidget,
                help_text="These rise by one percentage. The others stay as they are.",
            )
        field = super().formfield_for_dbfield(db_field, request, **options)
        if version and db_field.name == "version":
            field.disabled, field.initial = True, version.pk
        return field

    @verb("Make a draft of these rates", when=lambda run: run.is_done, form=EffectiveForm)
    def make_draft(self, request: Any, run: SolverRun, effective: date) -> HttpResponse:
        draft = studies.draft_from_solution(run, effective)
        self.message_user(request, f"{draft} is made. Add it to a rate case to propose it.")
        return redirect("admin:schedules_version_change", draft.pk)
