"""The admin's lists: their filters, their columns of money, and the links between them."""

from copy import copy
from functools import cache
from typing import Any

from django.contrib import admin, messages
from django.contrib.admin.helpers import ACTION_CHECKBOX_NAME
from django.contrib.admin.utils import get_fields_from_path
from django.db.models import Sum
from django.urls import reverse
from django.utils.functional import lazy
from django.utils.html import format_html
from django.utils.text import capfirst

from agencies.core.admin.current import current_utility
from agencies.core.admin.verbs import VerbsMixin
from agencies.core.fields import FigureField, MoneyField
from agencies.core.quantities.figures import dollars, unit_name

# Other money is a rate or a balance, which means nothing when it is added up.
TOTALLED = ("amount", "total", "refund", "charge", "costs", "cost", "gross", "collected")


class UsedValues(admin.RelatedOnlyFieldListFilter):
    """Offers only what the listed rows refer to."""

    def field_choices(self, field: Any, request: Any, model_admin: Any) -> Any:
        used = model_admin.get_queryset(request).values(f"{self.field_path}__pk")
        return field.get_choices(include_blank=False, limit_choices_to={"pk__in": used})


class UsedChoices(admin.ChoicesFieldListFilter):
    """Offers only the choices that the listed rows have, since the rest may be of features that are off."""

    def __init__(self, field: Any, request: Any, params: Any, model: Any, page: Any, field_path: str) -> None:
        super().__init__(copy(field), request, params, model, page, field_path)
        used = set(page.get_queryset(request).order_by().values_list(field_path, flat=True).distinct())
        self.field.choices = [choice for choice in field.flatchoices if choice[0] in used]


@cache
def in_dollars(field: Any) -> Any:
    @admin.display(description=field.verbose_name, ordering=field.name)
    def column(record: Any) -> str | None:
        amount = getattr(record, field.name)
        return None if amount is None else dollars(amount)

    column.__name__ = field.name
    return column


class ListMixin(VerbsMixin):
    section: str | None
    seldom: bool

    def get_list_display(self, request: Any) -> Any:
        money = {field.name: in_dollars(field) for field in self.opts.fields if isinstance(field, MoneyField)}
        return [
            item if item in self.list_editable else money.get(str(item), item)
            for item in super().get_list_display(request)
        ]

    @admin.display(description="")
    def action_checkbox(self, record: Any) -> Any:
        box = '<input type="checkbox" name="{}" value="{}" class="action-select" aria-label="Select record">'
        return format_html(box, ACTION_CHECKBOX_NAME, record.pk)

    def get_list_filter(self, request: Any) -> Any:
        def narrowed(path: str) -> Any:
            if get_fields_from_path(self.model, path)[-1].is_relation:
                return path, UsedValues
            return (path, UsedChoices) if path in ("kind", "name") else path

        return [
            narrowed(item) if isinstance(item, str) else item for item in super().get_list_filter(request)
        ]

    def get_sortable_by(self, request: Any) -> Any:
        """Leaves out figures that are stored as text, since they would sort as text."""
        text = [
            f.name for f in self.opts.fields if isinstance(f, FigureField) and not isinstance(f, MoneyField)
        ]
        return [name for name in super().get_sortable_by(request) if name not in text]

    def changelist_view(self, request: Any, extra_context: Any = None) -> Any:
        context = {"buttons": self.buttons(request), "current_utility": current_utility(request)}
        context["nearby"] = [link for page, link in menu_pages(request) if self._is_near(page)]
        if not self.has_module_permission(request):
            messages.warning(request, "These records are of a feature that is switched off, under Utilities.")
        response: Any = super().changelist_view(request, context | (extra_context or {}))
        if listing := getattr(response, "context_data", {}).get("cl"):
            response.context_data |= self._money(listing)
        return response

    def _money(self, listing: Any) -> dict[str, Any]:
        """Finds the columns of money, which stand on the right, and adds them up over every page."""
        money, columns = {f.name: f for f in self.opts.fields if isinstance(f, MoneyField)}, {}
        for item in listing.list_display:
            column = getattr(self, item, item) if isinstance(item, str) else item
            if field := money.get(getattr(column, "admin_order_field", None) or str(item)):
                columns[getattr(item, "__name__", item)] = field
        summed = [field for field in columns.values() if field.name in TOTALLED and listing.result_count > 1]
        sums = listing.queryset.order_by().aggregate(*(Sum(field.name) for field in summed))
        totals = [(field.verbose_name, dollars(sums[f"{field.name}__sum"] or 0)) for field in summed]
        return {"money_columns": list(columns), "totals": totals}

    def _is_near(self, page: Any) -> bool:
        return page is not self and page.section == self.section and (page.seldom or self.seldom)


@cache
def _menu_link(opts: Any) -> tuple[str, str]:
    return capfirst(opts.verbose_name_plural), reverse(f"admin:{opts.app_label}_{opts.model_name}_changelist")


def menu_pages(request: Any) -> list[tuple[Any, tuple[str, str]]]:
    """Returns each admin that has a section and is open to this user, with its title and address."""
    pages: Any = [page for page in admin.site._registry.values() if getattr(page, "section", None)]
    return [
        (page, _menu_link(page.opts))
        for page in sorted(pages, key=lambda page: page.order)
        if page.has_module_permission(request) and page.has_view_permission(request)
    ]


def with_unit(heading: str) -> Any:
    """Returns a column's heading, whose {} becomes the unit of the utility that is being shown."""
    return lazy(lambda: heading.format(unit_name()), str)()
