from typing import Any

from django.contrib import admin, messages
from django.http import HttpResponse
from django.shortcuts import redirect

from agencies.core.admin.base import RecordAdmin, ScopedAdmin
from agencies.core.admin.listing import with_unit
from agencies.core.admin.verbs import verb
from agencies.core.documents.blocks import Block, Note
from agencies.core.quantities.figures import in_unit
from agencies.core.quantities.periods import long_date
from agencies.core.web.pages import attempt, bound
from agencies.models import Utility
from shortage.plan.admin import previews
from shortage.plan.forms import BudgetForm
from shortage.plan.models import Allocation, BankEntry, BankLimit, RetailUse, Share, ShareList
from shortage.plan.models.allocations import read_months
from shortage.plan.notices.allocating import allotted
from shortage.plan.rules.budgets import total
from shortage.plan.services.allocating import budgets_to_edit, default_budgets, submit_budget
from shortage.plan.services.bank import final_years, post_bank
from shortage.plan.services.books import load_books
from shortage.plan.views.allocating import TOTALLED, budget_page
from shortage.plan.wording.allocating import allocation_blocks


@admin.register(Share)
class ShareAdmin(RecordAdmin):
    section, order, seldom = "Drought", 30, True
    list_display = ["agency", "year", "percent", "share_list"]
    list_filter = ["agency"]
    search_fields = ["agency__name", "year"]

    def has_change_permission(self, request: Any, obj: Any = None) -> bool:
        return not (obj and obj.share_list_id) and super().has_change_permission(request, obj)


@admin.register(ShareList)
class ShareListAdmin(RecordAdmin):
    section, order, frozen, seldom = "Drought", 35, True, True
    list_display = ["year", "source", "submitted_on", "authority"]
    list_filter = ["source"]
    search_fields = ["year", "authority"]


@admin.register(Allocation)
class AllocationAdmin(ScopedAdmin):
    section, order, frozen = "Drought", 40, True
    list_display = ["__str__", "figure", "budget_due", "submitted_on", "final_on"]
    list_filter = ["agency"]
    search_fields = ["agency__name", "year"]
    exclude = ["default", "own"]

    @admin.display(description=with_unit("{} a year, as first proposed"))
    def figure(self, row: Allocation) -> str:
        return in_unit(total(read_months(row.default)))

    def summary(self, request: Any, row: Allocation) -> list[Block]:
        books = load_books(row.utility, row.year)
        if not row.agency or row.agency.code not in books.agencies:
            return []
        return allocation_blocks(
            allotted(books, row.agency.code), "Own schedule" if row.own else "Default schedule"
        )

    @verb("Enter its own budgets", page=True, when=lambda row: row.agency and not row.final_on)
    def budget(self, request: Any, row: Allocation) -> HttpResponse:
        assert row.agency
        default = default_budgets(row)
        form = BudgetForm(row.agency, budgets_to_edit(row, default), **bound(request))
        if attempt(form, lambda: submit_budget(row, form.budgets(), request.user)):
            messages.success(request, f"The budgets of {row.agency} are entered.")
            return redirect(self.url("change", row.pk))
        about = Note(f"For budgets that the customer sent in writing, until {long_date(row.budget_due)}.")
        context = {"template": TOTALLED, "frame": "admin/page.html", "form": form, **budget_page(default)}
        return self.page(request, f"Monthly budgets: {row}", [about], **context)


@admin.register(BankEntry)
class BankEntryAdmin(ScopedAdmin):
    section, order, frozen = "Drought", 50, True
    list_display = ["account", "__str__", "figure", "detail", "posted_on"]
    exclude = ["volume", "note"]
    readonly_fields = ["figure", "detail"]
    list_filter = ["kind", "is_correction", "agency"]
    search_fields = ["agency__name", "month"]

    @admin.display(ordering="agency__name")
    def account(self, entry: BankEntry) -> str:
        return str(entry.agency or entry.utility)

    @admin.display(description=with_unit("{}"), ordering="volume")
    def figure(self, entry: BankEntry) -> str:
        return in_unit(entry.volume)

    @verb("Post what is due", on_list=True, when=final_years, about=previews.entries_to_post)
    def post(self, request: Any, utility: Utility) -> str:
        return f"The bank agrees with today's records. Entries added: {post_bank(utility)}."


@admin.register(BankLimit)
class BankLimitAdmin(RecordAdmin):
    section, order, seldom = "Drought", 55, True
    list_display = ["from_month", "kind", "percent", "authority"]
    search_fields = ["authority"]

    def has_change_permission(self, request: Any, obj: Any = None) -> bool:
        return not (obj and obj.has_applied) and super().has_change_permission(request, obj)


@admin.register(RetailUse)
class RetailUseAdmin(RecordAdmin):
    section, order = "Drought", 75
    list_display = ["month", "volume", "unit"]
    search_fields = ["month"]
