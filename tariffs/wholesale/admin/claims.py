from typing import Any

from django import forms

from agencies.core.admin.base import RecordAdmin
from agencies.core.admin.verbs import verb
from agencies.core.documents.blocks import Block, Grid, Note, Row
from agencies.core.web.as_seen import record_lines
from tariffs.wholesale.models import Claim
from tariffs.wholesale.services.claims import decide


class MailedReasonForm(forms.Form):
    reason = forms.CharField(max_length=300, help_text="It is mailed to the agency.")


def about_deciding(claim: Claim) -> list[Block]:
    rows = tuple(Row(tuple(line.split(": ", 1))) for line in record_lines(claim))
    note = Note("The agency is told by mail, and its invoices follow the decision.")
    return [note, Grid(("The claim", "As entered"), rows, align="ll")]


class ClaimAdmin(RecordAdmin):
    list_filter = ["status", "agency"]
    autocomplete_fields = ["agency"]
    readonly_fields = ["status", "reason"]

    def get_fields(self, request: Any, obj: Any = None) -> Any:
        last = ("received", "document", "status", "reason")
        return sorted(super().get_fields(request, obj), key=lambda name: name in last)

    @verb(
        "Accept",
        when=lambda claim: claim.status != Claim.Status.ACCEPTED,
        about=about_deciding,
        bulk=True,
    )
    def accept(self, request: Any, claim: Claim) -> str:
        decide(claim, Claim.Status.ACCEPTED)
        return f"Accepted: {claim}."

    @verb("Decline", when=lambda claim: claim.stands, form=MailedReasonForm, about=about_deciding)
    def decline(self, request: Any, claim: Claim, reason: str) -> str:
        decide(claim, Claim.Status.DECLINED, reason)
        return f"Declined: {claim}."
