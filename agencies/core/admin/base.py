"""The admin classes that every app builds on. All that they show passes through `restrict`."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime
from operator import itemgetter
from typing import Any

import unfold.admin
from django import forms
from django.contrib import messages
from django.contrib.admin.models import LogEntry
from django.contrib.admin.options import BaseModelAdmin, get_content_type_for_model
from django.contrib.admin.widgets import RelatedFieldWidgetWrapper
from django.core.exceptions import NON_FIELD_ERRORS, PermissionDenied, ValidationError
from django.db import transaction
from django.http import Http404, HttpResponse
from django.shortcuts import redirect
from django.utils.timezone import localdate
from simple_history.admin import SimpleHistoryAdmin
from unfold.widgets import UnfoldAdminTextInputWidget

from agencies.core.access import Action, may
from agencies.core.admin.current import choose_utility, current_utility
from agencies.core.admin.editing import AsSeenMixin
from agencies.core.admin.importing import TableMixin
from agencies.core.admin.listing import ListMixin
from agencies.core.documents.blocks import Block, Grid, Link, Note, Row
from agencies.core.errors import Refused
from agencies.core.fields import ParsedField
from agencies.core.models import Scoped, User, Utility
from agencies.core.quantities.figures import unit_code
from agencies.core.quantities.periods import long_date
from agencies.core.registry import feature_of
from agencies.core.switches import hidden_choices
from agencies.core.tables.definition import TABLES


class ScopedFields(BaseModelAdmin[Any]):
    formfield_overrides = {ParsedField: {"widget": UnfoldAdminTextInputWidget}}

    def formfield_for_foreignkey(self, db_field: Any, request: Any, **options: Any) -> Any:
        model, utility = db_field.related_model, current_utility(request)
        if issubclass(model, Scoped):
            rows = options.get("queryset", model.objects)
            options["queryset"] = rows.restrict(request.user, "inspect").filter(utility=utility)
        elif model is User:
            options["queryset"] = User.objects.filter(memberships__utility=utility).distinct()
        return super().formfield_for_foreignkey(db_field, request, **options)

    def formfield_for_choice_field(self, db_field: Any, request: Any, **options: Any) -> Any:
        field: Any = super().formfield_for_choice_field(db_field, request, **options)
        if request.path.endswith("/add/") and (hidden := hidden_choices(current_utility(request))):
            field.choices = [choice for choice in field.choices if choice[0] not in hidden]
        is_open = field.initial in ("ccf", None) and not db_field.blank
        if db_field.name == "unit" and is_open and unit_code() in dict(field.choices):
            field.initial = unit_code()
        return field

    def formfield_for_dbfield(self, db_field: Any, request: Any, **options: Any) -> Any:
        field = super().formfield_for_dbfield(db_field, request, **options)
        if isinstance(field, forms.NullBooleanField):
            field.widget.choices = [("unknown", "Left open"), ("true", "Yes"), ("false", "No")]
        if field and isinstance(field.widget, RelatedFieldWidgetWrapper):
            field.widget = field.widget.widget
        return field


class ScopedAdmin(ScopedFields, AsSeenMixin, TableMixin, ListMixin, unfold.admin.ModelAdmin):
    """For a Scoped model. It gets import and export if a Table is defined for the model.

    `section` is its heading in the sidebar, or None to leave it out; `order` is its place there.
    One that is `seldom` used is not in the sidebar, but on the lists of its section's other pages.
    One that is `searched` is part of the staff's search, in that place.
    A `frozen` model's rows are changed only by verbs.
    """

    section: str | None = "Records"
    order = 50
    frozen = seldom = False
    searched = 0
    may_add = may_delete = True
    list_per_page = 50
    change_form_template = "admin/record.html"

    def summary(self, request: Any, record: Any) -> Sequence[Block]:
        """Blocks to show above a record's form."""
        return ()

    def get_queryset(self, request: Any) -> Any:
        rows: Any = super().get_queryset(request)
        rows, utility = rows.restrict(request.user, "inspect"), current_utility(request)
        if self.model is Utility:
            return rows
        related = [field.name for field in self.opts.fields if field.is_relation]
        return rows.filter(utility=utility).select_related(*related)

    def get_object(self, request: Any, object_id: str, from_field: str | None = None) -> Any:
        """Finds the record and, if it belongs to another of the user's utilities, switches to that one."""
        if str(object_id).isdecimal() and len(str(object_id)) < 19:
            rows = self.model.objects.restrict(request.user, "inspect").filter(pk=object_id)
            choose_utility(request, pk=rows.values_list(self.model.utility_path, flat=True).first())
        return super().get_object(request, object_id, from_field)

    def _may(self, request: Any, action: Action, record: Any) -> bool:
        if action == "change" and self.model.administered:
            action = "administer"
        utility = current_utility(request)
        if record is not None and (utility is None or getattr(record, "utility_id", None) != utility.pk):
            return may(request.user, action, record)
        return may(request.user, action, utility) if utility else False

    def has_module_permission(self, request: Any) -> bool:
        """Keeps the pages of a feature that is off out of every menu. Their addresses still work."""
        utility = current_utility(request)
        return bool(request.user.is_staff and (not utility or utility.uses(feature_of(type(self)))))

    def has_view_permission(self, request: Any, obj: Any = None) -> bool:
        return self._may(request, "inspect", obj)

    def has_add_permission(self, request: Any) -> bool:
        return self.may_add and not self.frozen and self._may(request, "change", None)

    def has_change_permission(self, request: Any, obj: Any = None) -> bool:
        return not self.frozen and self._may(request, "change", obj)

    def has_delete_permission(self, request: Any, obj: Any = None) -> bool:
        return self.may_delete and self.has_change_permission(request, obj)

    def get_view_on_site_url(self, obj: Any = None) -> str | None:
        """Links straight to the page, since Django's redirect would tell any staff user any
        record's address.
        """
        shown = hasattr(obj, "get_absolute_url") and self.model.objects.filter(
            self.model.released(), pk=obj.pk
        )
        return str(obj.get_absolute_url()) if shown else None

    def get_exclude(self, request: Any, obj: Any = None) -> Any:
        return [*(super().get_exclude(request, obj) or ()), "utility"]

    def get_form(self, request: Any, obj: Any = None, change: bool = False, **options: Any) -> Any:
        """The utility is no field of the form, but the model's checks and constraints still see it."""
        base, utility = super().get_form(request, obj, change, **options), current_utility(request)
        if self.model is Utility:
            return base

        class Form(base):  # type: ignore[misc, valid-type]
            def __init__(self, *args: Any, **kwargs: Any) -> None:
                super().__init__(*args, **kwargs)
                if not self.instance.utility_id:
                    self.instance.utility = utility

            def _get_validation_exclusions(self) -> set[str]:
                return set(super()._get_validation_exclusions()) - {"utility"}

            def add_error(self, field: str | None, error: Any) -> None:
                for name in set(getattr(error, "error_dict", ())) - {*self.fields, NON_FIELD_ERRORS}:
                    error.error_dict.setdefault(NON_FIELD_ERRORS, []).extend(error.error_dict.pop(name))
                super().add_error(field, error)

        return Form

    def changeform_view(self, request: Any, object_id: Any = None, *args: Any, **kwargs: Any) -> Any:
        sent_for = request.POST.get("_utility")
        if sent_for and not object_id and not choose_utility(request, code=sent_for):
            raise PermissionDenied
        if request.method != "POST":
            return super().changeform_view(request, object_id, *args, **kwargs)
        try:
            with transaction.atomic():
                if utility := current_utility(request):
                    utility.lock()
                return super().changeform_view(request, object_id, *args, **kwargs)
        except (Refused, ValidationError) as refusal:
            messages.error(request, " ".join(getattr(refusal, "messages", None) or [str(refusal)]))
            return redirect(request.get_full_path())

    def render_change_form(self, request: Any, context: Any, *args: Any, **kwargs: Any) -> HttpResponse:
        if record := kwargs.get("obj"):
            stored = self.get_object(request, record.pk) if request.method == "POST" else record
            try:
                context["blocks"] = self.summary(request, stored)
            except Refused as refusal:
                context["blocks"] = [Note(str(refusal), "warning")]
            context["buttons"] = self.buttons(request, stored)
        context["current_utility"] = current_utility(request)
        return super().render_change_form(request, context, *args, **kwargs)

    def events(self, record: Any) -> Iterable[tuple[date | None, object, str]]:
        """Gives when, who and what, for the history of a record that only Zanjero writes."""
        return ()

    def history_view(self, request: Any, object_id: str, extra_context: Any = None) -> HttpResponse:
        if (record := self.get_object(request, object_id)) is None:
            raise Http404
        log = LogEntry.objects.filter(content_type=get_content_type_for_model(record), object_id=record.pk)
        done = [(each.action_time, each.user, each.get_change_message()) for each in log.order_by("pk")]
        days = (
            (localdate(when) if isinstance(when, datetime) else when, who, what)
            for when, who, what in [*self.events(record), *done]
            if when
        )
        rows = [Row((long_date(day), str(who), what)) for day, who, what in sorted(days, key=itemgetter(0))]
        grid = Grid(("When", "Who", "What"), tuple(rows), align="l")
        blocks = [grid if rows else Note("Zanjero made this record, and nobody has acted on it since.")]
        return self.page(
            request, f"History: {record}", [*blocks, Link("Back", self.url("change", record.pk))]
        )


