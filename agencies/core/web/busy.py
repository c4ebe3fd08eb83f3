"""A request waits only seconds for a lock. Then its sender is told, and what they typed is kept."""

from collections.abc import Callable
from threading import BoundedSemaphore
from typing import Any

from django.conf import settings
from django.contrib.sessions.exceptions import SessionInterrupted
from django.contrib.sessions.middleware import SessionMiddleware
from django.db import connection
from django.http import HttpResponse, JsonResponse
from django.utils.text import capfirst

from agencies.core.database.waiting import is_busy, wait_at_most
from agencies.core.documents.blocks import Block, Grid, Link, Note, Row
from agencies.core.models import Job
from agencies.core.web.pages import page

BUSY = "Other work is changing the records just now, so nothing of this was saved. Send it again in a moment."
RETRY_SECONDS, MOST_SHOWN = 10, 50
# While a job runs, only this many posts in a process wait their full time, to leave threads for pages.
_patient_posts = BoundedSemaphore(2)
CROWDED_SECONDS = 0.5


class BusyMiddleware:
    def __init__(self, get_response: Callable[[Any], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: Any) -> HttpResponse:
        writes = request.method not in ("GET", "HEAD")
        has_place, is_set = writes and _patient_posts.acquire(blocking=False), False

        def limit_wait(execute: Any, *query: Any) -> Any:
            nonlocal is_set
            if not is_set:  # Not before the first query, since a page may need no database.
                is_set = True
                crowded = writes and not has_place and Job.objects.filter(state=Job.State.RUNNING).exists()
                wait_at_most(CROWDED_SECONDS if crowded else settings.LOCK_WAIT_SECONDS)
            return execute(*query)

        try:
            with connection.execute_wrapper(limit_wait):
                return self.get_response(request)
        finally:
            if has_place:
                _patient_posts.release()

    def process_exception(self, request: Any, error: Exception) -> HttpResponse | None:
        return busy_answer(request) if is_busy(error) else None


class BusySessionMiddleware(SessionMiddleware):
    """Django would take a database that is busy for a session that has been deleted."""

    def process_response(self, request: Any, response: Any) -> Any:
        try:
            return super().process_response(request, response)
        except SessionInterrupted as error:
            if not is_busy(error):
                raise
            text = "Other work holds the database just now, so this page could not be shown. Try in a moment."
            return page(request, "Busy just now", [Note(text, "warning")], status=503)


def busy_answer(request: Any) -> HttpResponse:
    is_api = request.path.startswith("/api/")
    response = JsonResponse({"errors": [BUSY]}, status=503) if is_api else _busy_page(request)
    response["Retry-After"], response["Cache-Control"] = str(RETRY_SECONDS), "no-store"
    return response


def _busy_page(request: Any) -> HttpResponse:
    request._messages._queued_messages.clear()  # They tell of work that has been rolled back.
    running = Job.objects.restrict(request.user, "inspect").filter(state=Job.State.RUNNING)
    after: list[Block] = [
        Link(f"Running now: {job}", job.utility.admin_url("agencies_job_change", job.pk)) for job in running
    ]
    if request.method != "POST":
        text = "Other work is changing the records just now. Reload this page in a moment."
        return page(request, "Busy just now", [Note(text, "warning"), *after], status=503)
    sent = [(name, value) for name, values in request.POST.lists() for value in values]
    kept = [(name, value) for name, value in sent if "password" not in name]
    again = [(name, "password") for name in request.POST if "password" in name]
    again += [(name, "file") for name in request.FILES]
    typed = [Row((_label(name), value)) for name, value in kept if value and _is_typed(name)][:MOST_SHOWN]
    if typed:
        after.insert(0, Grid(("Field", "Value"), tuple(typed), "What you entered is kept", "l"))
    context: dict[str, Any] = {"kept": kept, "again": [(name, _label(name), sort) for name, sort in again]}
    blocks = [Note(BUSY, "warning")]
    return page(request, "Not saved yet", blocks, template="busy.html", status=503, after=after, **context)


def _is_typed(name: str) -> bool:
    return not (name.startswith(("_", "csrf")) or name.endswith(("_FORMS", "-id", "_seen")) or "__" in name)


def _label(name: str) -> str:
    return str(capfirst(name.replace("_", " ").replace("-", " ")))
