from collections.abc import Callable
from typing import Any

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect
from django.utils import timezone

from agencies.core.admin.current import choose_utility, current_utility
from agencies.core.quantities.style import adopt, written_in
from portal.accounts import lacks_second_factor

Handler = Callable[[Any], HttpResponse]


def require_second_factor(get_response: Handler) -> Handler:
    def middleware(request: Any) -> HttpResponse:
        signed_in = request.user.is_authenticated and not request.path.startswith("/accounts/")
        if signed_in and lacks_second_factor(request.user):
            messages.warning(request, "Your utility requires two-factor sign-in. Set it up to go on.")
            return redirect("mfa_activate_totp")
        return get_response(request)

    return middleware


def admin_utility(get_response: Handler) -> Handler:
    """Follows `?utility=CODE` in the admin, and shows times there in that utility's zone and style.

    Elsewhere the page or the API adopts a style once it knows its utility, and it ends with the request.
    """

    @written_in()
    def middleware(request: Any) -> HttpResponse:
        if not (request.path.startswith("/admin/") and request.user.is_authenticated):
            return get_response(request)
        if request.method == "GET" and "utility" in request.GET:
            query = request.GET.copy()
            choose_utility(request, code=query.pop("utility")[0])
            return redirect(f"{request.path}?{query.urlencode()}".rstrip("?"))
        utility = current_utility(request)
        if utility:
            adopt(utility.style)
        with timezone.override(utility.time_zone if utility else None):
            return get_response(request)

    return middleware
