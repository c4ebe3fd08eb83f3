"""Buttons in the admin. Each opens a page with its form, and calls a service when that is sent."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Any, cast

from django import forms
from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.http import Http404, HttpResponseBase
from django.shortcuts import redirect
from django.template.response import TemplateResponse
from django.urls import URLPattern, path, reverse

from agencies.core.access import Action, may
from agencies.core.admin.current import choose_utility, current_utility
from agencies.core.documents.blocks import Block, Heading, Note
from agencies.core.documents.drawing import atomic_with_pdfs
from agencies.core.errors import Refused
from agencies.core.jobs.following import follow, lead_on, wait_a_moment
from agencies.core.models import Job, Record
from agencies.core.web.as_seen import FIELD, block_lines, record_lines
from agencies.core.web.pages import attempt, bound


@dataclass(frozen=True)
class Verb:
    label: str
    form: Callable[..., forms.BaseForm] | None = None
    when: Callable[[Any], object] = lambda record: True
    about: str | Callable[[Any], Any] = ""
    action: Action = "change"
    on_list: bool = False
    bulk: bool = False
    page: bool = False
    repeatable: bool = False

    @property
    def shows_records(self) -> bool:
        return not self.page and (callable(self.about) or not self.on_list)

    def blocks(self, record: Any) -> list[Block]:
        return list(self.about(record)) if callable(self.about) else [Note(self.about)] if self.about else []


class TickedForm(forms.Form):
    action = forms.CharField(widget=forms.HiddenInput)
    _selected_action = forms.Field(widget=forms.MultipleHiddenInput)


@contextmanager
def holding(request: Any, record: Any) -> Iterator[None]:
    """On a post, nobody can change the records between the check of what was shown and the act."""
    with transaction.atomic() if request.method == "POST" else nullcontext():
        if request.method == "POST":
            record.lock()
        yield


def _in_post(request: Any, act: Callable[..., Any], *args: Any) -> Any:
    """Does a post in one transaction, with its PDFs drawn outside it and its messages said once."""
    if request.method != "POST":
        return act(*args)
    queued = request._messages._queued_messages
    said = len(queued)

    @atomic_with_pdfs
    def afresh(*args: Any) -> Any:
        del queued[said:]
        return act(*args)

    return afresh(*args)


def _require_applies(verb: Verb, record: Any) -> None:
    if not verb.when(record):
        raise Refused(f"“{verb.label}” does not apply to {record} now.")


def verb(label: str, **options: Any) -> Callable[[Any], Any]:
    """Makes a button of a method `(request, record, **cleaned_data)` that returns a message or response.

    on_list  the button is on the list, and the method gets the utility in place of a record
    when     a test of the record, for whether to offer it
    form     a form class; one whose __init__ takes `record` is given it
    about    a sentence, or a function from the record to blocks, to show above the form; if those blocks
             or the record have changed when the form is sent, nothing is done
    action   what the user must be allowed; "inspect" lets auditors in
    bulk     it is also an action on the ticked rows of the list
    page     the method is a plain view, called on GET too: a download, or `self.page(...)`
    repeatable  sending it twice does no harm, so it needs no one-time key, and the database no write

    A method that starts a job returns the Job.
    """

    def mark(method: Any) -> Any:
        method.verb = Verb(label, **options)
        return method

    return mark


class VerbsMixin(admin.ModelAdmin[Any]):
    def verbs(self) -> dict[str, Verb]:
        members = (item for owner in reversed(type(self).__mro__) for item in vars(owner).items())
        return {
            name: member.verb
            for name, member in members
            if inspect.isfunction(member) and hasattr(member, "verb")
        }

    def url(self, name: str, *args: object) -> str:
        """Returns the address of "changelist", "change" or a verb."""
        return reverse(f"admin:{self.opts.app_label}_{self.opts.model_name}_{name}", args=args)

    def get_urls(self) -> list[URLPattern]:
        return [
            path(
                f"{'' if verb.on_list else '<int:object_id>/'}{name.replace('_', '-')}/",
                self._view_of(name, verb),
                name=f"{self.opts.app_label}_{self.opts.model_name}_{name}",
            )
            for name, verb in self.verbs().items()
        ] + super().get_urls()

    def _view_of(self, name: str, verb: Verb) -> Any:
        view: Any = self.admin_site.admin_view(partial(self._verb_view, name))
        view.repeatable = verb.repeatable
        return view

    def buttons(self, request: Any, record: Any = None) -> list[tuple[str, str]]:
        target = record or current_utility(request)
        return [
            (verb.label, self.url(name, record.pk) if record else f"{self.url(name)}?for={target.code}")
            for name, verb in self.verbs().items()
            if target and verb.on_list == (record is None)
            if may(request.user, verb.action, target) and verb.when(target)
        ]

    def page(self, request: Any, title: str, blocks: Any = (), **context: Any) -> TemplateResponse:
        """Draws a page like the portal's `page`, in the admin's frame."""
        values = {**self.admin_site.each_context(request), "opts": self.opts, "title": title}
        template = context.pop("template", "admin/page.html")
        return TemplateResponse(request, template, values | {"blocks": list(blocks)} | context)

    def _verb_view(self, name: str, request: Any, object_id: int | None = None) -> HttpResponseBase:
        verb = self.verbs()[name]
        # The address names the utility, so another tab cannot change which one a form is sent to.
        if "for" in request.GET and not choose_utility(request, code=request.GET["for"]):
            raise Http404
        record = current_utility(request) if verb.on_list else self.get_object(request, str(object_id))
        if record is None:
            raise Http404
        if not may(request.user, verb.action, record):
            raise PermissionDenied
        back = self.url("changelist") if verb.on_list else self.url("change", record.pk)
        try:
            if verb.page:
                _require_applies(verb, record)
                return getattr(self, name)(request, record)
            blocks, form, result = _in_post(request, self._answer, name, request, record)
        except Refused as refusal:
            messages.error(request, str(refusal))
            return redirect(back)
        if isinstance(result, Job):
            wait_a_moment(result)
            if result.state != Job.State.FAILED:
                return lead_on(request, result)
            form.add_error(None, ValidationError(result.refusal.splitlines()))
            result = None
        if isinstance(result, HttpResponseBase):
            return result
        if result:
            messages.success(request, result)
            return redirect(back)
        return self.page(
            request, f"{verb.label}: {record}", blocks, form=form, submit=verb.label, cancel=back
        )

    def _answer(self, name: str, request: Any, record: Any) -> tuple[list[Block], forms.BaseForm, Any]:
        """Returns what the verb's page shows, its form, and the method's result if the form was sent."""
        verb = self.verbs()[name]
        with holding(request, record) if verb.shows_records else nullcontext():
            _require_applies(verb, record)
            blocks, maker = verb.blocks(record), cast(Any, verb.form or forms.Form)
            wanted = {"record": record} if "record" in inspect.signature(maker).parameters else {}
            form = maker(**bound(request), **wanted)
            shown = [*block_lines(blocks), *(record_lines(record) if isinstance(record, Record) else ())]
            result = attempt(form, lambda: self._do(name, request, record, **form.cleaned_data), shown)
        return blocks, form, result

    def _do(self, name: str, request: Any, record: Any, /, **answers: Any) -> Any:
        """Calls the verb's method, and notes in the record's history who did it, and why."""
        verb, result = self.verbs()[name], getattr(self, name)(request, record, **answers)
        if not verb.on_list and verb.action != "inspect" and record.pk:
            why = "It was started as a job." if isinstance(result, Job) else answers.get("reason", "")
            self.log_change(request, record, f"{verb.label}. {why}".strip())
        return result

    def get_actions(self, request: Any) -> dict[str, Any]:
        utility = current_utility(request)
        return super().get_actions(request) | {
            name: (partial(self._bulk, name), name, verb.label)
            for name, verb in self.verbs().items()
            if verb.bulk and utility and may(request.user, verb.action, utility)
        }

    def _bulk(self, name: str, _: Any, request: Any, rows: Any) -> HttpResponseBase | None:
        result = _in_post(request, self._answer_ticked, name, request, rows)
        return follow(request, result) if isinstance(result, Job) else result

    def _answer_ticked(self, name: str, request: Any, rows: Any) -> HttpResponseBase | Job | None:
        """A verb that shows figures is confirmed on a page of them, which posts no `index` as a list does."""
        verb, records = self.verbs()[name], list(rows.restrict(request.user, self.verbs()[name].action))
        if callable(verb.about) and ("index" in request.POST or FIELD in request.POST):
            form = TickedForm(None if "index" in request.POST else request.POST)
            form.initial = {"action": name, "_selected_action": [each.pk for each in records]}
            with holding(request, current_utility(request)):
                blocks = [block for record in records for block in self._about_one(verb, record)]
                blocks[:0] = self.about_ticked(name, records)
                act = partial(self._do_all, name, request, records)
                if done := attempt(form, act, block_lines(blocks)):
                    return done if isinstance(done, Job) else None
            title, back = f"{verb.label}: {len(records)} ticked", request.get_full_path()
            return self.page(request, title, blocks, form=form, submit=verb.label, cancel=back)
        return self._do_all(name, request, records)

    def about_ticked(self, name: str, records: list[Any]) -> list[Block]:
        """Gives what stands above the ticked records on a verb's confirmation, such as their total."""
        return []

    def _about_one(self, verb: Verb, record: Any) -> list[Block]:
        try:
            record.refresh_from_db()
            if not verb.when(record):
                raise Refused(f"“{verb.label}” does not apply to it now.")
            return [Heading(str(record)), *verb.blocks(record)]
        except Refused as refusal:
            return [Heading(str(record)), Note(str(refusal), "warning")]

    def _do_all(self, name: str, request: Any, records: list[Any]) -> Job | None:
        verb, done = self.verbs()[name], 0
        for record in records:
            form = forms.Form({})
            if not verb.when(record):
                messages.warning(request, f"“{verb.label}” does not apply to {record} now.")
            elif attempt(form, partial(self._do, name, request, record)):
                done += 1
            else:
                messages.error(request, f"{record}: {' '.join(map(str, form.non_field_errors()))}")
        messages.info(request, f"“{verb.label}” is done for {done}.")
        return None
