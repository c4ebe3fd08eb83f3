from datetime import date
from typing import Any

from django.contrib import admin
from django.db.models import Q
from django.http import HttpResponse, StreamingHttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from agencies.core.admin.base import RecordAdmin, ScopedInline
from agencies.core.admin.verbs import verb
from agencies.core.documents import pdf
from agencies.core.documents.blocks import Block, Grid, Link, Note, Row
from agencies.core.quantities.periods import long_date
from agencies.core.tables.writer import write_csv
from agencies.core.web.pages import download
from agencies.models import Job
from tariffs.ratecases.admin.forms import AdoptionForm, DayForm, IssueNoticeForm
from tariffs.ratecases.admin.overview import obstacles, overview
from tariffs.ratecases.jobs import start_noticing
from tariffs.ratecases.models import CaseVersion, ExampleBill, RateCase
from tariffs.ratecases.rules.protests import UNMATCHED
from tariffs.ratecases.services import adopting, counting, noticing, printing, registers, standing
from tariffs.ratecases.wording.tally import tally_blocks, tally_grid
from tariffs.schedules.models import RateSchedule, Version

SECTION = "Rate cases"
TIME_FORMATS = ("%H:%M", "%H:%M:%S", "%I:%M %p", "%I:%M%p", "%I %p", "%I%p")


class VersionInline(ScopedInline):
    model = CaseVersion
    verbose_name_plural = "Proposed versions: one for each schedule and step"

    def formfield_for_foreignkey(self, db_field: Any, request: Any, **options: Any) -> Any:
        if db_field.name == "version":
            case = request.resolver_match.kwargs.get("object_id", "")
            own = CaseVersion.objects.filter(case=case if case.isdecimal() else None).values("version")
            offered = ~Q(status=Version.Status.ADOPTED) | Q(pk__in=own)
            rates = Version.objects.filter(offered, schedule__kind=RateSchedule.Kind.RATE)
            options["queryset"] = rates.select_related("schedule")
        return super().formfield_for_foreignkey(db_field, request, **options)


class ExampleInline(ScopedInline):
    model = ExampleBill
    verbose_name_plural = "Example bills, for the notice"

    def formfield_for_foreignkey(self, db_field: Any, request: Any, **options: Any) -> Any:
        if db_field.name == "schedule":
            options["queryset"] = RateSchedule.objects.filter(kind=RateSchedule.Kind.RATE)
        return super().formfield_for_foreignkey(db_field, request, **options)


def before_issuing(case: RateCase) -> list[Block]:
    fixed = "This fixes the notice's text, the mailing list, and the highest rates that can be adopted."
    return [Note(fixed), *obstacles(case)]


def before_adopting(case: RateCase) -> list[Block]:
    lower = "Adopted rates never change. To adopt lower ones, first return the version to draft and edit it."
    return [Note(lower), tally_grid(case, counting.running_tally(case)[0]), *obstacles(case)]


