"""Buttons in the admin. Each opens a page with its form, and calls a service when that is sent."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpResponseBase
from django.shortcuts import redirect
from django.template.response import TemplateResponse
from django.urls import URLPattern, path, reverse

from agencies.core.access import Action, may
from agencies.core.admin.current import choose_utility, current_utility
from agencies.core.documents.blocks import Note
from agencies.core.errors import Refused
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


def verb(label: str, **options: Any) -> Callable[[Any], Any]:
    """Makes a button of a method `(request, record, **cleaned_data)` that returns a message or response.

    on_list  the button is on the list, and the method gets the utility in place of a record
    when     a test of the record, for whether to offer it
    form     a form class; one whose __init__ takes `record` is given it
    about    a sentence, or a function from the record to blocks, to show above the form
    action   what the user must be allowed; "inspect" lets auditors in
    bulk     it is also an action on the ticked rows of the list
    page     the method is a plain view, called on GET too: a download, or `self.page(...)`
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
        """Of "changelist", "change" or a verb."""
        return reverse(f"admin:{self.opts.app_label}_{self.opts.model_name}_{name}", args=args)

    def get_urls(self) -> list[URLPattern]:
        return [
            path(
                f"{'' if verb.on_list else '<int:object_id>/'}{name.replace('_', '-')}/",
                self.admin_site.admin_view(partial(self._verb_view, name)),
                name=f"{self.opts.app_label}_{self.opts.model_name}_{name}",
            )
            for name, verb in self.verbs().items()
        ] + super().get_urls()

    def buttons(self, request: Any, record: Any = None) -> list[tuple[str, str]]:
        target = record or current_utility(request)
        return [
            (verb.label, self.url(name, record.pk) if record else f"{self.url(name)}?for={target.code}")
            for name, verb in self.verbs().items()
            if target and verb.on_list == (record is None)
            if may(request.user, verb.action, target) and verb.when(target)
        ]

    def page(self, request: Any, title: str, blocks: Any = (), **context: Any) -> TemplateResponse:
        """Like the portal's `page`, in the admin's frame."""
        values = {**self.admin_site.each_context(request), "opts": self.opts, "title": title}
        template = context.pop("template", "admin/page.html")
        return TemplateResponse(request, template, values | {"blocks": list(blocks)} | context)

    def _verb_view(self, name: str, request: Any, object_id: int | None = None) -> HttpResponseBase:
        verb, method = self.verbs()[name], getattr(self, name)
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
            if not verb.when(record):
                raise Refused(f"“{verb.label}” does not apply to {record} now.")
            if verb.page:
                return method(request, record)
            blocks = verb.about(record) if callable(verb.about) else [Note(verb.about)] if verb.about else []
        except Refused as refusal:
            messages.error(request, str(refusal))
            return redirect(back)
        maker: Any = verb.form or forms.Form
        wanted = {"record": record} if "record" in inspect.signature(maker).parameters else {}
        form = maker(**bound(request), **wanted)
        result = attempt(form, lambda: method(request, record, **form.cleaned_data))
        if isinstance(result, HttpResponseBase):
            return result
        if result:
            messages.success(request, result)
            return redirect(back)
        return self.page(
            request, f"{verb.label}: {record}", blocks, form=form, submit=verb.label, cancel=back
        )

    def get_actions(self, request: Any) -> dict[str, Any]:
        utility = current_utility(request)
        return super().get_actions(request) | {
            name: (partial(self._bulk, name), name, verb.label)
            for name, verb in self.verbs().items()
            if verb.bulk and utility and may(request.user, verb.action, utility)
        }

    def _bulk(self, name: str, _: Any, request: Any, rows: Any) -> None:
        verb, done = self.verbs()[name], 0
        for record in rows.restrict(request.user, verb.action):
            form = forms.Form({})
            if not verb.when(record):
                messages.warning(request, f"“{verb.label}” does not apply to {record} now.")
            elif attempt(form, partial(getattr(self, name), request, record)):
                done += 1
            else:
                messages.error(request, f"{record}: {' '.join(map(str, form.non_field_errors()))}")
        messages.info(request, f"“{verb.label}” is done for {done}.")
