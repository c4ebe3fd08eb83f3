from decimal import Decimal
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.http import HttpResponse
from django.shortcuts import redirect

from agencies.core.admin.base import RecordAdmin, ScopedInline
from agencies.core.admin.verbs import holding, verb
from agencies.core.documents.blocks import Ask, Block, Heading, Text
from agencies.core.errors import Refused
from agencies.core.fields import DayInput
from agencies.core.quantities.figures import dollars
from agencies.core.registry import feature_of
from agencies.core.web.pages import attempt, bound, download
from agencies.models import Utility
from tariffs.planning.admin.grid import PlanGridForm
from tariffs.planning.imports import review_years
from tariffs.planning.models import MOST_YEARS, Plan, PlanBond, PlanYear, percent_field
from tariffs.planning.services import files, plans, records
from tariffs.planning.wording import side_by_side, verdict, years_grid
from tariffs.ratecases.models import RateCase

SECTION, MOST_COMPARED = "Financial plans", 4
GRID = (
    "Amounts are dollars. An empty increase is solved. A growth fills its line's later years from the first, "
    "except any that you type in now."
)


class PlanCopyForm(forms.Form):
    code = forms.SlugField(max_length=50, help_text="Short, for files.")
    name = forms.CharField(max_length=200)


class RevenueForm(forms.Form):
    def __init__(self, record: Plan, **options: Any) -> None:
        super().__init__(**options)
        if not (known := records.known_revenues(record)):
            advice = "Run an impact study on a billing history, or type the revenue."
            raise Refused(f"Not every month of {record.first_year - 1} has been invoiced here. {advice}")
        choices = [(str(amount), f"{source}: {dollars(amount)}") for source, amount in known.items()]
        self.fields["revenue"] = forms.TypedChoiceField(
            choices=choices, coerce=Decimal, widget=forms.RadioSelect
        )


class DroughtYearForm(forms.Form):
    def __init__(self, record: Plan, **options: Any) -> None:
        super().__init__(**options)
        years = {str(year): year for year in record.years.values_list("year", flat=True)}
        self.fields["year"] = forms.TypedChoiceField(choices={name: name for name in years}, coerce=years.get)
        self.fields["stage"] = forms.ChoiceField(
            choices={name: name for name in records.known_stages(record)}
        )
        cut = percent_field(
            "Cut in sales (%)", 0, 90, blank=True, help_text="Leave empty for the stage's own."
        )
        self.fields["cut"] = cut.formfield(validators=cut.validators)


class PlanCaseForm(forms.Form):
    count = forms.IntegerField(label="Years", initial=2, min_value=1, max_value=plans.MOST_CASE_YEARS)
    code = forms.SlugField(max_length=50, label="Code of the case")
    hearing_on = DayInput(label="Hearing")
    hearing_at = forms.TimeField(label="Its time", widget=forms.TimeInput({"type": "time"}))
    hearing_place = forms.CharField(label="Its place", max_length=300)
    protest_address = forms.CharField(label="Where protests are sent", max_length=300)


class PlanAdoptionForm(forms.Form):
    authority = forms.CharField(max_length=200, help_text="The resolution or meeting that adopted it.")


class ReopeningForm(forms.Form):
    reason = forms.CharField(max_length=200)


class PlanBondInline(ScopedInline):
    model = PlanBond


def is_draft(plan: Plan) -> bool:
    return not plan.adopted_on


def has_years(plan: Plan) -> bool:
    return plan.years.exists()


def outcome(plan: Plan) -> list[Block]:
    projection = plans.load_projection(plan)
    return [*verdict(projection), years_grid(projection, files.typical_of(plan))]


