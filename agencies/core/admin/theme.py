"""Makes the admin's theme lighter. It would repeat 450 bytes of classes in each cell of a list."""

from functools import partial
from typing import Any

from django.contrib import admin
from django.utils.functional import SimpleLazyObject
from unfold.templatetags import unfold_list

_result_headers = unfold_list.result_headers


def _headers_once(listing: Any) -> list[Any]:
    """The theme would work the headers out again for each row."""
    if not hasattr(listing, "headers"):
        listing.headers = list(_result_headers(listing))
    return list(listing.headers)


def lighten_theme() -> None:
    """Leaves the cells to admin.css, and lists every model only for a page that shows that list."""
    unfold_list.ROW_CLASSES[:] = unfold_list.LINK_CLASSES[:] = []
    unfold_list.CHECKBOX_CLASSES[:] = ["action-checkbox"]
    vars(unfold_list)["result_headers"] = _headers_once
    listed = partial(type(admin.site).get_app_list, admin.site)
    vars(admin.site)["get_app_list"] = lambda request, app_label=None: (
        listed(request, app_label) if app_label else SimpleLazyObject(partial(listed, request))
    )
