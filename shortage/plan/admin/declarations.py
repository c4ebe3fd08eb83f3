from functools import partial
from typing import Any
from urllib.parse import urlencode

from django.contrib import admin, messages
from django.db.models import OuterRef, Subquery
from django.http import HttpResponse
from django.shortcuts import redirect

from agencies.core.admin.base import RecordAdmin, ScopedAdmin
from agencies.core.admin.current import current_utility
from agencies.core.admin.verbs import verb
from agencies.core.documents import pdf
from agencies.core.documents.blocks import Block, Heading, Link, Note
from agencies.core.notices.corrections import changes_grid, pending_changes
from agencies.core.quantities.figures import percent
from agencies.core.quantities.periods import Month
from agencies.core.web.as_seen import block_lines
from agencies.core.web.pages import attempt, bound, download
from agencies.models import Notice, Utility
from shortage.plan import forms
from shortage.plan.admin import previews
from shortage.plan.imports import DRAFTED, SUPPLY
from shortage.plan.models import Allocation, Declaration, Ending, Estimate, Tier1Band
from shortage.plan.models.declarations import SupplyRecord
from shortage.plan.notices.declaring import as_declared, estimated
from shortage.plan.services import correcting, declaring, sending
from shortage.plan.services.allocating import list_in_force, submit_shares
from shortage.plan.services.bank import final_years, retail_gap
from shortage.plan.services.books import load_books
from shortage.plan.services.scenarios import compare, starting_figures
from shortage.plan.services.supply import load_rationed, open_year
from shortage.plan.views.allocating import SHARES_PAGE, TOTALLED, budgets_at_stake, shares_to_edit
from shortage.plan.views.overview import ended_notes, group_blocks
from shortage.plan.wording import declaring as wording
from shortage.plan.wording.scenarios import comparison


class SupplyAdmin(RecordAdmin):
    section = "Drought"

    def reduction(self, row: SupplyRecord) -> str:
        return percent(row.supply.reduction)

    @verb("Compare scenarios", on_list=True, page=True, action="inspect")
    def scenarios(self, request: Any, utility: Utility) -> HttpResponse:
        asked = {name: request.GET[name] for name in forms.ScenarioForm.base_fields if name in request.GET}
        form, after = forms.ScenarioForm(asked or starting_figures(utility)), []
        if compared := attempt(form, lambda: compare(utility, **form.cleaned_data)):
            if "pdf" in request.GET:
                title = f"Shortage scenarios, {compared.year}"
                return download(
                    f"scenarios-{compared.year}.pdf", pdf.render_pdf(utility, title, comparison(compared))
                )
            after = [Link("PDF", f"?{request.GET.urlencode()}&pdf"), *comparison(compared)]
        context = {"form": form, "method": "get", "form_class": "inline", "submit": "Compare", "after": after}
        return self.page(request, "Shortage scenarios", **context)


@admin.register(Estimate)
class EstimateAdmin(SupplyAdmin):
    order = 10
    list_display = ["year", "stage", "available_mgd", "reduction", "issued_on"]
    list_filter = ["stage"]
    search_fields = ["year", "remarks"]
    fields = ["year", "stage", *SUPPLY, "remarks"]

    def has_delete_permission(self, request: Any, obj: Any = None) -> bool:
        return not (obj and obj.issued_on) and super().has_delete_permission(request, obj)

    def summary(self, request: Any, estimate: Estimate) -> list[Block]:
        blocks = wording.estimate_blocks(estimated(estimate))
        sent = Notice.objects.filter(
            utility=estimate.utility, kind="supply-estimate", subject=estimate.subject
        )
        with estimate.utility.remembering():
            for notice in sent.filter(correction=None).select_related("agency"):
                notice.utility = estimate.utility
                if changed := pending_changes(notice):
                    stale = "This has changed since it was sent. “Send now” sends the correction."
                    return [Note(stale, "warning"), changes_grid(changed), *blocks]
        return blocks

    @verb("Send now", about=previews.estimate_to_send)
    def send(self, request: Any, estimate: Estimate) -> str:
        sending.send_estimate(estimate)
        return "Every agency has its notice of this estimate."


