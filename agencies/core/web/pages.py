"""Portal pages: who may open them, and how they are drawn."""

from collections.abc import Callable, Iterable
from functools import partial, wraps
from typing import Any

from django import forms
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.core.exceptions import PermissionDenied, ValidationError
from django.core.files import File
from django.db import transaction
from django.http import FileResponse, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.http import content_disposition_header

from agencies.core.access import may, roles_of
from agencies.core.database.blobs import PIECE_BYTES
from agencies.core.documents.blocks import Block, Note
from agencies.core.errors import Refused
from agencies.core.kept import kept
from agencies.core.models import Agency, User, Utility
from agencies.core.quantities.style import adopt
from agencies.core.web import as_seen
from agencies.core.web.menu import menu_for

UTILITY = "u/<slug:utility>/"
AGENCY = f"{UTILITY}a/<slug:agency>/"
TYPES = {
    "csv": "text/csv; charset=utf-8",
    "json": "application/json",
    "pdf": "application/pdf",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "zip": "application/zip",
}
View = Callable[..., HttpResponseBase]


class Request(HttpRequest):
    user: User
    utility: Utility
    agency: Agency


def _call(view: View, request: Request, *args: Any, **kwargs: Any) -> HttpResponseBase:
    adopt(request.utility.style)
    try:
        return view(request, *args, **kwargs)
    except Refused as refusal:
        return page(request, "This cannot be shown", [Note(str(refusal), "warning")], status=409)


def public_page(view: View) -> View:
    """Decorates a view for a route under UTILITY that needs no sign-in: `view(request, utility, ...)`."""

    @wraps(view)
    def wrapper(request: Request, utility: str, **kwargs: Any) -> HttpResponseBase:
        request.utility = get_object_or_404(Utility, code=utility)
        return _call(view, request, request.utility, **kwargs)

    return wrapper


def utility_page(view: View) -> View:
    """Decorates a view for a route under UTILITY, open to anyone with a role there:
    `view(request, utility, ...)`.
    """

    @login_required
    @wraps(view)
    def wrapper(request: Any, utility: str, **kwargs: Any) -> HttpResponseBase:
        request.utility = get_object_or_404(Utility.objects.restrict(request.user), code=utility)
        return _call(view, request, request.utility, **kwargs)

    return wrapper


def agency_page(view: View) -> View:
    """Decorates a view for a route under AGENCY, for its users, association and staff:
    `view(request, agency, ...)`.
    """

    @login_required
    @wraps(view)
    def wrapper(request: Any, utility: str, agency: str, **kwargs: Any) -> HttpResponseBase:
        visible = Agency.objects.restrict(request.user).select_related("utility")
        request.agency = get_object_or_404(visible, utility__code=utility, code=agency)
        request.utility = request.agency.utility
        return _call(view, request, request.agency, **kwargs)

    return wrapper


def kept_page(view: View) -> View:
    """Keeps a page for all who have the same roles, until its records change. It goes under `agency_page`."""

    @wraps(view)
    def wrapper(request: Request, agency: Agency, **kwargs: Any) -> HttpResponseBase:
        def fit(response: HttpResponseBase) -> bool:
            personal = request.META.get("CSRF_COOKIE_NEEDS_UPDATE") or messages.get_messages(request)
            return response.status_code == 200 and not (
                personal or response.has_header("Content-Disposition")
            )

        draw = partial(view, request, agency, **kwargs)
        if request.method != "GET" or messages.get_messages(request):
            return draw()
        return kept(request.utility, (agency, roles_of(request.user), request.get_full_path()), draw, fit)

    return wrapper


def page(
    request: HttpRequest,
    title: str,
    blocks: Iterable[Block] = (),
    *,
    template: str = "page.html",
    status: int = 200,
    **context: Any,
) -> HttpResponse:
    """Draws `blocks`, any `form` (with `submit`, and `method="get"`), then the blocks `after`."""
    utility, agency = getattr(request, "utility", None), getattr(request, "agency", None)
    menu = menu_for(request.user, utility, agency, request.path) if utility else []
    values = {"title": title, "blocks": list(blocks), "utility": utility, "agency": agency, "menu": menu}
    return render(request, template, values | context, status=status)


def attempt(form: forms.BaseForm, act: Callable[[], Any], shown: Iterable[str] = ()) -> Any:
    """Runs `act` in one transaction if the form is valid. A refusal is the form's error, and gives None.

    It is refused if the form's first values, or the lines `shown` above it, are not what its sender saw.
    """
    lines = [*shown, *as_seen.form_lines(form)]
    vars(form)["seen"] = as_seen.fingerprint(lines)
    try:
        as_seen.require_as_seen(form.data, lines)
        if not form.is_valid():
            return None
        with transaction.atomic():
            return act() or "Done."
    except Refused as refusal:
        form.add_error(None, ValidationError(refusal.reasons))
        vars(form)["difference"] = getattr(refusal, "difference", None)
    except ValidationError as error:
        for name, errors in error.update_error_dict({}).items():
            form.add_error(name if name in form.fields else None, errors)
    return None


def bound(request: HttpRequest) -> dict[str, Any]:
    """Returns the arguments that bind a form on a POST, even an empty one."""
    return {"data": request.POST, "files": request.FILES} if request.method == "POST" else {}


def action_page(
    request: Request,
    title: str,
    form: forms.BaseForm,
    act: Callable[[], str],
    *,
    then: str = "",
    blocks: Iterable[Block] = (),
    **context: Any,
) -> HttpResponse:
    """Shows a form that only the agency's own users may send.

    `act` does it, and returns the message to show.
    """
    if not may(request.user, "act", request.agency):
        if request.method == "POST":
            raise PermissionDenied
        note = Note(f"Only a user of {request.agency} can fill this in.")
        return page(request, title, [*blocks, note], **context)
    blocks = list(blocks)
    if message := attempt(form, act, as_seen.block_lines(blocks)):
        messages.success(request, message)
        return redirect(then or request.path)
    return page(request, title, blocks, form=form, **context)


def download(name: str, content: bytes | str) -> HttpResponse:
    suffix = name.rpartition(".")[2].lower()
    headers = {"Content-Disposition": content_disposition_header(suffix != "pdf", name)}
    return HttpResponse(content, TYPES.get(suffix, "application/octet-stream"), headers=headers)


def download_file(name: str, file: "File[bytes]") -> HttpResponseBase:
    """Sends a large file a piece at a time."""
    if file.size <= PIECE_BYTES:
        return download(name, file.read())
    kind = download(name, b"")["Content-Type"]
    response = FileResponse(file, as_attachment=kind != TYPES["pdf"], filename=name, content_type=kind)
    response.block_size = PIECE_BYTES
    return response