class RecordAdmin(SimpleHistoryAdmin, ScopedAdmin):
    """For a Record: a ScopedAdmin with history. The library's own views would skip the scoping."""

    def history_view(self, request: Any, object_id: str, extra_context: Any = None) -> HttpResponse:
        if self.get_object(request, object_id) is None:
            raise Http404
        return super().history_view(request, object_id, extra_context)

    def history_form_view(
        self, request: Any, object_id: str, version_id: str, extra_context: Any = None
    ) -> Any:
        if self.get_object(request, object_id) is None or not version_id.isdecimal():
            raise Http404
        if request.method == "POST":
            raise PermissionDenied
        return super().history_form_view(request, object_id, version_id, extra_context)


class ReviewedAdmin(RecordAdmin):
    """A change by hand gets the warnings that an import would."""

    def save_model(self, request: Any, obj: Any, form: Any, change: bool) -> None:
        super().save_model(request, obj, form, change)
        for table in (table for table in TABLES if table.model is self.model):
            for finding in table.review(obj.utility, [obj]) if table.review else ():
                messages.warning(request, f"{obj}: {finding.cause}")


class ScopedInline(ScopedFields, unfold.admin.TabularInline):
    """Rows of a Scoped model that take their parent's utility and permissions."""

    extra = 0
    exclude = ["utility"]

    def formfield_for_dbfield(self, db_field: Any, request: Any, **options: Any) -> Any:
        """Labels each cell for screen readers, since it has no label of its own."""
        if field := super().formfield_for_dbfield(db_field, request, **options):
            field.widget.attrs["aria-label"] = field.label
        return field

    def get_formset(self, request: Any, obj: Any = None, **options: Any) -> Any:
        utility = current_utility(request)

        class FormSet(super().get_formset(request, obj, **options)):  # type: ignore[misc]
            def _construct_form(self, *args: Any, **kwargs: Any) -> Any:
                form = super()._construct_form(*args, **kwargs)
                form.instance.utility = utility
                return form

        return FormSet

    def has_view_permission(self, request: Any, obj: Any = None) -> bool:
        return True

    def has_change_permission(self, request: Any, obj: Any = None) -> bool:
        return bool(self.admin_site.get_model_admin(self.parent_model).has_change_permission(request, obj))

    has_add_permission = has_delete_permission = has_change_permission
