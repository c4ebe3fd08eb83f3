from pathlib import PurePath
from typing import Any

from django.apps import apps
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import PermissionDenied
from django.core.files.storage import default_storage
from django.core.paginator import Paginator
from django.db.models import FileField, Q, QuerySet
from django.http import Http404, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect

from agencies.core.access import may
from agencies.core.documents.blocks import Grid, Link, Row
from agencies.core.errors import Refused
from agencies.core.notices.issuing import acknowledge_notice
from agencies.core.quantities.periods import long_date
from agencies.core.web.pages import Request, agency_page, download, download_file, kept_page, page
from agencies.models import Agency, Notice, Scoped, Utility


def notices_of(request: Request, agency: Agency) -> QuerySet[Notice]:
    """Returns a customer's own; for the association, its members' too."""
    whose = Q(agency=agency) if agency.is_customer else Q(utility=agency.utility, agency__member=True)
    rows = Notice.objects.restrict(request.user).filter(Notice.released(), whose)
    return rows.select_related("agency", "correction").defer(*Notice.LARGE)


def notices_grid(agency: Agency, notices: Any) -> Grid:
    rows = tuple(
        Row(
            (
                notice.title if notice.agency == agency else f"{notice.title} ({notice.agency})",
                long_date(notice.issued_on),
                notice.state,
            ),
            url=notice.get_absolute_url(),
        )
        for notice in notices
    )
    return Grid(("Notice", "Issued", "State"), rows, align="l")


@agency_page
@kept_page
def notices(request: Request, agency: Agency) -> HttpResponse:
    shown = Paginator(notices_of(request, agency), 50).get_page(request.GET.get("page"))
    steps = [("Newer", -1, shown.has_previous()), ("Older", 1, shown.has_next())]
    links = [Link(label, f"?page={shown.number + step}") for label, step, exists in steps if exists]
    return page(request, "Notices", [notices_grid(agency, shown), *links])


@login_required
def notice(request: Any, pk: int) -> HttpResponse:
    issued = get_object_or_404(Notice.objects.restrict(request.user).filter(Notice.released()), pk=pk)
    request.utility, request.agency = issued.utility, issued.agency
    ours = may(request.user, "act", issued)
    if request.method == "POST":
        if not ours:
            raise PermissionDenied
        try:
            acknowledge_notice(issued, request.user)
            messages.success(request, "Thank you. The notice is acknowledged.")
        except Refused as refusal:
            messages.error(request, str(refusal))
        return redirect(issued)
    letter, files = issued.letter, list(issued.definition.attachments(issued))
    names = [PurePath(file.name).name for file in files]
    for place, name in enumerate(names):
        if request.GET.get("attachment") == str(place):
            return download(name, files[place].read())
    context: dict[str, Any] = {
        "template": "agencies/notice.html",
        "notice": issued,
        "ours": ours,
        "attachments": names,
    }
    return page(request, letter.title, letter.blocks, **context)


def file(request: Request, name: str) -> HttpResponseBase:
    """Returns a stored file, for anyone who may see a record that holds it."""
    for model in apps.get_models():
        for field in model._meta.fields if issubclass(model, Scoped | Utility) and "\0" not in name else ():
            rows: Any = model._default_manager
            if (
                isinstance(field, FileField)
                and rows.restrict(request.user).filter(**{field.name: name}).exists()
            ):
                return download_file(PurePath(name).name, default_storage.open(name))
    if not request.user.is_authenticated:
        return redirect_to_login(request.get_full_path())
    raise Http404
