"""Endpoints that list an import's records, and to which staff post its rows."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from drf_spectacular.utils import extend_schema, inline_serializer
from rest_framework import exceptions, serializers
from rest_framework.response import Response

from agencies.core.errors import BadFile, Fault, Refused
from agencies.core.models import Utility
from agencies.core.outdated import newly_moved
from agencies.core.tables.definition import TABLES, Table
from agencies.core.tables.importer import import_sheet
from agencies.core.tables.reader import Sheet
from agencies.core.web.api import MAX_ERRORS, MORE_ERRORS, records

MAX_ITEMS = 10_000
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
            names = sorted(unknown)[: MAX_ERRORS + 1]
            raise exceptions.ValidationError({name: ["There is no such field."] for name in names})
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
        for f in islice(faults, MAX_ERRORS + 1)
    ]
    if len(errors) > MAX_ERRORS:
        errors[-1] = {"item": None, "field": "", "cause": MORE_ERRORS}
    return Response({"errors": errors}, status=400)


def _require_staff(request: Any, **which: Any) -> Utility:
    """Returns such a utility whose records the caller may change."""
    if utility := Utility.objects.restrict(request.user, "change").filter(**which).first():
        return utility
    if Utility.objects.restrict(request.user, "inspect").filter(**which).exists():
        raise exceptions.PermissionDenied("Your role is read-only.")
    raise exceptions.PermissionDenied("You are not on the staff of a utility with that code.")


def _items(request: Any) -> list[Any]:
    """Returns what was posted. The caller's role is checked before the body is read, and again
    before its rows.
    """
    _require_staff(request)
    if not (items := request.data if isinstance(request.data, list) else [request.data]):
        raise Refused("The list is empty.")
    if len(items) > MAX_ITEMS:
        raise Refused(f"The list has {len(items):,} items: post at most {MAX_ITEMS:,} at a time.")
    named = (item.get("utility") for item in items if isinstance(item, dict))
    if len(codes := {str(code).strip() for code in named if isinstance(code, str | int | float)} - {""}) > 1:
        raise Refused("Post to one utility at a time.")
    if codes:  # A form's field may hold what no database can be asked for.
        _require_staff(request, code=codes.pop().replace("\0", ""))
    return items


def _faults(item: int, error: Any) -> Iterator[Fault]:
    for name, causes in serializers.as_serializer_error(error).items():
        yield from (Fault(str(cause), item, "" if name == "non_field_errors" else name) for cause in causes)


def _import(request: Any, table: Table, rows: list[dict[str, str]]) -> Response:
    (code,) = {row.pop("utility") for row in rows}
    utility = _require_staff(request, code=code)
    sheet = Sheet(list({name: None for row in rows for name in row}), rows=list(enumerate(rows, 1)))
    try:
        outcome = import_sheet(table, sheet, utility, name="by API", user=request.user)
    except BadFile as error:
        return _refusal(error.faults)
    warnings = [f"item {warning.line}: {warning.cause}" for warning in outcome.warnings]
    warnings += [f"out of date: {moved}" for moved in newly_moved(utility)]
    return Response({**outcome.counts, "warnings": warnings}, status=201 if outcome.counts["new"] else 200)


def imported(kind: str, *filters: str, also: tuple[str, ...] = ()) -> dict[str, Any]:
    """Returns the route with an import's name. It lists the import's columns, and the fields in `also`."""
    table = TABLES[kind]
    listed, row = records(table.model, [*table.by_name, *also], filters), _row_serializer(table)

    @extend_schema(request=row, responses={200: COUNTS, 201: COUNTS})
    def create(self: Any, request: Any) -> Response:
        """Imports one row, or a list for one utility, all or nothing. Posting it again changes nothing."""
        checker, rows = row(), []
        faults: list[Fault] = []
        for number, item in enumerate(_items(request), 1):
            try:
                rows.append({name: cell or "" for name, cell in checker.run_validation(item).items()})
            except exceptions.ValidationError as error:
                if not isinstance(request.data, list):
                    raise exceptions.ValidationError(serializers.as_serializer_error(error)) from None
                faults += _faults(number, error)
            if len(faults) > MAX_ERRORS:
                break
        return _refusal(faults) if faults else _import(request, table, rows)

    return {kind: type(listed.__name__, (listed,), {"__doc__": listed.__doc__, "create": create})}
