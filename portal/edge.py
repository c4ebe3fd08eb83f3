"""Middleware between the network and the pages: the proxy, the log, health, limits and the content policy."""

import logging
import re
import secrets
import sys
import time
from typing import Any

from django.conf import settings
from django.db import InterfaceError, OperationalError
from django.http import HttpResponse, JsonResponse
from django.template.loader import render_to_string
from django.utils.cache import add_never_cache_headers
from django.utils.functional import SimpleLazyObject

from portal import health
from portal.logs import request_id
from portal.middleware import Handler

POLICY = (
    "default-src 'none'; script-src 'self'{}; style-src 'self'{}; img-src 'self' data:; font-src 'self'; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
STRICT_POLICY = POLICY.format("", "")
# The admin's theme evaluates Alpine.js expressions, and writes its colors inline. Inline scripts stay barred.
ADMIN_POLICY = POLICY.format(" 'unsafe-eval'", " 'unsafe-inline'")
# A browser's own viewer is a plug-in, which the others would block.
PDF_POLICY = "frame-ancestors 'none'"
# Each form has a lower limit of its own. Staff send the largest files, which are meter reads.
LARGEST_REQUEST, LARGEST_STAFF_REQUEST = 30 * 2**20, 2**30
logger = logging.getLogger("portal.requests")


def client_address(get_response: Handler) -> Handler:
    """Takes the address that the outermost of our proxies saw. Whatever precedes it, the client wrote."""

    def middleware(request: Any) -> HttpResponse:
        chain = request.headers.get("X-Forwarded-For", "").replace(",", " ").split()
        if settings.PROXIES and chain:
            address = chain[-settings.PROXIES :][0]
            with_port = re.fullmatch(r"\[(.+)\](?::\d+)?|([\d.]+):\d+", address)
            request.META["REMOTE_ADDR"] = (with_port[1] or with_port[2]) if with_port else address
        return get_response(request)

    return middleware


def answer_health(get_response: Handler) -> Handler:
    """Comes before the checks of host and scheme, since a load balancer asks by address, over HTTP."""

    def middleware(request: Any) -> HttpResponse:
        if (path := request.path.rstrip("/")) not in ("/health", "/health/all"):
            return get_response(request)
        parts = health.status()
        needed = parts.values() if path == "/health/all" else [parts["database"]]
        response = JsonResponse(parts, status=200 if set(needed) == {"ok"} else 503)
        add_never_cache_headers(response)
        return response

    return middleware


def log_request(get_response: Handler) -> Handler:
    def middleware(request: Any) -> HttpResponse:
        began, token = time.monotonic(), request_id.set(secrets.token_hex(6))
        try:
            response = get_response(request)
            response["X-Request-ID"] = request_id.get()
            user = getattr(request, "user", None)
            if type(user) is SimpleLazyObject:  # Loading it now would ask a database that may be down.
                user = getattr(request, "_cached_user", None)
            fields = {
                "method": request.method,
                "path": request.path,
                "status": response.status_code,
                "ms": round((time.monotonic() - began) * 1000),
                "user": getattr(user, "pk", None),
                "address": request.META.get("REMOTE_ADDR"),
            }
            logger.info("%s %r %s", request.method, request.path, fields["status"], extra={"fields": fields})
            return response
        finally:
            request_id.reset(token)

    return middleware


def content_policy(get_response: Handler) -> Handler:
    def middleware(request: Any) -> HttpResponse:
        response = get_response(request)
        if response.get("Content-Type") == "application/pdf":
            policy = PDF_POLICY
        else:
            relaxed = request.path.startswith("/admin/") or (settings.DEBUG and response.status_code >= 400)
            policy = ADMIN_POLICY if relaxed else STRICT_POLICY
        response["Content-Security-Policy"] = policy
        return response

    return middleware


def limit_size(get_response: Handler) -> Handler:
    """Refuses a request before its body is read, so that uploads cannot fill a disk."""

    def middleware(request: Any) -> HttpResponse:
        length = str(request.META.get("CONTENT_LENGTH", ""))
        if length.isdecimal() and int(length) > LARGEST_REQUEST:
            most = LARGEST_STAFF_REQUEST if request.user.is_staff else LARGEST_REQUEST
            if int(length) > most:
                text = f"What you sent is larger than {most // 2**20:,} MB. Nothing was saved."
                return _failure(request, 413, "Too large", text)
        return get_response(request)

    return middleware


def server_error(request: Any) -> HttpResponse:
    reference = f"If it goes on, give your utility this reference: {request_id.get()}."
    if isinstance(sys.exc_info()[1], InterfaceError | OperationalError):
        text = f"The database cannot be reached. Try again in a minute. {reference}"
        return _failure(request, 503, "Not available just now", text)
    text = f"The fault is ours, and it has been logged. {reference}"
    return _failure(request, 500, "Something went wrong", text)


def _failure(request: Any, status: int, title: str, text: str) -> HttpResponse:
    """Draws an error page without the request, and so without the database."""
    if request.path.startswith("/api/"):
        return JsonResponse({"detail": text}, status=status)
    return HttpResponse(render_to_string("500.html", {"title": title, "text": text}), status=status)
