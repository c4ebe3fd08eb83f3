from dataclasses import asdict
from typing import Any

from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.response import Response

from agencies.core.errors import Refused
from agencies.core.tables.writer import plain
from agencies.core.web.api import records, validated
from agencies.core.web.pages import download
from tariffs.engine import inputs, redline
from tariffs.schedules import models
from tariffs.schedules.services.files import export_version
from tariffs.schedules.services.formats import FORMATS
from tariffs.schedules.services.quotes import quote, quote_version

Schedules = records(models.RateSchedule, ["code", "name", "kind", "published", "ends"], ["code", "kind"])
Versions = records(
    models.Version,
    ["schedule", "effective", "label", "status", "adopted_on", "authority", "checksum"],
    ["schedule", "status", "effective"],
)


class CaseSerializer(serializers.Serializer[Any]):
    answers = serializers.DictField(
        child=serializers.CharField(allow_blank=True, max_length=200),
        default=dict,
        help_text='The schedule\'s inputs, such as {"class": "other", "meter": "5/8", "usage": "5"}.',
    )

    def validate(self, values: dict[str, Any]) -> dict[str, Any]:
        if unknown := sorted(set(self.initial_data) - set(self.fields)):
            raise Refused(
                f"“{unknown[0]}” is not a field: use {', '.join(self.fields)}. Inputs go in answers."
            )
        return values


class DatedCaseSerializer(CaseSerializer):
    date = serializers.DateField(default=None, help_text="The day whose rates apply; today if left out.")
    first_day = serializers.DateField(default=None, help_text="Prices the period from this day to `date`.")


class ScheduleViewSet(Schedules):  # type: ignore[misc, valid-type]
    """The rate and fee schedules that you may see."""

    @extend_schema(request=DatedCaseSerializer, responses=OpenApiTypes.OBJECT)
    @action(detail=True, methods=["post"])
    def quote(self, request: Any, pk: str) -> Response:
        """Prices one case under the version in force, with any declared drought stage. Nothing is saved."""
        schedule, case = self.get_object(), validated(DatedCaseSerializer, request.data)
        day = case["date"] or schedule.utility.today()
        return Response(quote(schedule, case["answers"], day, case["first_day"]).data())


class VersionViewSet(Versions):  # type: ignore[misc, valid-type]
    """The versions that you may see. Only staff see drafts and unpublished proposals."""

    @extend_schema(responses=OpenApiTypes.OBJECT)
    @action(detail=True)
    def tables(self, request: Any, pk: str) -> Response:
        """Returns the version's rows, and the inputs that a quote takes."""
        tables = self.get_object().tables
        asked = [
            {"name": f.name, "label": f.label, "kind": f.kind, "unit": f.unit, "default": f.default}
            | {"choices": [{"value": value, "label": label} for value, label in f.choices]}
            for f in inputs(tables)
        ]
        return Response(
            {"inputs": asked, "rows": [{"table": row.table} | row.cells() for row in tables.rows()]}
        )

    @extend_schema(request=CaseSerializer, responses=OpenApiTypes.OBJECT)
    @action(detail=True, methods=["post"])
    def quote(self, request: Any, pk: str) -> Response:
        """Prices one case under this version, as on its first day. Nothing is saved."""
        return Response(
            quote_version(self.get_object(), validated(CaseSerializer, request.data)["answers"]).data()
        )

    @extend_schema(parameters=[OpenApiParameter("from", int, required=True)], responses=OpenApiTypes.OBJECT)
    @action(detail=True)
    def redline(self, request: Any, pk: str) -> Response:
        """Returns what changes from the version with the id `from` to this one."""
        new, other = self.get_object(), request.GET.get("from", "")
        if not other.isdecimal() or len(other) > 18:
            raise Refused("Give the id of the version to compare with, as ?from=12.")
        old = get_object_or_404(self.get_queryset(), pk=other)
        changes = [
            {name: plain(value) for name, value in asdict(change).items()} | {"status": change.status}
            for change in redline(old.tables, new.tables)
        ]
        return Response({"from": old.pk, "to": new.pk, "changes": changes})

    @extend_schema(parameters=[OpenApiParameter("as", enum=FORMATS)], responses=OpenApiTypes.BINARY)
    @action(detail=True)
    def export(self, request: Any, pk: str) -> HttpResponse:
        version, form = self.get_object(), request.GET.get("as", "csv")
        if form not in FORMATS:
            raise Refused(f"Export as {', '.join(FORMATS)}.")
        return download(*export_version(version, form))


routes = {
    "schedules": ScheduleViewSet,
    "schedule-versions": VersionViewSet,
    "delivery-schedules": records(
        models.DeliverySchedule, ["schedule", "first_month", "last_month", "agency"], ["schedule", "agency"]
    ),
    "drought-stages": records(
        models.DroughtStage, ["schedule", "stage", "starts", "ends", "percent", "authority"], ["schedule"]
    ),
}
