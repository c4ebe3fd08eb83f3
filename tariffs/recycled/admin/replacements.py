from typing import Any

from django import forms
from django.contrib import admin

from agencies.core.admin.verbs import verb
from agencies.core.documents.blocks import Block, Fact, Facts, Link, Note
from agencies.core.errors import Refused
from agencies.core.fields import FigureField
from agencies.core.quantities.figures import af
from agencies.core.quantities.periods import long_date
from tariffs.recycled.admin.years import AgencyRecordAdmin
from tariffs.recycled.models import Replacement
from tariffs.recycled.services import replacements
from tariffs.recycled.services.books import RecycledBooks


class VerifyForm(forms.Form):
    volume = FigureField().formfield(label="Acre-feet verified")
    reason = forms.CharField(
        max_length=300, required=False, help_text="Needed for a part, or a late document. The agency is told."
    )

    def __init__(self, record: Replacement, **options: Any) -> None:
        super().__init__(initial={"volume": record.af}, **options)


class DeclineForm(forms.Form):
    reason = forms.CharField(max_length=300, help_text="It is mailed to the agency.")


def evidence(row: Replacement) -> list[Block]:
    """Returns what staff need in order to decide."""
    books = RecycledBooks(row.utility)
    position, told = books.position(row.agency, row.year), books.noticed(row.agency, row.year)
    facts = [
        Fact("Claimed", af(row.af), row.decision),
        Fact("Not replaced so far", af(position.unreplaced), row.agency.name, position.working),
    ]
    if row.seller and not books.missing(row.seller, row.year):
        seller = books.position(row.seller, row.year)
        facts.append(Fact("Seller's surplus left", af(seller.surplus), row.seller.name, seller.working))
    blocks: list[Block] = [Facts(tuple(facts)), Link("Open the document", row.document.url)]
    if told and row.received > told.document_by:
        blocks.insert(0, Note(f"It arrived after the deadline of {long_date(told.document_by)}.", "warning"))
    return blocks


def _about_declining(row: Replacement) -> list[Block]:
    """A document can be declined even while its year's figures are missing."""
    try:
        return evidence(row)
    except Refused:
        return [Facts((Fact("Claimed", af(row.af), row.decision),))]


@admin.register(Replacement)
class ReplacementAdmin(AgencyRecordAdmin):
    order = 30
    list_display = ["agency", "year", "kind", "af", "received", "status", "verified_af"]
    list_filter = ["status", "kind", "agency"]

    def summary(self, request: Any, record: Replacement) -> list[Block]:
        return evidence(record)

    def has_change_permission(self, request: Any, obj: Any = None) -> bool:
        """Once decided, it changes only by another decision."""
        return (obj is None or obj.is_pending) and super().has_change_permission(request, obj)

    @verb("Verify", when=lambda row: not row.verified_af, form=VerifyForm, about=evidence)
    def verify(self, request: Any, row: Replacement, **answers: Any) -> str:
        replacements.verify(row, **answers)
        return f"Verified {af(row.verified_af)} for {row.agency}."

    @verb(
        "Decline",
        when=lambda row: row.status != Replacement.Status.DECLINED,
        form=DeclineForm,
        about=_about_declining,
    )
    def decline(self, request: Any, row: Replacement, reason: str) -> str:
        replacements.decline(row, reason)
        return f"Declined: {row}."
