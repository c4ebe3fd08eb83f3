"""A case's automatic adjustments, and its notice's other languages."""

from datetime import date
from decimal import Decimal
from typing import Any

from django.contrib import admin
from django.http import HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from agencies.core.admin.verbs import verb
from agencies.core.documents.blocks import Block, Grid, Heading, Note, Row, Text
from agencies.core.quantities.periods import long_date
from tariffs.ratecases.admin.forms import AdjustmentForm
from tariffs.ratecases.admin.parts import PartAdmin
from tariffs.ratecases.models import AdjustmentClause, NoticeLanguage, RateCase
from tariffs.ratecases.services.adjusting import plan_adjustment
from tariffs.ratecases.wording.phrases import Voice


def step_url(pk: int) -> str:
    return reverse("admin:ratecases_laterstep_change", args=[pk])


@admin.register(AdjustmentClause)
class AdjustmentClauseAdmin(PartAdmin):
    order, seldom = 85, True
    list_display = ["follows", "schedule", "kind", "starts", "case"]
    search_fields = ["follows"]

    def summary(self, request: Any, clause: AdjustmentClause) -> list[Block]:
        rows = tuple(
            Row(
                (long_date(f.step.effective), f"{f.earlier:,f}", f"{f.later:,f}", f.source),
                url=step_url(f.step_id),
            )
            for f in clause.figures.select_related("step")
        )
        return [Grid(("Takes effect", "From", "To", "Source"), rows, "Adjustments so far", "lrrl")]

    @verb(
        "Work out an adjustment",
        when=lambda clause: clause.case.status == RateCase.Status.ADOPTED,
        form=AdjustmentForm,
        about="You will see the new rates and their notice. No rate changes until its mailing is recorded.",
    )
    def adjust(
        self,
        request: Any,
        clause: AdjustmentClause,
        effective: date,
        earlier: Decimal,
        later: Decimal,
        source: str,
    ) -> HttpResponse:
        return redirect(step_url(plan_adjustment(clause, effective, earlier, later, source).pk))


@admin.register(NoticeLanguage)
class NoticeLanguageAdmin(PartAdmin):
    order, seldom = 65, True
    list_display = ["title", "language", "reviewed", "case"]
    search_fields = ["title"]

    def summary(self, request: Any, row: NoticeLanguage) -> list[Block]:
        if missing := Voice(row.translation).missing:
            how = (
                "Copy these lines into Phrases, and put the translation after each =. Keep what is in braces."
            )
            return [
                Heading("Fixed text to translate"),
                Note(how, "warning"),
                Text("\n".join(f"{m} =" for m in missing)),
            ]
        unchecked = "Until this is marked as reviewed, the notice says that the translation is not."
        return [] if row.reviewed else [Note(unchecked, "warning")]
