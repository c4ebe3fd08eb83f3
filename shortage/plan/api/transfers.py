from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import exceptions, serializers
from rest_framework.decorators import action
from rest_framework.response import Response

from agencies.core.access import may
from agencies.core.web.api import records
from shortage.plan.api.base import (
    OWNER,
    acting_party,
    body,
    checked,
    sent,
    shown,
    staff_action,
    utility_named,
)
from shortage.plan.forms import CostsForm, PostForm, TransferForm
from shortage.plan.models import Post, Transfer
from shortage.plan.services import transfers
from shortage.plan.services.sending import charge_costs, wake_calendar

ACTING = {"agency": serializers.CharField(required=False, help_text="Only if you act for several.")}
ANSWER = body("TransferAnswer", **ACTING)
Transfers = records(
    Transfer,
    [
        *(
            "year",
            "water",
            "giver",
            "receiver",
            "volume",
            "note",
            "status",
            "proposed_by_giver",
            "proposed_on",
        ),
        *("accepted_on", "effective_on", "months", "costs_due", "costs", "costs_reason"),
    ],
    ["year", "status", "giver", "receiver"],
)


class TransferViewSet(Transfers):  # type: ignore[misc, valid-type]
    """Transfers, in CCF. An empty giver or receiver is the supplier, for whom staff act."""

    charge = staff_action("charge", CostsForm, "Gives notice of extraordinary costs.", charge_costs)

    @extend_schema(request=body("NewTransfer", TransferForm, **OWNER, **ACTING))
    def create(self, request: Any) -> Response:
        """Proposes a transfer. `other` is an agency's code, or `(supplier)`."""
        utility = utility_named(request, sent(request).get("utility"))
        party = acting_party(request, utility)
        form = checked(request, TransferForm, utility, party, also=["utility", "agency"])
        return shown(self, transfers.propose_transfer(utility, party, **form.terms()), 201)

    @extend_schema(request=ANSWER)
    @action(detail=True, methods=["post"])
    def accept(self, request: Any, pk: str) -> Response:
        transfer = self.get_object()
        transfers.accept_transfer(transfer, acting_party(request, transfer.utility))
        wake_calendar()
        return shown(self, transfer)

    @extend_schema(request=ANSWER)
    @action(detail=True, methods=["post"])
    def drop(self, request: Any, pk: str) -> Response:
        """Declines a proposal, or withdraws one's own."""
        transfer = self.get_object()
        transfers.drop_transfer(transfer, acting_party(request, transfer.utility))
        return shown(self, transfer)


Posts = records(
    Post, ["agency", "year", "side", "water", "volume", "note", "posted_on", "is_open"], ["side", "is_open"]
)


class PostViewSet(Posts):  # type: ignore[misc, valid-type]
    """Water offered and wanted, in CCF. To answer a post, propose a transfer with its id as `post`."""

    @extend_schema(request=body("NewPost", PostForm, **OWNER, **ACTING))
    def create(self, request: Any) -> Response:
        utility = utility_named(request, sent(request).get("utility"))
        party = acting_party(request, utility)
        form = checked(request, PostForm, also=["utility", "agency"])
        return shown(self, transfers.post_water(utility, party, **form.cleaned_data), 201)

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def close(self, request: Any, pk: str) -> Response:
        post = self.get_object()
        if not (may(request.user, "act", post) or may(request.user, "change", post)):
            raise exceptions.PermissionDenied("Only its agency or the staff can take a post down.")
        transfers.close_post(post)
        return shown(self, post)
