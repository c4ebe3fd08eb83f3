"""Tells staff, after any change in the admin, which results it has moved."""

from collections.abc import Callable
from typing import Any

from django.contrib import messages
from django.http import HttpResponse
from django.utils.html import format_html, format_html_join

from agencies.core.admin.current import current_utility
from agencies.core.outdated import newly_moved

MOST_NAMED = 3


def warn_of_outdated_notices(request: Any) -> None:
    if (utility := current_utility(request)) and (moved := newly_moved(utility)):
        text = 'Issued results that would now change: {}.{}<br><a href="{}"><u>See them all.</u></a>'
        named = format_html_join("", "<br>{}", ((str(each)[:300],) for each in moved[:MOST_NAMED]))
        url = utility.admin_url("agencies_notice_outdated")
        messages.warning(request, format_html(text, len(moved), named, url))


def say_what_moved(get_response: Callable[[Any], HttpResponse]) -> Callable[[Any], HttpResponse]:
    """Makes the middleware that covers every save, deletion, import and verb, once it has been committed."""

    def middleware(request: Any) -> HttpResponse:
        response = get_response(request)
        done = request.method == "POST" and response.status_code == 302
        if done and request.path.startswith("/admin/") and request.user.is_staff:
            warn_of_outdated_notices(request)
        return response

    return middleware
