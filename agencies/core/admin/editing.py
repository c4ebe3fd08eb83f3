"""An edit or a deletion in the admin is refused if someone else has changed what its page showed."""

from collections.abc import Callable
from functools import partial
from typing import Any

from django.contrib import admin, messages
from django.contrib.admin.actions import delete_selected
from django.http import HttpResponse
from django.shortcuts import redirect
from django.utils.html import format_html

from agencies.core.admin.verbs import holding
from agencies.core.web import as_seen

CONFIRMED = '<input type="hidden" name="post" value="yes"'


def _stored_forms(form: Any, formsets: Any) -> dict[str, Any]:
    """Returns the page's forms for rows that are stored, by model and id."""
    every = [form, *(each for formset in formsets for each in formset.initial_forms)]
    return {f"{each.instance._meta.label}:{each.instance.pk}": each for each in every if each.instance.pk}


class AsSeenMixin(admin.ModelAdmin[Any]):
    def get_form(self, request: Any, obj: Any = None, change: bool = False, **options: Any) -> Any:
        return _checking(super().get_form(request, obj, change, **options), request)

    def get_formsets_with_inlines(self, request: Any, obj: Any = None) -> Any:
        for formset, inline in super().get_formsets_with_inlines(request, obj):
            yield type(formset.__name__, (formset,), {"form": _checking(formset.form, request)}), inline

    def render_change_form(self, request: Any, context: Any, *args: Any, **options: Any) -> HttpResponse:
        inlines = (each.formset for each in context["inline_admin_formsets"])
        shown = _stored_forms(context["adminform"].form, inlines)
        context["seen"] = as_seen.fingerprint({key: as_seen.stored_values(f) for key, f in shown.items()})
        return super().render_change_form(request, context, *args, **options)

    def delete_view(self, request: Any, object_id: str, extra_context: Any = None) -> Any:
        if (record := self.get_object(request, object_id)) is None:
            return super().delete_view(request, object_id, extra_context)
        return _delete_as_seen(
            request, [record], partial(super().delete_view, request, object_id, extra_context)
        )

    def get_actions(self, request: Any) -> dict[str, Any]:
        actions: dict[str, Any] = super().get_actions(request)
        if usual := actions.get("delete_selected"):
            actions["delete_selected"] = (_delete_ticked, *usual[1:])
        return actions


def _delete_ticked(page: Any, request: Any, rows: Any) -> Any:
    delete = partial(delete_selected, page, request, rows)
    return _delete_as_seen(request, records, delete) if (records := list(rows.order_by("pk"))) else delete()


def _delete_as_seen(request: Any, records: list[Any], delete: Callable[[], Any]) -> Any:
    with holding(request, records[0]):
        lines = [line for record in records for line in as_seen.record_lines(record)]
        try:
            as_seen.require_as_seen(request.POST, lines)
        except as_seen.Changed as change:
            changes = ("“{}” is now “{}”.".format(*row.cells) for row in change.difference.rows)
            messages.error(request, " ".join([str(change), *changes]))
            return redirect(request.get_full_path())
        response = delete()
    if hasattr(response, "render"):  # The theme's page has no block inside its form.
        field = format_html('<input type="hidden" name="_seen" value="{}">', as_seen.fingerprint(lines))
        response.content = response.render().text.replace(CONFIRMED, field + CONFIRMED)
    return response


def _checking(base: Any, request: Any) -> Any:
    class Form(base):
        def full_clean(self) -> None:
            super().full_clean()
            seen = as_seen.seen(request.POST, None) if self.is_bound else None
            if before := seen and seen.get(f"{self.instance._meta.label}:{self.instance.pk}"):
                as_seen.refuse_stale_fields(self, before)

    return Form
