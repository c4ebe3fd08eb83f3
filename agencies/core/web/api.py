"""What each app's API is built from. Figures are strings, and utilities and agencies go by their codes."""

from collections.abc import Sequence
from itertools import islice
from typing import Any

import django_filters
from django import forms
from django.core.exceptions import ValidationError
from django.db import models
from django_filters.rest_framework import FilterSet
from rest_framework import exceptions, serializers, views, viewsets
from rest_framework.response import Response

from agencies.core.access import may
from agencies.core.errors import Refused
from agencies.core.fields import ParsedField
from agencies.core.models import Agency, Utility
from agencies.core.quantities.periods import Year
from agencies.core.quantities.style import adopt
from agencies.core.tables.writer import plain

MAX_ERRORS = 100
MORE_ERRORS = f"There are more errors than these {MAX_ERRORS}."


def handle_refusal(error: Exception, context: dict[str, Any]) -> Response | None:
    if isinstance(error, Refused | ValidationError):
        reasons = error.reasons if isinstance(error, Refused) else error.messages
        error = exceptions.ValidationError({"errors": reasons})
    if isinstance(error, exceptions.ValidationError):
        error.detail = _shortened(error.detail)
    return views.exception_handler(error, context)


def _shortened(errors: Any) -> Any:
    if isinstance(errors, dict):
        kept = {name: _shortened(causes) for name, causes in islice(errors.items(), MAX_ERRORS)}
        return kept | ({"errors": [MORE_ERRORS]} if len(errors) > MAX_ERRORS else {})
    if isinstance(errors, list) and len(errors) > MAX_ERRORS:
        return [*errors[:MAX_ERRORS], MORE_ERRORS]
    return errors


def validated(serializer: Any, data: Any) -> dict[str, Any]:
    sent = serializer(data=data)
    sent.is_valid(raise_exception=True)
    return dict(sent.validated_data)


def require_staff(request: Any, record: Any) -> None:
    if not may(request.user, "change", record):
        raise exceptions.PermissionDenied("Only the utility's staff can do this.")


class ParsedText(serializers.CharField):
    """A figure or a period, as text: `ParsedText(YearField())`."""

    def __init__(self, parser: ParsedField, **options: Any) -> None:
        super().__init__(**options)
        self.parser = parser

    def to_representation(self, value: Any) -> str:
        return plain(value)

    def to_internal_value(self, data: Any) -> Any:
        return self.parser.to_python(super().to_internal_value(data))


def _has_code(model: Any) -> bool:
    return any(field.name == "code" for field in model._meta.fields)


def _adopt_style_of(row: Any) -> None:
    if isinstance(utility := getattr(row, "utility", row), Utility):
        adopt(utility.style)


class RecordSerializer(serializers.ModelSerializer[Any]):
    def build_standard_field(self, field_name: str, model_field: Any) -> Any:
        if isinstance(model_field, ParsedField):
            options = {"allow_null": model_field.null, "required": not model_field.blank}
            return ParsedText, {"parser": model_field, **options}
        if callable(getattr(model_field.choices, "func", None)):
            return serializers.CharField, {}
        return super().build_standard_field(field_name, model_field)

    def build_relational_field(self, field_name: str, relation_info: Any) -> Any:
        if relation_info.to_many or not _has_code(relation_info.related_model):
            return super().build_relational_field(field_name, relation_info)
        options = {"slug_field": "code", "read_only": True, "allow_null": relation_info.model_field.null}
        return serializers.SlugRelatedField, options

    def get_validators(self) -> list[Any]:
        return []


class ScopedViewSet(viewsets.ReadOnlyModelViewSet[Any]):
    """Lists and shows the rows of `queryset` that the caller may see."""

    lookup_value_regex = r"\d{1,18}"

    def get_queryset(self) -> Any:
        rows: Any = super().get_queryset()
        return rows.restrict(self.request.user).order_by("pk")

    def get_object(self) -> Any:
        row = super().get_object()
        _adopt_style_of(row)
        return row

    def list(self, request: Any, *args: Any, **options: Any) -> Response:
        # A misspelt filter is refused, since passing over it would answer with every row.
        filters = getattr(getattr(self, "filterset_class", None), "base_filters", ())
        known = [*filters, "page", "page_size"]
        if unknown := [name for name in request.query_params if name not in (*known, "format")]:
            raise Refused(*(f"There is no filter “{name}”. Use: {', '.join(known)}." for name in unknown))
        return super().list(request, *args, **options)


class PeriodFilter(django_filters.CharFilter):
    def filter(self, qs: Any, value: str) -> Any:
        if not value:
            return qs
        period = qs.model._meta.get_field(self.field_name).to_python(value)
        if isinstance(period, Year) and period.first_month > 1:
            return qs.filter(**{f"{self.field_name}__in": [Year(period.starts, m) for m in range(2, 13)]})
        return qs.filter(**{self.field_name: period})


class WholeNumberFilter(django_filters.NumberFilter):
    field_class = forms.IntegerField


def _filter(field: Any) -> django_filters.Filter:
    if field.is_relation and _has_code(field.related_model):
        return django_filters.CharFilter(f"{field.name}__code")
    if field.is_relation or isinstance(field, models.IntegerField):
        return WholeNumberFilter(field.attname, min_value=-(2**63), max_value=2**63 - 1)
    if isinstance(field, ParsedField):
        return PeriodFilter(field.name)
    if isinstance(field, models.BooleanField):
        return django_filters.BooleanFilter(field.name)
    return (django_filters.DateFilter if isinstance(field, models.DateField) else django_filters.CharFilter)(
        field.name
    )


def records(model: Any, fields: Sequence[str], filters: Sequence[str] = ()) -> Any:
    """Makes a read-only endpoint. It has `id` and `utility`, and filters by `utility` and by any `agency`.

    Subclass it to add actions, and its `serializer_class` to add fields.
    """
    columns = {field.name: field for field in model._meta.fields}
    names = ["id", *(["utility"] if "utility" in columns else []), *fields]
    by = [name for name in ("utility", "agency") if name in names] + list(filters)
    related = [name for name in names if name in columns and columns[name].is_relation]
    meta = type("Meta", (), {"model": model, "fields": names})
    attributes = {
        "__doc__": f"The {model._meta.verbose_name_plural} that you may see.",
        "queryset": model.objects.select_related(*related) if related else model.objects.all(),
        "serializer_class": type(f"{model.__name__}Serializer", (RecordSerializer,), {"Meta": meta}),
        "filterset_class": type("Filters", (FilterSet,), {name: _filter(columns[name]) for name in by}),
    }
    return type(f"{model.__name__}ViewSet", (ScopedViewSet,), attributes)


class ForAgencySerializer(serializers.Serializer[Any]):
    utility = serializers.SlugField()
    agency = serializers.SlugField()

    def read(self, user: Any) -> tuple[Agency, dict[str, Any]]:
        """Returns the caller's own agency, and the other fields."""
        self.is_valid(raise_exception=True)
        if unknown := self.initial_data.keys() - self.fields.keys():
            raise exceptions.ValidationError({name: ["There is no such field."] for name in unknown})
        data = dict(self.validated_data)
        own = Agency.objects.restrict(user, "act").filter(
            utility__code=data.pop("utility"), code=data.pop("agency")
        )
        if not (agency := own.first()):
            raise exceptions.PermissionDenied("You are not a user of an agency with those codes.")
        _adopt_style_of(agency)
        return agency, data
