from datetime import date
from typing import Any

from django.contrib import admin
from django.http import HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from agencies.core.access import may
from agencies.core.admin.base import RecordAdmin
from agencies.core.admin.verbs import verb
from agencies.core.documents.blocks import Block, Fact, Facts, Heading, Link, Note, Text
from agencies.core.documents.pdf import render_pdf
from agencies.core.errors import Refused
from agencies.core.quantities.periods import long_date
from agencies.core.web.pages import download
from agencies.models import Utility
from tariffs.engine import Schedule
from tariffs.schedules.admin import forms
from tariffs.schedules.admin.editor import edit_page, trial
from tariffs.schedules.models import RateSchedule, Version
from tariffs.schedules.services import versions
from tariffs.schedules.services.files import export_version, import_version
from tariffs.schedules.services.formats import FORMATS, read_rates
from tariffs.schedules.services.lookup import Timeline
from tariffs.schedules.services.starters import STARTERS
from tariffs.schedules.wording import rate_tables, redline_blocks, zero_rates


def heading(version: Version) -> str:
    return version.title[0].upper() + version.title[1:]


def changes(old: Version, new: Version, unchanged: bool = False) -> list[Block]:
    return redline_blocks(old.tables, new.tables, (heading(old), heading(new)), unchanged=unchanged)


def what_it_changes(version: Version) -> list[Block]:
    before = Timeline(version.schedule).before(version)
    shown = changes(before, version) if before else rate_tables([(heading(version), version.tables)])
    return zero_rates(version.tables, before.tables if before else None) + shown


def about_proposing(version: Version) -> list[Block]:
    return [
        Note("A proposed version cannot be edited until it is returned to draft."),
        *what_it_changes(version),
    ]


def about_adopting(version: Version) -> list[Block]:
    blocks: list[Block] = [Note("An adopted version can never be edited or deleted.", "warning")]
    try:
        versions.check_adoption(version, version.utility.today())
    except Refused as refusal:
        blocks = [Note(reason, "bad") for reason in refusal.reasons]
    if version.effective < version.utility.today():
        past = f"It takes effect in the past, so it changes the prices since {long_date(version.effective)}."
        blocks.append(Note(past, "warning"))
    return blocks + what_it_changes(version)


def may_publish(version: Version) -> bool:
    return version.is_proposed and not version.published and version.schedule.kind == RateSchedule.Kind.RATE


