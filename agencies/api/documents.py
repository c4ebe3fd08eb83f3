from typing import Any

from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema, inline_serializer
from rest_framework import serializers, viewsets
from rest_framework.decorators import action
from rest_framework.response import Response

from agencies.core.documents.reports import REPORTS
from agencies.core.notices.issuing import acknowledge_notice
from agencies.core.web.api import records
from agencies.core.web.pages import download
from agencies.models import Notice, Utility

Listed = records(
    Notice,
    [
        *("agency", "kind", "subject", "reference", "revision", "corrects", "title", "status"),
        *("issued_on", "delivered_at", "acknowledged_at", "checksum", "content"),
    ],
    ["kind", "subject", "status"],
)


class NoticeViewSet(Listed):  # type: ignore[misc, valid-type]
    """The notices that you may see. `content` holds each one's figures, text and working.

    One that another `corrects` has been replaced or, if that is of the kind "withdrawal", withdrawn.
    """

    @extend_schema(responses={(200, "application/pdf"): OpenApiTypes.BINARY})
    @action(detail=True)
    def pdf(self, request: Any, pk: str) -> HttpResponse:
        notice = self.get_object()
        if notice.is_draft:
            raise Http404
        return download(f"{notice.reference}.pdf", notice.pdf.read())

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def acknowledge(self, request: Any, pk: str) -> Response:
        acknowledge_notice(self.get_object(), request.user)
        return Response(self.get_serializer(self.get_object()).data)


class ReportViewSet(viewsets.ViewSet):
    """Reports, computed from today's records, with the working of each row."""

    lookup_field = "name"

    @extend_schema(
        operation_id="reports_list",
        responses=inline_serializer(
            "ReportName", {name: serializers.CharField() for name in ("name", "title", "about")}, many=True
        ),
    )
    def list(self, request: Any) -> Response:
        return Response([{"name": each.name, "title": each.title, "about": each.about} for each in REPORTS])

    @extend_schema(
        parameters=[
            OpenApiParameter("name", str, "path"),
            OpenApiParameter("utility", required=True),
            OpenApiParameter("year", description="FY2024-25, or 2022 for a calendar year."),
        ],
        responses=OpenApiTypes.OBJECT,
    )
    def retrieve(self, request: Any, name: str) -> Response:
        code = serializers.SlugField().run_validation(request.GET.get("utility") or serializers.empty)
        utility = get_object_or_404(Utility.objects.restrict(request.user), code=code)
        if name not in REPORTS.by_name():
            raise Http404
        report = REPORTS[name]
        return Response(
            report.on(utility, request.GET.get("as_of", ""))
            .run(utility, report.year(utility, request.GET.get("year", "")), request.user)
            .data()
        )