@admin.register(RateCase)
class RateCaseAdmin(RecordAdmin):
    section, order = SECTION, 10
    list_display = ["title", "status", "mailed_on", "hearing_on", "published"]
    list_filter = ["status"]
    search_fields = ["title", "code"]
    inlines = [VersionInline, ExampleInline]
    fields = [
        *("title", "code", "reason", "basis", "basis_url"),
        *(("hearing_on", "hearing_at"), "hearing_place", "objections_due", "protest_address"),
    ]

    def formfield_for_dbfield(self, db_field: Any, request: Any, **options: Any) -> Any:
        options |= {"input_formats": TIME_FORMATS} if db_field.name == "hearing_at" else {}
        return super().formfield_for_dbfield(db_field, request, **options)

    def get_readonly_fields(self, request: Any, obj: Any = None) -> list[str]:
        return ["code"] if obj and obj.first_noticed_on else []

    def has_change_permission(self, request: Any, obj: Any = None) -> bool:
        return (not obj or obj.is_draft) and super().has_change_permission(request, obj)

    def has_delete_permission(self, request: Any, obj: Any = None) -> bool:
        return not (obj and obj.first_noticed_on) and super().has_delete_permission(request, obj)

    def summary(self, request: Any, case: RateCase) -> list[Block]:
        return list(overview(case))

    def get_view_on_site_url(self, obj: Any = None) -> str | None:
        return obj.get_absolute_url() if obj and obj.notice else None

    @verb("Notice (PDF)", page=True, action="inspect")
    def notice_pdf(self, request: Any, case: RateCase) -> HttpResponse:
        return (
            redirect(case.notice.pdf.url) if case.notice else download("draft.pdf", noticing.draft_pdf(case))
        )

    @verb("Mailing list (CSV)", page=True, action="inspect")
    def mailing_list(self, request: Any, case: RateCase) -> StreamingHttpResponse:
        headers = download(f"{case.code}-mailing-list.csv", b"").headers
        return StreamingHttpResponse(registers.in_chunks(registers.mailing_list(case)), headers=dict(headers))

    @verb("Self-mailer", page=True, action="inspect")
    def mailer(self, request: Any, case: RateCase) -> HttpResponse:
        if language := request.GET.get("language"):
            content = printing.mailer_pdf(case, language, "tables" in request.GET)
            return download(f"{case.code}-{'tables' if 'tables' in request.GET else 'mailer'}.pdf", content)
        hearing = printing.hearing_of(case)
        where = "gives their web address" if hearing.url else "says that they are enclosed. Print them too"
        tables = (
            "It holds every rate."
            if printing.tables_fit(hearing)
            else f"The tables do not fit, so it {where}."
        )
        blocks: list[Block] = [
            Note(f"Print it on both sides, and fold it in three with the address outside. {tables}")
        ]
        for code in ("en", *(each.language for each in hearing.translations)):
            blocks.append(Link(f"Self-mailer ({code})", f"?language={code}"))
            blocks.append(Link(f"The tables alone ({code})", f"?language={code}&tables"))
        return self.page(request, f"Self-mailer: {case}", blocks)

    @verb("Unmatched letters", page=True, action="inspect", when=lambda case: case.notice)
    def unmatched(self, request: Any, case: RateCase) -> HttpResponse:
        waiting = [pk for pk, verdict in counting.recount(case).verdicts.items() if verdict == UNMATCHED]
        rows = tuple(
            Row(
                (each.parcel, each.name, each.address, long_date(each.received)),
                url=reverse("admin:ratecases_protest_change", args=[each.pk]),
            )
            for each in case.protests.filter(pk__in=waiting[:200])
        )
        about = f"Letters that match no parcel: {len(waiting):,}. Open one to see its likely parcels."
        about += " The first 200 are listed." * (len(waiting) > 200)
        grid = Grid(("Parcel, as written", "Name", "Address", "Received"), rows, align="l")
        return self.page(request, f"Unmatched letters: {case}", [Note(about), grid])

    @verb("Issue the notice", when=lambda case: case.is_draft, form=IssueNoticeForm, about=before_issuing)
    def issue(self, request: Any, case: RateCase, publish: bool) -> Job:
        return start_noticing(case, request.user, publish)

    @verb(
        "Record the mailing",
        when=lambda case: case.is_noticed and not case.mailed_on,
        form=DayForm,
        about="Give the day on which the last piece went in the mail. The waiting period runs from it.",
    )
    def mailed(self, request: Any, case: RateCase, day: date) -> str:
        noticing.record_mailing(case, day)
        return f"The mailing is recorded, {(case.hearing_on - day).days} days before the hearing."

    @verb("Protest tally", page=True, action="inspect", when=lambda case: case.notice)
    def tally(self, request: Any, case: RateCase) -> HttpResponse:
        title, form = f"Tally of protests: {case}", request.GET.get("format")
        if form == "csv":
            return download(f"{case.code}-protests.csv", write_csv(registers.register_rows(case)))
        blocks = tally_blocks(case)
        if form == "pdf":
            return download(f"{case.code}-tally.pdf", pdf.render_pdf(case.utility, title, blocks))
        links = Link("This tally (PDF)", "?format=pdf"), Link("Each letter's verdict (CSV)", "?format=csv")
        return self.page(request, title, [*blocks, *links])

    @verb("Adopt", when=lambda case: case.is_noticed, form=AdoptionForm, about=before_adopting)
    def adopt(self, request: Any, case: RateCase, on: date, authority: str, codes: list[str]) -> str:
        adopting.adopt_case(case, on, authority, codes, request.user)
        return (
            "The rates are adopted."
            + " Each later step's notice is on the calendar." * case.later_steps.exists()
        )

    @verb(
        "Continue the hearing",
        when=lambda case: case.is_noticed,
        form=DayForm,
        about="If the board continues the hearing to a later day, protests are taken until then.",
    )
    def continue_hearing(self, request: Any, case: RateCase, day: date) -> str:
        noticing.continue_hearing(case, day)
        return f"The hearing now closes on {long_date(day)}."

    @verb(
        "Publish", when=lambda case: case.notice and not case.published, about="Anyone will see the notice."
    )
    def publish(self, request: Any, case: RateCase) -> str:
        adopting.publish_case(case, True)
        return "The notice is public."

    @verb("Unpublish", when=lambda case: case.published, about="The notice will leave the public pages.")
    def unpublish(self, request: Any, case: RateCase) -> str:
        adopting.publish_case(case, False)
        return "The notice is no longer public."

    @verb(
        "Take the notice back",
        when=lambda case: case.is_noticed,
        about="The case becomes a draft. It will need a new notice and a new waiting period; protests stand.",
    )
    def take_back(self, request: Any, case: RateCase) -> str:
        standing.take_back(case)
        return "The case is a draft again."

    @verb("Close the case", when=lambda case: case.is_open, about="It ends for good, and no rate changes.")
    def close(self, request: Any, case: RateCase) -> str:
        adopting.close_case(case)
        return f"The case is closed: {case.get_status_display().lower()}."