def _allocating(row: Declaration) -> bool:
    return row.status == Declaration.Status.DECLARED and row.year not in final_years(row.utility)


def _proposed(row: Declaration) -> bool:
    return (
        row.status == Declaration.Status.DECLARED
        and Allocation.objects.filter(utility=row.utility, year=row.year).exists()
    )


def _over(row: Declaration) -> bool:
    if row.status != Declaration.Status.DECLARED or _allocating(row):
        return False
    return row.utility.today() > load_rationed(row.utility, row.year).months[-1].last


@admin.register(Declaration)
class DeclarationAdmin(SupplyAdmin):
    order = 20
    list_display = ["__str__", "standing", "response", "reduction", "from_month", "resolution", "declared_on"]
    list_filter = ["status", "response"]
    search_fields = ["year", "resolution"]

    def get_queryset(self, request: Any) -> Any:
        endings = Ending.objects.filter(utility=OuterRef("utility"), year__gte=OuterRef("year"))
        last_month = Subquery(endings.order_by("year", "pk").values("last_month")[:1])
        return super().get_queryset(request).annotate(last_month=last_month)

    @admin.display(description="status", ordering="status")
    def standing(self, row: Any) -> str:
        ended = row.status == Declaration.Status.DECLARED and row.last_month
        return f"Declared; ended with {row.last_month.name}" if ended else str(row.get_status_display())

    def get_fields(self, request: Any, obj: Any = None) -> Any:
        return [*DRAFTED, *self.get_readonly_fields(request, obj)]

    def get_changeform_initial_data(self, request: Any) -> dict[str, Any]:
        """A new declaration starts from the latest estimate of a year that has none."""
        asked, utility = super().get_changeform_initial_data(request), current_utility(request)
        return asked if "year" in asked or not utility else declaring.figures_to_declare(utility) | asked

    def get_readonly_fields(self, request: Any, obj: Any = None) -> Any:
        return ["resolution", "declared_on", "document"] if obj and not obj.is_draft else []

    def has_change_permission(self, request: Any, obj: Any = None) -> bool:
        return (not obj or obj.is_draft) and super().has_change_permission(request, obj)

    def summary(self, request: Any, row: Declaration) -> list[Block]:
        if row.is_draft:
            draft = Note("This is a draft. Reports include it, and no agency sees it until it is declared.")
            return [draft, *previews.draft_terms(row)]
        blocks = [*previews.moves_made(row), *wording.declaration_blocks(as_declared(row))]
        if not _proposed(row):
            return blocks
        books = load_books(row.utility, row.year)
        return [
            *blocks,
            Heading(f"Customers in {row.year}"),
            *ended_notes(row.utility, row.year),
            *([Note(gap, "warning")] if (gap := retail_gap(books)) else []),
            *group_blocks(books, members_only=False),
        ]

    @verb("Declare", form=forms.DeclareForm, when=lambda row: row.is_draft, about=previews.to_declare)
    def declare(self, request: Any, row: Declaration, **resolution: Any) -> str:
        declaring.declare_shortage(row, **resolution)
        sending.wake_calendar()
        return f"“{row}” is declared. The notices are going out. It applies from {row.starts.name}."

    @verb(
        "Enter the agreed split",
        form=forms.SplitForm,
        when=declaring.awaits_split,
        about=previews.split_to_agree,
    )
    def split(self, request: Any, row: Declaration, **split: Any) -> str:
        declaring.agree_split(row, **split)
        sending.wake_calendar()
        return f"The split is entered, and applies from {row.starts.name}. The notices are going out."

    @verb(
        "Correct the first month",
        form=forms.MonthCorrectionForm,
        when=lambda row: row.status == Declaration.Status.DECLARED,
        about=previews.month_to_correct,
    )
    def correct(self, request: Any, row: Declaration, **correction: Any) -> str:
        correcting.correct_first_month(row, **correction)
        sending.wake_calendar()
        return f"“{row}” now applies from {row.starts.name}. The letters are going out."

    @verb("Enter shares", page=True, when=_allocating)
    def shares(self, request: Any, row: Declaration) -> HttpResponse:
        start, about = shares_to_edit(row.utility, row.year, "start" in request.GET)
        form = forms.StaffSharesForm(row.utility, row.year, start, **bound(request))
        listed = list_in_force(row.utility, row.year)
        state = f"{listed} is in force." if listed else "The association has given no list in the portal."
        blocks = [Note(state), *budgets_at_stake(row.utility, row.year), about]
        if attempt(form, lambda: submit_shares(row.utility, row.year, **form.terms()), block_lines(blocks)):
            sending.wake_calendar()
            messages.success(request, f"The shares for {row.year} are entered.")
            return redirect(self.url("change", row.pk))
        context = {"template": TOTALLED, "frame": "admin/page.html", "form": form, **SHARES_PAGE}
        return self.page(request, f"Tier 2 shares, {row.year}", blocks, **context)

    @verb(
        "Send default schedules", when=_allocating, about=partial(previews.allocations_to_send, final=False)
    )
    def propose(self, request: Any, row: Declaration) -> str:
        sending.send_allocations(row.utility, row.year)
        return "Every customer has its allocation and default schedule."

    @verb(
        "Send final allocations",
        when=lambda row: _allocating(row) and _proposed(row),
        about=partial(previews.allocations_to_send, final=True),
    )
    def finalize(self, request: Any, row: Declaration) -> str:
        sending.send_final_allocations(row.utility, row.year)
        return "Every customer has its final allocation."

    @verb("Reconcile", when=_over, about=previews.charges_to_send)
    def reconcile(self, request: Any, row: Declaration) -> str:
        sending.reconcile(row.utility, row.year, again=True)
        return f"Every customer has its reconciliation for {row.year}."

    @verb("Draft a change", when=lambda row: not row.is_draft and open_year(row.utility), page=True)
    def revise(self, request: Any, row: Declaration) -> HttpResponse:
        return self._draft_like(
            row,
            change=Declaration.objects.filter(utility=row.utility, year=row.year)[0].change + 1,
            from_month=max(Month.of(row.utility.today()) + 1, row.starts),
        )

    @verb(
        "Draft next year's",
        when=lambda row: not row.is_draft and open_year(row.utility) == row.year,
        page=True,
    )
    def reconfirm(self, request: Any, row: Declaration) -> HttpResponse:
        return self._draft_like(row, year=row.year + 1)

    def _draft_like(self, row: Declaration, **changes: object) -> HttpResponse:
        values = {name: getattr(row, name) for name in ("year", "response", *SUPPLY, "multipliers")}
        estimate = declaring.figures_to_declare(row.utility)
        values |= estimate if estimate and estimate["year"] == changes.get("year") else {}
        return redirect(f"{self.url('add')}?{urlencode(values | changes)}")

    @verb(
        "End the shortage", on_list=True, form=forms.EndForm, when=open_year, about=previews.credits_to_zero
    )
    def end(self, request: Any, utility: Utility, **resolution: Any) -> str:
        ending = declaring.end_shortage(utility, **resolution)
        sending.wake_calendar()
        return f"No allocation applies after {ending.last_month.name}. The notices are going out."


@admin.register(Ending)
class EndingAdmin(ScopedAdmin):
    section, order, frozen, seldom = "Drought", 80, True, True
    list_display = ["resolution", "ended_on", "last_month"]
    search_fields = ["resolution"]

    def summary(self, request: Any, ending: Ending) -> list[Block]:
        return previews.moves_made(ending)

    @verb("Correct the last month", form=forms.MonthCorrectionForm, about=previews.month_to_correct)
    def correct(self, request: Any, ending: Ending, **correction: Any) -> str:
        correcting.correct_last_month(ending, **correction)
        sending.wake_calendar()
        return f"No allocation applies after {ending.last_month.name}. The letters are going out."


@admin.register(Tier1Band)
class Tier1BandAdmin(RecordAdmin):
    section, order, seldom = "Drought", 90, True
    list_display = ["effective", "up_to", "retail_percent"]
    list_filter = ["effective"]

    def has_change_permission(self, request: Any, obj: Any = None) -> bool:
        return not (obj and obj.declared_under) and super().has_change_permission(request, obj)
