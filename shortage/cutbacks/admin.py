from decimal import Decimal
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.http import HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from agencies.core.admin.base import RecordAdmin, ReviewedAdmin
from agencies.core.admin.current import current_utility
from agencies.core.admin.verbs import verb
from agencies.core.documents.blocks import Block, Grid, Link, Note, Row, Text
from agencies.core.fields import FigureField, MonthField, YearField
from agencies.core.quantities.figures import ccf, dollars, figure, in_unit, unit_name
from agencies.core.quantities.periods import Month, name_months
from agencies.core.quantities.units import UNITS
from agencies.core.quantities.working import WorkingStep
from agencies.core.web.pages import attempt
from agencies.minimums.models import Waiver
from agencies.minimums.services.minimums import quantities
from agencies.models import Utility
from shortage.cutbacks.models import BaseAdjustment, Cutback, CutbackStage, EnteredBase, PenaltyBand
from shortage.cutbacks.rules import total
from shortage.cutbacks.services import acts
from shortage.cutbacks.services.books import CutbackBooks, missing_bases
from shortage.cutbacks.services.comparing import StageOutcome, compare_stages

SECTION = "Cutbacks"


def usual_figures(utility: Utility) -> dict[str, Any]:
    """Starts next month, on the latest cutback's base years or else on the last three."""
    year, latest = utility.this_year(), Cutback.objects.filter(utility=utility).first()
    first, last = (latest.base_first_year, latest.base_last_year) if latest else (year - 3, year - 1)
    return {"first_month": Month.of(utility.today()) + 1, "base_first_year": first, "base_last_year": last}


def tell(request: Any, waiting: list[str]) -> None:
    for cause in waiting:
        messages.warning(request, f"{cause} Its notice then goes out by itself.")


class StagesForm(forms.Form):
    first_month = MonthField().formfield(label="First month")
    months = forms.IntegerField(min_value=1, max_value=24)
    base_first_year = YearField().formfield(label="First base year")
    base_last_year = YearField().formfield(label="Last base year")


def stages_grid(outcomes: list[StageOutcome]) -> Grid:
    def money(amount: Any) -> str:
        return "No price" if amount is None else dollars(amount)

    rows = []
    for outcome in outcomes:
        base, allowed, lost = (total([each[n] for each in outcome.customers.values()]) for n in range(3))
        working = tuple(
            WorkingStep(
                str(agency), f"the price of {ccf(own[0])} − the price of {ccf(own[1])}", money(own[2])
            )
            for agency, own in outcome.customers.items()
        )
        volumes = (base or 0, allowed or 0, (base or 0) - (allowed or 0))
        rows.append(Row((str(outcome.stage), *(in_unit(each, 0) for each in volumes), money(lost)), working))
    return Grid(("Stage", "Base", "Allocation", "Saved", "Revenue lost"), tuple(rows), f"In {unit_name()}")


@admin.register(CutbackStage)
class CutbackStageAdmin(ReviewedAdmin):
    section, order = SECTION, 10
    list_display = ["name", "percent"]
    search_fields = ["name"]

    @verb("Compare the stages", on_list=True, page=True, action="inspect")
    def compare(self, request: Any, utility: Utility) -> HttpResponse:
        usual = {name: str(value) for name, value in usual_figures(utility).items()} | {"months": "12"}
        form = StagesForm(usual | request.GET.dict())
        outcomes = attempt(form, lambda: compare_stages(utility, **form.cleaned_data))
        about = Text("Each customer is taken to use its allocation in place of its base, at your prices.")
        blocks = [about, *([stages_grid(outcomes)] if outcomes else [])]
        return self.page(request, "The stages compared", blocks, form=form, method="get", submit="Compare")

    @verb("Draft a cutback at this stage", page=True)
    def draft(self, request: Any, stage: CutbackStage) -> HttpResponse:
        form = stage.utility.admin_url("cutbacks_cutback_add")
        return redirect(f"{form}&from_stage={stage.pk}")


def allocations(row: Cutback) -> list[Block]:
    """Shows the first year of the cutback as it is or, for a draft, as it would be."""
    utility, year = row.utility, row.utility.year_of(row.first_month.first)
    declared = Cutback.objects.filter(Cutback.released(), utility=utility).exclude(pk=row.pk)
    books, rows, notes = CutbackBooks(utility, [*declared, row]), [], list[str]()
    for agency in (each for each in books.customers(year) if row.agency_id in (None, each.pk)):
        own = books.year(agency, year)
        sums = total([m.base for m in own.months]), total([m.allocation for m in own.months])
        cuts = ", ".join(dict.fromkeys(f"{figure(month.cut)}%" for month in own.months))
        cells = (name_months(own.used), cuts, *("Not known" if v is None else in_unit(v) for v in sums))
        rows.append(Row((agency.name, *cells), own.working(), agency.url("cutbacks:overview")))
        notes += missing_bases(agency, own.months)
    waived = set(Waiver.objects.filter(utility=utility, year=year).values_list("agency", flat=True))
    if held := [
        each.name
        for each in quantities(utility, year)
        if row.agency_id in (None, each.pk) and not waived & {None, each.pk}
    ]:
        advice = "If a contract excuses it in a drought, add a waiver under Contracts."
        notes.append(
            f"A cutback does not lower the minimum purchase for {year} of {', '.join(sorted(held))}. {advice}"
        )
    if not books.rates(row.first_month.last):
        notes.append("No penalty band is in force. Add them, or one at a rate of 0.")
    grid = Grid(
        ("Customer", "Months", "Cut", "Base", "Allocation"), tuple(rows), f"{year}, in {unit_name()}", "lllrr"
    )
    return [*(Note(note, "warning") for note in notes), grid]