@admin.register(Plan)
class PlanAdmin(RecordAdmin):
    section, order = SECTION, 10
    list_display = ["name", "code", "first_year", "coverage_target", "reserve_days", "adopted_on"]
    list_filter = ["adopted_on"]
    search_fields = ["name", "code"]
    inlines = [PlanBondInline]

    def has_change_permission(self, request: Any, obj: Any = None) -> bool:
        return (obj is None or is_draft(obj)) and super().has_change_permission(request, obj)

    def response_add(self, request: Any, obj: Any, post_url_continue: Any = None) -> HttpResponse:
        return redirect(self.url("years", obj.pk))

    def summary(self, request: Any, plan: Plan) -> list[Block]:
        return [*files.shown(plan), Heading("Its starting point and targets")]

    @verb("Edit the years", page=True, when=is_draft)
    def years(self, request: Any, plan: Plan) -> HttpResponse:
        asked = request.GET.get("years") or str(plan.years.count() or 10)
        if not (asked.isdecimal() and len(asked) < 3 and 1 <= int(asked) <= MOST_YEARS):
            raise Refused(f"A plan has from 1 to {MOST_YEARS} years.")
        with holding(request, plan):
            form = PlanGridForm(plan, int(asked), **bound(request))
            if attempt(form, form.save, [f"Years stored: {len(form.stored)}"]):
                messages.success(request, "The years are saved.")
                for finding in review_years(plan.utility, list(plan.years.all())):
                    messages.warning(request, f"{finding.record.year}: {finding.cause}")
                return redirect(self.url("change", plan.pk))
        ask = Ask(request.path, "years", "How many years", "Save before you change this.", asked)
        context = {"template": "planning/grid.html", "form": form, "cancel": self.url("change", plan.pk)}
        return self.page(request, f"The years of {plan}", [ask, Text(GRID)], **context)

    @verb("Start from our records", when=is_draft, form=RevenueForm)
    def revenue(self, request: Any, plan: Plan, revenue: Decimal) -> str:
        plan.rate_revenue = revenue
        plan.save()
        return f"The plan starts from {dollars(revenue)}."

    @verb("Copy as a scenario", form=PlanCopyForm)
    def copy(self, request: Any, plan: Plan, code: str, name: str) -> HttpResponse:
        return redirect(self.url("change", plans.copy_plan(plan, code, name).pk))

    @verb(
        "Try a drought year",
        when=has_years,
        form=DroughtYearForm,
        about="It makes a copy, with the same increases.",
    )
    def drought(self, request: Any, plan: Plan, **asked: Any) -> HttpResponse:
        scenario = records.try_drought(plan, **asked)
        return redirect(f"{self.url('compare')}?for={plan.utility.code}&plans={plan.pk}&plans={scenario.pk}")

    @verb("Compare plans", on_list=True, page=True, action="inspect")
    def compare(self, request: Any, utility: Utility) -> HttpResponse:
        form = forms.Form(request.GET if "plans" in request.GET else None)
        rows, about = Plan.objects.filter(utility=utility), f"Tick up to {MOST_COMPARED}."
        form.fields["plans"] = forms.ModelMultipleChoiceField(
            rows, widget=forms.CheckboxSelectMultiple, help_text=about
        )

        def blocks() -> list[Block]:
            if len(chosen := form.cleaned_data["plans"]) > MOST_COMPARED:
                raise Refused(about)
            return side_by_side({f"{plan} ({plan.code})": plans.load_projection(plan) for plan in chosen})

        return self.page(
            request,
            "Plans side by side",
            attempt(form, blocks) or [],
            form=form,
            method="get",
            submit="Compare",
        )

    @verb("PDF", page=True, action="inspect", when=has_years)
    def pdf(self, request: Any, plan: Plan) -> HttpResponse:
        return download(f"{plan.code}.pdf", files.plan_pdf(plan))

    @verb("XLSX", page=True, action="inspect", when=has_years)
    def xlsx(self, request: Any, plan: Plan) -> HttpResponse:
        return download(f"{plan.code}.xlsx", files.plan_workbook(plan))

    @verb(
        "Draft a rate case",
        when=lambda plan: has_years(plan) and plan.utility.uses(feature_of(RateCase)),
        form=PlanCaseForm,
        about=outcome,
    )
    def rate_case(self, request: Any, plan: Plan, **details: Any) -> HttpResponse:
        case = plans.draft_rate_case(plan, **details)
        messages.success(
            request, "The case and its versions are drafts. Put its reason and basis in your own words."
        )
        return redirect(case.admin_url)

    @verb("Adopt", when=lambda plan: is_draft(plan) and has_years(plan), form=PlanAdoptionForm, about=outcome)
    def adopt(self, request: Any, plan: Plan, authority: str) -> str:
        plans.adopt_plan(plan, authority)
        return f"{plan} is adopted, and frozen. It is the sales budget of its years that have none."

    @verb("Undo the adoption", when=lambda plan: plan.adopted_on, form=ReopeningForm)
    def reopen(self, request: Any, plan: Plan, reason: str) -> str:
        plans.reopen_plan(plan)
        return f"{plan} is a draft again."


class PlanPartAdmin(RecordAdmin):
    section, order, seldom = SECTION, 20, True
    list_filter = ["plan"]

    def has_change_permission(self, request: Any, obj: Any = None) -> bool:
        return (obj is None or is_draft(obj.plan)) and super().has_change_permission(request, obj)


@admin.register(PlanYear)
class PlanYearAdmin(PlanPartAdmin):
    list_display = [
        "plan",
        "year",
        "operations",
        "debt_service",
        "capital",
        "sales_percent",
        "increase_percent",
    ]


@admin.register(PlanBond)
class PlanBondAdmin(PlanPartAdmin):
    list_display = ["plan", "year", "amount", "percent", "term"]
