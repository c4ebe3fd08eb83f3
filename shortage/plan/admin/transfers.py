"""Staff act for the supplier, as one party among the others."""

from typing import Any

from django.contrib import admin, messages
from django.http import HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from agencies.core.admin.base import RecordAdmin
from agencies.core.admin.verbs import verb
from agencies.core.documents.blocks import Block
from agencies.core.web.pages import attempt, bound
from agencies.models import Utility
from shortage.plan.forms import CostsForm, PostForm, TransferForm
from shortage.plan.models import Post, Transfer
from shortage.plan.services import transfers
from shortage.plan.services.sending import charge_costs, wake_calendar
from shortage.plan.views.transfers import can_give, transfer_blocks


def _proposed(transfer: Transfer) -> bool:
    return transfer.status == Transfer.Status.PROPOSED


@admin.register(Transfer)
class TransferAdmin(RecordAdmin):
    section, order, frozen = "Drought", 60, True
    list_display = ["__str__", "deal", "status", "proposed_on", "effective_on"]
    list_filter = ["status", "water", "giver", "receiver"]
    search_fields = ["giver__name", "receiver__name", "note"]
    fields = ["year", "costs_due", "costs", "costs_reason"]

    def summary(self, request: Any, transfer: Transfer) -> list[Block]:
        return transfer_blocks(transfer)

    @verb("Propose a transfer", on_list=True, page=True)
    def propose(self, request: Any, utility: Utility) -> HttpResponse:
        blocks = can_give(utility, None)
        initial = TransferForm.answering(utility, request.GET.get("post"))
        form = TransferForm(utility, initial=initial, **bound(request))
        if transfer := attempt(form, lambda: transfers.propose_transfer(utility, None, **form.terms())):
            messages.success(request, f"{transfer.answerer} has been asked to accept it.")
            return redirect(self.url("change", transfer.pk))
        return self.page(request, f"A transfer with {utility}", blocks, form=form, submit="Propose")

    @verb(
        "Accept", when=lambda transfer: _proposed(transfer) and not transfer.answerer, about=transfer_blocks
    )
    def accept(self, request: Any, transfer: Transfer) -> str:
        transfers.accept_transfer(transfer, None)
        wake_calendar()
        return f"{transfer} is accepted."

    @verb(
        "Decline or withdraw",
        when=lambda row: _proposed(row) and len(row.customers) == 1,
        about=transfer_blocks,
    )
    def drop(self, request: Any, transfer: Transfer) -> str:
        transfers.drop_transfer(transfer, None)
        return f"{transfer} is {transfer.status}."

    @verb(
        "Charge extraordinary costs",
        form=CostsForm,
        when=lambda row: row.costs_due and not row.costs and not row.has_lapsed,
        about=transfer_blocks,
    )
    def charge(self, request: Any, transfer: Transfer, **costs: Any) -> str:
        charge_costs(transfer, **costs)
        return "The parties have their notice, and a customer's half goes on its next invoice."


@admin.register(Post)
class PostAdmin(RecordAdmin):
    section, order, frozen, seldom = "Drought", 70, True, True
    list_display = ["__str__", "agency", "note", "posted_on", "is_open"]
    list_filter = ["is_open", "side", "water"]
    search_fields = ["agency__name", "note"]
    exclude = ["volume"]  # The title gives it, in the unit shown.

    @verb("Post water", on_list=True, form=PostForm)
    def offer(self, request: Any, utility: Utility, **post: Any) -> str:
        return f"Posted: {transfers.post_water(utility, None, **post)}."

    @verb("Start a transfer", page=True, when=lambda post: post.is_open and post.agency)
    def answer(self, request: Any, post: Post) -> HttpResponse:
        return redirect(
            f"{reverse('admin:shortage_transfer_propose')}?for={post.utility.code}&post={post.pk}"
        )

    @verb("Take down", when=lambda post: post.is_open)
    def close(self, request: Any, post: Post) -> str:
        transfers.close_post(post)
        return "The post is taken down."
