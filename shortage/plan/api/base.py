"""The API checks what it is sent with the forms that the pages use."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from django import forms
from django.db import transaction
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema, inline_serializer
from rest_framework import exceptions, serializers
from rest_framework.decorators import action
from rest_framework.response import Response

from agencies.core.access import may
from agencies.core.documents.drawing import atomic_with_pdfs
from agencies.core.quantities.style import adopt, written_in
from agencies.core.web.api import records, require_staff
from agencies.models import Agency, Utility
from shortage.plan.services.sending import wake_calendar

OWNER = {"utility": serializers.CharField(help_text="Its code.")}


def body(name: str, form: Any = forms.Form, **more: serializers.Field) -> Any:
    """Returns the schema of a request with that form's fields."""
    fields = {
        key: (serializers.FileField if isinstance(field, forms.FileField) else serializers.CharField)(
            required=field.required,
            help_text=" or ".join(str(c) for c, _ in getattr(field, "choices", ()) if c) or field.help_text,
        )
        for key, field in form.base_fields.items()
    }
    return inline_serializer(name, more | fields)


def sent(request: Any) -> dict[str, Any]:
    if not isinstance(request.data, dict):
        raise exceptions.ValidationError({"errors": ["Send one object."]})
    return {key: value for key, value in request.data.items() if key not in request.FILES}


@written_in()  # The API takes volumes in CCF, whatever unit pages show.
def checked(
    request: Any,
    form: Callable[..., Any],
    *args: Any,
    data: Any = None,
    also: Sequence[str] = (),
    **options: Any,
) -> Any:
    """Returns the valid form. `also` names the fields that the caller has read itself."""
    values = sent(request) if data is None else data
    text = {key: "" if value is None else str(value) for key, value in values.items() if key not in also}
    filled = form(*args, data=text, files=request.FILES, **options)
    for field in filled.fields.values():
        if codes := [str(code) for code, _ in getattr(field, "choices", ()) if code]:
            field.error_messages["invalid_choice"] = f"“%(value)s” is not one of: {', '.join(codes)}"
    errors = {key: ["There is no such field."] for key in text if key not in filled.fields} | filled.errors
    if errors:
        raise exceptions.ValidationError(
            {"errors" if key == "__all__" else key: list(v) for key, v in errors.items()}
        )
    return filled


def utility_named(request: Any, code: object) -> Utility:
    if not code:
        raise exceptions.ValidationError({"utility": ["Give the utility's code."]})
    utility: Utility = get_object_or_404(
        Utility.objects.restrict(request.user), code=serializers.SlugField().run_validation(code)
    )
    adopt(utility.style)
    return utility


def acting_party(request: Any, utility: Utility) -> Agency | None:
    """Returns the caller's agency named by `agency`, or its only one; for staff who name none,
    the supplier.
    """
    code = sent(request).get("agency")
    if not code and may(request.user, "change", utility):
        return None
    own = [
        a
        for a in Agency.objects.restrict(request.user, "act").filter(utility=utility)
        if code in (None, "", a.code)
    ]
    if len(own) != 1:
        raise exceptions.PermissionDenied("Give the code of an agency that you act for, as `agency`.")
    return own[0]


def shown(view: Any, record: Any, status: int = 200) -> Response:
    return Response(view.get_serializer(record).data, status=status)


@cache
def _schema_of(form: Any) -> Any:
    """One for each form, since two schemas may not share a name."""
    return body(form.__name__.removesuffix("Form"), form) if form.base_fields else None


def staff_action(name: str, form: Any, about: str, act: Callable[..., object]) -> Any:
    """POST /<id>/<name>/ calls `act(record, **fields)`, and answers with the record."""

    def method(self: Any, request: Any, pk: str) -> Response:
        record = self.get_object()
        require_staff(request, record.utility)
        atomic_with_pdfs(act)(record, **checked(request, form).cleaned_data)
        wake_calendar()
        return shown(self, self.get_object())

    method.__name__, method.__doc__ = name, about
    return extend_schema(request=_schema_of(form))(action(detail=True, methods=["post"])(method))


def writable(
    model: Any, fields: list[str], also_shown: Sequence[str] = (), filters: Sequence[str] = ()
) -> Any:
    """Records that staff may add and change, with the checks that the admin makes."""
    form = forms.modelform_factory(model, fields=fields)

    def save(view: Any, request: Any, record: Any, data: dict[str, Any]) -> Response:
        require_staff(request, record.utility)
        status = 200 if record.pk else 201
        with transaction.atomic():
            record.utility.lock()
            checked(request, form, data=data, also=["utility"], instance=record)
            record.validate_constraints()
            record.save()
        return shown(view, record, status)

    def defaults(record: Any) -> dict[str, Any]:
        return {name: getattr(record, name) for name in fields}

    class Writable(records(model, [*fields, *also_shown], filters)):  # type: ignore[misc]
        @extend_schema(request=body(f"New{model.__name__}", form, **OWNER))
        def create(self, request: Any) -> Response:
            record = model(utility=utility_named(request, sent(request).get("utility")))
            return save(self, request, record, defaults(record) | sent(request))

        @extend_schema(request=body(f"Changed{model.__name__}", form))
        def partial_update(self, request: Any, pk: str) -> Response:
            record = self.get_object()
            return save(self, request, record, defaults(record) | sent(request))

    return type(
        f"{model.__name__}ViewSet", (Writable,), {"__doc__": f"The {model._meta.verbose_name_plural}."}
    )
