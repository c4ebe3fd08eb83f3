from django.http import Http404, HttpResponse
from django.urls import reverse
from django.utils.http import urlencode

from agencies.core.access import may
from agencies.core.documents.blocks import Ask, Block, Grid, Link, Note, Row, Text
from agencies.core.documents.reports import FORMATS, REPORTS
from agencies.core.errors import Refused
from agencies.core.web.pages import Request, download, page, utility_page
from agencies.models import Utility


@utility_page
def reports(request: Request, utility: Utility) -> HttpResponse:
    staff = may(request.user, "inspect", utility)
    rows = tuple(
        Row((report.title, report.about), url=reverse("agencies:report", args=[utility.code, report.name]))
        for report in REPORTS.used_by(utility)
        if (staff or not report.for_staff) and report.applies(utility)
    )
    return page(request, "Reports", [Grid(("Report", "What it shows"), rows, align="l")])


@utility_page
def report(request: Request, utility: Utility, name: str) -> HttpResponse:
    if name not in REPORTS.by_name():
        raise Http404
    definition, label, form = REPORTS[name], request.GET.get("year", ""), request.GET.get("format")
    after: list[Block]
    day = request.GET.get("as_of", "")
    try:
        output = definition.on(utility, day).run(utility, definition.year(utility, label), request.user)
    except Refused as refusal:
        title, after = definition.title, [Note(str(refusal), "warning")]
    else:
        if form in FORMATS:
            return download(f"{name}-{output.year}.{form}", output.file(form))
        title, label = output.title, str(output.year)
        asked = urlencode({"year": label} | ({"as_of": day} if day else {}))
        after = [*output.blocks(), *(Link(each.upper(), f"?{asked}&format={each}") for each in FORMATS)]
    if definition.as_of:
        after.insert(0, Ask(request.path, "as_of", "As of", "A day, as 2026-06-30.", day))
    return page(
        request, title, [Text(definition.about), Ask(request.path, "year", "Year", value=label), *after]
    )