class CutbackResolutionForm(forms.Form):
    resolution = forms.CharField(
        max_length=200, help_text="The resolution or order, as notices should cite it."
    )


class CutbackEndForm(CutbackResolutionForm):
    last_month = MonthField().formfield(label="Last month under the cutback", help_text="As 2026-12.")


def running(utility: Utility) -> list[Block]:
    rows = Cutback.objects.filter(Cutback.released(), utility=utility)
    about = "Each customer gets a corrected notice, and any penalty goes on the last month's invoice."
    return [
        Note(about),
        *(Text(str(row)) for row in rows if not row.last_month or row.last_month.last >= utility.today()),
    ]


@admin.register(Cutback)
class CutbackAdmin(ReviewedAdmin):
    section, order = SECTION, 20
    list_display = ["first_month", "last_month", "stage", "percent", "agency", "authority"]
    list_filter = ["agency"]
    search_fields = ["stage", "authority"]

    def get_readonly_fields(self, request: Any, obj: Any = None) -> Any:
        return [] if obj and obj.authority else ["authority"]

    def get_changeform_initial_data(self, request: Any) -> dict[str, Any]:
        utility, pk = current_utility(request), request.GET.get("from_stage", "")
        stage = CutbackStage.objects.filter(utility=utility, pk=pk[:18]).first() if pk.isdecimal() else None
        chosen = {"stage": stage.name, "percent": stage.percent} if stage else {}
        return (usual_figures(utility) if utility else {}) | chosen

    def response_add(self, request: Any, obj: Any, post_url_continue: Any = None) -> HttpResponse:
        return redirect(self.url("change", obj.pk))

    def summary(self, request: Any, row: Cutback) -> list[Block]:
        state = (
            "A change here corrects the notices and the penalties." if row.authority else "This is a draft."
        )
        report = reverse("agencies:report", args=[row.utility.code, "cutback"])
        return [
            Note(state),
            *allocations(row),
            Link("Use and penalties", f"{report}?year={row.utility.year_of(row.first_month.first)}"),
        ]

    @verb("Declare", when=lambda row: not row.authority, form=CutbackResolutionForm, about=allocations)
    def declare(self, request: Any, row: Cutback, resolution: str) -> str:
        tell(request, acts.declare_cutback(row, resolution, request.user))
        return f"{row} is declared, and its notices are issued."

    @verb("End the cutback", on_list=True, form=CutbackEndForm, about=running)
    def end(self, request: Any, utility: Utility, last_month: Month, resolution: str) -> str:
        tell(request, acts.end_cutbacks(utility, last_month, resolution, request.user))
        return f"No cutback applies after {last_month.name}."


class GrantForm(forms.Form):
    granted = FigureField(signed=True).formfield()
    answer = forms.CharField(
        max_length=500, label="Reason", help_text="It is mailed, and shown in the working."
    )

    def __init__(self, record: BaseAdjustment, **options: Any) -> None:
        super().__init__(initial={"granted": record.granted or record.volume}, **options)
        self.fields["granted"].label = f"More base in each month ({UNITS[record.unit]})"


class RefusalForm(forms.Form):
    answer = forms.CharField(max_length=500, label="Reason", help_text="It is mailed to the agency.")


def asked(row: BaseAdjustment) -> list[Block]:
    return [Text(str(row)), Note(row.reason)]


@admin.register(BaseAdjustment)
class BaseAdjustmentAdmin(RecordAdmin):
    section, order = SECTION, 30
    list_display = ["agency", "first_month", "last_month", "volume", "unit", "status", "granted"]
    list_filter = ["status", "agency"]
    search_fields = ["agency__name", "reason"]
    readonly_fields = ["status", "granted", "answer"]

    def has_change_permission(self, request: Any, obj: Any = None) -> bool:
        """Once decided, it changes only by another decision."""
        return not (obj and obj.answer) and super().has_change_permission(request, obj)

    def response_add(self, request: Any, obj: Any, post_url_continue: Any = None) -> HttpResponse:
        return redirect(self.url("grant", obj.pk))

    @verb("Grant", form=GrantForm, about=asked)
    def grant(self, request: Any, row: BaseAdjustment, granted: Decimal | None, answer: str) -> str:
        tell(request, acts.decide_adjustment(row, granted, answer, request.user))
        return f"It is {row.status}, and {row.agency} is told."

    @verb("Decline", form=RefusalForm, about=asked, when=lambda row: row.status != "refused")
    def decline(self, request: Any, row: BaseAdjustment, answer: str) -> str:
        return str(self.grant(request, row, None, answer))


@admin.register(PenaltyBand)
class PenaltyBandAdmin(RecordAdmin):
    section, order = SECTION, 40
    list_display = ["effective", "over_percent", "rate", "unit"]
    list_filter = ["effective"]


@admin.register(EnteredBase)
class EnteredBaseAdmin(RecordAdmin):
    section, order, seldom = SECTION, 50, True
    list_display = ["agency", "month", "volume", "unit", "reason"]
    list_filter = ["agency"]
    search_fields = ["agency__name", "reason"]