@admin.register(Version)
class VersionAdmin(RecordAdmin):
    section, order = "Rates", 20
    list_display = ["schedule", "effective", "label", "status", "adopted_on"]
    list_filter = ["status", "schedule__kind", "schedule"]
    search_fields = ["schedule__name", "schedule__code", "label", "authority"]
    change_form_template = "schedules/version.html"

    def get_fields(self, request: Any, obj: Any = None) -> Any:
        adoption = ["adopted_on", "adopted_by", "authority", "checksum"] if obj and obj.is_adopted else []
        return ["schedule", "effective", "label", *(adoption if obj else ["start"])]

    def get_readonly_fields(self, request: Any, obj: Any = None) -> Any:
        return ["schedule", "adopted_on", "adopted_by", "authority", "checksum"] if obj else []

    def get_form(self, request: Any, obj: Any = None, change: bool = False, **options: Any) -> Any:
        return super().get_form(
            request, obj, change, **options, **({} if obj else {"form": forms.NewVersionForm})
        )

    def get_changeform_initial_data(self, request: Any) -> dict[str, Any]:
        """A schedule's first version starts from a layout."""
        initial: dict[str, Any] = super().get_changeform_initial_data(request)
        pk = initial.get("schedule", "")
        new = RateSchedule.objects.restrict(request.user, "inspect").filter(versions=None)
        if pk.isdecimal() and len(pk) < 19 and (schedule := new.filter(pk=pk).first()):
            initial.setdefault("start", "tiered" if schedule.kind == RateSchedule.Kind.RATE else "fee")
        return initial

    def has_change_permission(self, request: Any, obj: Any = None) -> bool:
        return (obj is None or obj.is_draft) and super().has_change_permission(request, obj)

    def save_model(self, request: Any, obj: Version, form: Any, change: bool) -> None:
        if not change:
            start = form.cleaned_data["start"]
            obj.tables = (
                Schedule.of(STARTERS[start][1])
                if start in STARTERS
                else obj.schedule.versions.all()[0].tables
            )
        super().save_model(request, obj, form, change)

    def response_add(self, request: Any, obj: Version, post_url_continue: Any = None) -> HttpResponse:
        return redirect(self.url("edit", obj.pk))

    def summary(self, request: Any, version: Version) -> list[Block]:
        timeline = Timeline(version.schedule)
        last = timeline.last_day(version) if version.is_adopted else None
        state = (
            "In force" if timeline.find(version.utility.today()) == version else version.get_status_display()
        )
        public = version.schedule.published and (version.is_adopted or version.published)
        facts = (
            Fact("Status", state, "Anyone can see it" if public else "Not public"),
            Fact("Takes effect", long_date(version.effective), f"Until {long_date(last)}" if last else ""),
        )
        note = version.tables.setting("note")
        before = timeline.before(version)
        zeros = [] if version.is_adopted else zero_rates(version.tables, before.tables if before else None)
        return [Facts(facts), *zeros, *([Note(note)] if note else [])]

    def render_change_form(self, request: Any, context: Any, *args: Any, **kwargs: Any) -> HttpResponse:
        if (version := kwargs.get("obj")) and request.method != "POST":
            context |= trial(version, version.tables, request.GET if "do" in request.GET else None)
            before = Timeline(version.schedule).before(version)
            columns = [(heading(each), each.tables) for each in (before, version) if each]
            context["after"] = [Heading("Rates"), *rate_tables(columns)]
        return super().render_change_form(request, context, *args, **kwargs)

    def _show(self, request: Any, version: Version, message: str, then: str = "change") -> HttpResponse:
        self.message_user(request, message)
        return redirect(self.url(then, version.pk))

    @verb("Import a file", on_list=True, form=forms.ImportForm, about="The file becomes a draft.")
    def upload(
        self,
        request: Any,
        utility: Utility,
        file: Any,
        schedule: Any,
        code: str,
        effective: date | None,
        kind: str = "",
    ) -> HttpResponse:
        schedule = schedule or RateSchedule(utility=utility, code=code, kind=kind or RateSchedule.Kind.RATE)
        draft = import_version(schedule, file.read(), file.name, effective)
        return self._show(request, draft, f"{file.name} is imported as a draft.")

    @verb("Edit the tables", when=lambda version: version.is_draft, page=True)
    def edit(self, request: Any, version: Version) -> HttpResponse:
        return edit_page(self, request, version)

    def _verb_view(self, name: str, request: Any, object_id: int | None = None) -> Any:
        """What was typed comes back even if the draft has been proposed meanwhile."""
        version = self.get_object(request, str(object_id)) if name == "edit" and request.POST else None
        if (
            version
            and not version.is_draft
            and "sheets" in request.POST
            and may(request.user, "change", version)
        ):
            return edit_page(self, request, version)
        return super()._verb_view(name, request, object_id)

    @verb("Propose", when=lambda version: version.is_draft, about=about_proposing, bulk=True)
    def propose(self, request: Any, version: Version) -> str:
        versions.propose(version)
        return "The version is proposed."

    @verb("Adopt", when=lambda version: version.is_proposed, form=forms.AdoptForm, about=about_adopting)
    def adopt(self, request: Any, version: Version, on: date, authority: str) -> str:
        versions.adopt(version, on, authority, request.user)
        return f"The version is adopted, and takes effect on {long_date(version.effective)}."

    @verb(
        "Publish", when=may_publish, about="Anyone will see this proposal, and the adopted rates beside it."
    )
    def publish(self, request: Any, version: Version) -> HttpResponse:
        versions.publish(version)
        self.message_user(request, "The proposal is public.")
        return redirect(reverse("schedules:schedule", args=[version.utility.code, version.schedule.code]))

    @verb("Unpublish", when=lambda version: version.is_proposed and version.published)
    def unpublish(self, request: Any, version: Version) -> str:
        versions.publish(version, shown=False)
        return "The proposal is no longer public."

    @verb("Return to draft", when=lambda version: version.is_proposed, about="It will no longer be public.")
    def withdraw(self, request: Any, version: Version) -> str:
        versions.return_to_draft(version)
        return "The version is a draft again."

    @verb(
        "Copy with an increase",
        form=forms.CopyVersionForm,
        about="The copy is a draft, which you can then edit.",
    )
    def copy(self, request: Any, version: Version, **options: Any) -> HttpResponse:
        draft = versions.copy_version(version, **options | {"charges": options["charges"] or None})
        return self._show(request, draft, "The copy is saved as a draft.")

    @verb("Replace from a file", when=lambda version: version.is_draft, form=forms.FileForm)
    def replace(self, request: Any, version: Version, file: Any) -> str:
        versions.revise(version, read_rates(file.read(), file.name))
        return f"The draft now holds the tables of {file.name}."

    @verb("Redline", page=True, action="inspect")
    def redline(self, request: Any, version: Version) -> HttpResponse:
        other = (
            Timeline(version.schedule).before(version)
            or version.schedule.versions.exclude(pk=version.pk).last()
        )
        chosen = {"old": (other or version).pk, "new": version.pk} | request.GET.dict()
        form = forms.RedlineForm(self.get_queryset(request).defer("content"), chosen)
        after: list[Block] = []
        if form.is_valid():
            old, new, unchanged = (form.cleaned_data[name] for name in ("old", "new", "unchanged"))
            after = changes(old, new, unchanged)
            if "pdf" in request.GET:
                blocks = [Text(f"{old}, compared with {new}."), *after]
                return download("redline.pdf", render_pdf(new.utility, f"Redline: {new.schedule}", blocks))
            after.append(Link("PDF", f"?old={old.pk}&new={new.pk}{'&unchanged=on' * unchanged}&pdf"))
        back = self.url("change", version.pk)
        return self.page(
            request, "Redline", form=form, method="get", submit="Compare", after=after, cancel=back
        )

    @verb("Export", page=True, action="inspect")
    def download(self, request: Any, version: Version) -> HttpResponse:
        form = request.GET.get("format")
        if form == "pdf":
            blocks = rate_tables([(heading(version), version.tables)])
            return download(f"{version.schedule.code}.pdf", render_pdf(version.utility, str(version), blocks))
        blocks = [Text("CSV and XLSX hold all of a version. OWRS is the Open Water Rate Specification.")]
        try:
            if form in FORMATS:
                return download(*export_version(version, form))
        except Refused as refusal:
            blocks += [Note(reason, "warning") for reason in refusal.reasons]
        blocks += [Link(each.upper(), f"?format={each}") for each in (*FORMATS, "pdf")]
        return self.page(
            request, f"Export: {version}", [*blocks, Link("Back", self.url("change", version.pk))]
        )
