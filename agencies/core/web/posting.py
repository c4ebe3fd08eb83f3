"""Endpoints that list an import's records, and to which staff post its rows."""

from collections.abc import Iterable
from typing import Any

from drf_spectacular.utils import extend_schema, inline_serializer
from rest_framework import exceptions, serializers
from rest_framework.response import Response

from agencies.core.access import may
from agencies.core.errors import BadFile, Fault
from agencies.core.models import Utility
from agencies.core.tables.definition import TABLES, Table
from agencies.core.tables.importer import import_sheet
from agencies.core.tables.reader import Sheet
from agencies.core.web.api import records

COUNTS = inline_serializer(
    "Imported",
    {name: serializers.IntegerField() for name in ("new", "changed", "unchanged")}
    | {"warnings": serializers.ListField(child=serializers.CharField())},
)


class PostedCell(serializers.CharField):
    def to_internal_value(self, data: Any) -> str:
        return super().to_internal_value(("yes" if data else "no") if isinstance(data, bool) else data)


class RowSerializer(serializers.Serializer[Any]):
    utility = serializers.CharField()

    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, dict) and (unknown := data.keys() - {*self.fields, "id"}):
            raise exceptions.ValidationError({name: ["There is no such field."] for name in unknown})
        return super().to_internal_value(data)


def _row_serializer(table: Table) -> Any:
    cells = {}
    for name, _, about in table.described():
        optional = name not in table.required
        cells[name] = PostedCell(
            required=not optional, allow_blank=optional, allow_null=optional, help_text=about
        )
    return type(f"Posted{table.model.__name__}Serializer", (RowSerializer,), cells)


def _refusal(faults: Iterable[Fault]) -> Response:
    errors = [
        {"item": f.line, "field": f.column, "cause": f.cause.replace("repeats line", "repeats item")}
        for f in faults
    ]
    return Response({"errors": errors}, status=400)


def _import(request: Any, table: Table, rows: list[dict[str, str]]) -> Response:
    codes = {row.pop("utility") for row in rows}
    if len(codes) > 1:
        raise exceptions.ValidationError({"errors": ["Post to one utility at a time."]})
    if not (utility := Utility.objects.restrict(request.user, "inspect").filter(code__in=codes).first()):
        raise exceptions.PermissionDenied("You are not on the staff of a utility with that code.")
    if not may(request.user, "change", utility):
        raise exceptions.PermissionDenied("Your role is read-only.")
    sheet = Sheet(list({name: None for row in rows for name in row}), rows=list(enumerate(rows, 1)))
    try:
        outcome = import_sheet(table, sheet, utility, name="by API", user=request.user)
    except BadFile as error:
        return _refusal(error.faults)
    warnings = [f"item {warning.line}: {warning.cause}" for warning in outcome.warnings]
    return Response({**outcome.counts, "warnings": warnings}, status=201 if outcome.counts["new"] else 200)


def imported(kind: str, *filters: str, also: tuple[str, ...] = ()) -> dict[str, Any]:
    """The route with an import's name. It lists the import's columns, and the fields in `also`."""
    table = TABLES[kind]
    listed, row = records(table.model, [*table.by_name, *also], filters), _row_serializer(table)

    @extend_schema(request=row, responses={200: COUNTS, 201: COUNTS})
    def create(self: Any, request: Any) -> Response:
        """Imports one row, or a list for one utility, all or nothing. Posting it again changes nothing."""
        many = isinstance(request.data, list)
        if not (posted := [row(data=item) for item in (request.data if many else [request.data])]):
            raise exceptions.ValidationError({"errors": ["The list is empty."]})
        faults = [
            Fault(str(cause), item, "" if name == "non_field_errors" else name)
            for item, one in enumerate(posted, 1)
            if not one.is_valid(raise_exception=not many)
            for name, causes in one.errors.items()
            for cause in causes
        ]
        if faults:
            return _refusal(faults)
        return _import(
            request, table, [{k: v or "" for k, v in one.validated_data.items()} for one in posted]
        )

    return {kind: type(listed.__name__, (listed,), {"__doc__": listed.__doc__, "create": create})}
