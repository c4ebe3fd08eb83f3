"""A form or API post that is sent twice is done once, and the repeat shows the first result.

Django masks a page's CSRF token afresh each time that it draws the page, so every form carries a one-time
key already. An API post brings its own, as `Idempotency-Key`.
"""

import hashlib
import time
from dataclasses import dataclass
from typing import Any

from django.contrib import messages
from django.contrib.messages.storage.base import Message
from django.core.cache import cache
from django.db import OperationalError
from django.http import HttpResponse, HttpResponseBase, JsonResponse
from django.middleware.csrf import CSRF_TOKEN_LENGTH
from django.shortcuts import redirect
from django.utils.deprecation import MiddlewareMixin
from rest_framework.exceptions import APIException
from rest_framework.request import Request

from agencies.core.database.waiting import is_busy
from agencies.core.documents.blocks import Note
from agencies.core.web.busy import busy_answer
from agencies.core.web.pages import page

KEPT_SECONDS, WAIT_SECONDS = 24 * 3600, 30
SAVE_BUTTONS = {"_save", "_continue", "_addanother"}
REPEATED = "That was sent twice, and done once."
UNFINISHED = "This was sent already, and has not finished. See whether it was done before you send it anew."


@dataclass
class Sending:
    """One post, known by a checksum of its content. It has no `response` until it has been done."""

    content: str
    response: HttpResponseBase | None = None
    said: tuple[Message, ...] = ()


def _content(request: Any) -> str:
    if request.content_type not in ("application/x-www-form-urlencoded", "multipart/form-data"):
        return hashlib.sha256(request.body).hexdigest()
    fields = sorted(item for item in request.POST.lists() if item[0] not in SAVE_BUTTONS)
    digest = hashlib.sha256(ascii(fields).encode())
    for file in request.FILES.values():
        for piece in file.chunks():
            digest.update(piece)
        file.seek(0)
    return digest.hexdigest()


def _caller(request: Any, view: Any) -> Any:
    """Signs the API's caller in early, since a stored answer must not reach anyone else."""
    try:
        return Request(request, authenticators=view.cls().get_authenticators()).user.pk
    except APIException:
        return None


def show_on_repeat(response: HttpResponse, url: str, text: str) -> HttpResponse:
    """Marks a post's page as one that must not be stored. A repeat gets `text`, at `url`."""
    response.on_repeat = redirect(url), (Message(messages.WARNING, text),)  # type: ignore[attr-defined]
    return response


class OnceMiddleware(MiddlewareMixin):
    """A form's post counts as done if it redirects without an error, and an API post if it succeeds."""

    def process_view(self, request: Any, view: Any, *_: Any) -> HttpResponseBase | None:
        if request.method != "POST" or getattr(view, "repeatable", False):
            return None
        if is_api := hasattr(view, "cls"):
            key = request.headers.get("Idempotency-Key")
            if not key or not (user := _caller(request, view)):
                return None
            sending = Sending(_content(request))
        elif len(request.POST.get("csrfmiddlewaretoken", "")) == CSRF_TOKEN_LENGTH:
            # The content holds the token. A form that is changed and sent again is no repeat.
            user, sending = request.user.pk, Sending(key := _content(request))
        else:
            return None
        name = "once:" + hashlib.sha256(ascii((user, request.get_full_path(), key)).encode()).hexdigest()
        try:
            first = self._claim(name, sending)
        except OperationalError as error:
            if not is_busy(error):
                raise
            return busy_answer(request)
        if not first:
            request.once = name, sending, is_api, request.session.session_key
            return None
        return self._repeat_api(first, sending) if is_api else self._repeat_form(request, first)

    def _claim(self, name: str, sending: Sending) -> Sending | None:
        """Returns None to the first to come. The others wait for its result, and get that."""
        until = time.monotonic() + WAIT_SECONDS
        while True:
            first: Sending | None = cache.get(name)
            if not first and cache.add(name, sending, KEPT_SECONDS):
                return None
            if (first and first.response) or time.monotonic() > until:
                return first or sending
            time.sleep(0.1)

    def _repeat_api(self, first: Sending, again: Sending) -> HttpResponseBase:
        if first.content != again.content:
            return JsonResponse({"errors": ["That Idempotency-Key was used for other content."]}, status=422)
        if not first.response:
            return JsonResponse({"errors": [UNFINISHED]}, status=409)
        first.response["Idempotent-Replayed"] = "true"
        return first.response

    def _repeat_form(self, request: Any, first: Sending) -> HttpResponseBase:
        if not first.response:
            return page(request, "Sent already", [Note(UNFINISHED, "warning")], status=409)
        # A browser drops the first answer to a double click, and may or may not have kept its messages.
        waiting = list(messages.get_messages(request))
        for message in [*waiting, *(each for each in first.said if each not in waiting)]:
            messages.add_message(request, message.level, message.message)
        messages.info(request, REPEATED)
        return first.response

    def process_response(self, request: Any, response: Any) -> Any:
        if not hasattr(request, "once"):
            return response
        name, sending, is_api, session = request.once
        said = tuple(request._messages._queued_messages)
        refused = any(message.level == messages.ERROR for message in said)
        if hasattr(response, "on_repeat"):
            sending.response, sending.said = response.on_repeat
        elif is_api and response.status_code < 300:
            sending.response = HttpResponse(
                response.content, response.get("Content-Type"), response.status_code
            )
        # A sign-in is in its cookie, which a repeat would not get.
        elif response.status_code == 302 and not refused and session == request.session.session_key:
            sending.response, sending.said = redirect(response["Location"]), said
        if sending.response:
            cache.set(name, sending, KEPT_SECONDS)
        else:
            cache.delete(name)
        return response
