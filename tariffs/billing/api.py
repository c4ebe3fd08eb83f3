from decimal import Decimal
from functools import partial
from typing import Any

from django.http import Http404, HttpResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.response import Response

from agencies.core.fields import MoneyField
from agencies.core.kept import kept
from agencies.core.web.api import ParsedText, records, validated
from agencies.core.web.pages import download
from agencies.core.web.posting import imported
from agencies.models import Utility
from tariffs.billing import models
from tariffs.billing.services import queries
from tariffs.billing.services.accounts import receivables

Invoices = records(
    models.Invoice,
    [
        "agency",
        "month",
        "status",
        "number",
        "total",
        "issued_on",
        "due_on",
        "withdrawn_on",
        "notice",
        "remark",
    ],
    ["month", "status", "number"],
)
Lines = records(
    models.InvoiceLine,
    [
        *("invoice", "position", "kind", "month", "is_correction", "description"),
        *("quantity", "unit", "rate", "amount", "working"),
    ],
    ["invoice", "kind", "month"],
)
Queries = records(models.Query, ["agency", "line", "question", "asked_on", "answer", "answered_on"], ["line"])


def _unpaid(utility: Utility, agencies: list[int]) -> dict[str, Decimal]:
    accounts, today = receivables(utility=utility, agency__in=agencies).values(), utility.today()
    return {bill.number: left for each in accounts for bill, left in each.unpaid(today).items()}


class InvoiceSerializer(Invoices.serializer_class):  # type: ignore[name-defined]
    unpaid = serializers.SerializerMethodField(help_text="What is left to pay today. Null until issued.")

    class Meta(Invoices.serializer_class.Meta):  # type: ignore[name-defined]
        fields = [*Invoices.serializer_class.Meta.fields, "unpaid"]

    def get_unpaid(self, invoice: models.Invoice) -> str | None:
        if not invoice.is_issued:
            return None
        known, utility = self.context.setdefault("unpaid", {}), invoice.utility
        if utility.pk not in known:
            listed = sorted({each.agency_id for each in getattr(self.parent, "instance", None) or [invoice]})
            known[utility.pk] = kept(utility, ("unpaid", listed), partial(_unpaid, utility, listed))
        return f"{known[utility.pk].get(invoice.number, 0):.2f}"


class QuestionSerializer(serializers.Serializer[Any]):
    question = serializers.CharField(max_length=4000)


class AnswerSerializer(serializers.Serializer[Any]):
    answer = serializers.CharField(max_length=4000)
    credit = ParsedText(MoneyField(), required=False)
    further = serializers.BooleanField(default=False, help_text="Confirms a credit equal to an earlier one.")


class CreditSerializer(serializers.Serializer[Any]):
    credit = ParsedText(MoneyField())
    reason = serializers.CharField(max_length=300)


class InvoiceViewSet(Invoices):  # type: ignore[misc, valid-type]
    """The invoices that you may see. Only staff see drafts and held ones."""

    serializer_class = InvoiceSerializer

    @extend_schema(responses={(200, "application/pdf"): OpenApiTypes.BINARY})
    @action(detail=True)
    def pdf(self, request: Any, pk: str) -> HttpResponse:
        if not (notice := self.get_object().notice):
            raise Http404
        return download(f"{notice.reference}.pdf", notice.pdf.read())


class InvoiceLineViewSet(Lines):  # type: ignore[misc, valid-type]
    """The lines of the invoices that you may see, each with its working."""

    @extend_schema(request=QuestionSerializer, responses={201: Queries.serializer_class})
    @action(detail=True, methods=["post"])
    def query(self, request: Any, pk: str) -> Response:
        query = queries.ask(self.get_object(), by=request.user, **validated(QuestionSerializer, request.data))
        return Response(Queries.serializer_class(query).data, 201)


class QueryViewSet(Queries):  # type: ignore[misc, valid-type]
    """Customers' queries about invoice lines. Staff answer them."""

    @extend_schema(request=AnswerSerializer)
    @action(detail=True, methods=["post"])
    def answer(self, request: Any, pk: str) -> Response:
        query = queries.answer(
            self.get_object(), by=request.user, **validated(AnswerSerializer, request.data)
        )
        return Response(self.get_serializer(query).data)

    @extend_schema(request=CreditSerializer)
    @action(detail=True, methods=["post"])
    def credit(self, request: Any, pk: str) -> Response:
        """Changes the credit that an answer gave. The next invoice carries the difference."""
        query = queries.change_credit(
            self.get_object(), by=request.user, **validated(CreditSerializer, request.data)
        )
        return Response(self.get_serializer(query).data)


routes = {
    "invoices": InvoiceViewSet,
    "invoice-lines": InvoiceLineViewSet,
    "invoice-queries": QueryViewSet,
    **imported("readings", "connection", "date", "kind"),
    **imported("recurring-charges"),
    **imported("meter-volumes", "month"),
    **imported("one-off-charges", "kind", also=("working",)),
    **imported("payments", "invoice"),
    **imported("opening-balances"),
    **imported("sales-budget", "month"),
    "late-waivers": records(models.LateWaiver, ["agency", "reference", "first_day", "last_day", "reason"]),
    "closings": records(models.Closing, ["month", "closed_on", "reopened_on", "reason"], ["month"]),
}
