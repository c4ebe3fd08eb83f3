"""A utility's logo and colours, which its public pages and its mail link to."""

from django.http import Http404, HttpResponse
from django.shortcuts import render

from agencies.core.web.pages import Request, public_page
from agencies.models import Utility

# Each address names the version that it serves, so a browser may keep it.
KEEP = {"Cache-Control": "public, max-age=86400"}


@public_page
def logo(request: Request, utility: Utility) -> HttpResponse:
    if not utility.logo:
        raise Http404
    return HttpResponse(utility.logo.read(), "image/png", headers=KEEP)


@public_page
def colours(request: Request, utility: Utility) -> HttpResponse:
    response = render(request, "agencies/look.css", utility.shades, "text/css")
    response["Cache-Control"] = KEEP["Cache-Control"]
    return response
