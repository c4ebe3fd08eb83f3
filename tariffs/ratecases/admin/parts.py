"""The lists that belong to a case: budgets, the mailing list, protests, objections and later steps."""

from datetime import date
from typing import Any

from django.contrib import admin, messages
from django.http import HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from agencies.core.admin.base import RecordAdmin
from agencies.core.admin.current import current_utility
from agencies.core.admin.verbs import verb
from agencies.core.documents.blocks import Block, Grid, Heading, Link, Note, Row
from agencies.core.quantities.figures import dollars
from agencies.core.quantities.periods import long_date
from tariffs.ratecases.admin.cases import SECTION
from tariffs.ratecases.admin.forms import DayForm, ObjectionAnswerForm, SettleLetterForm
from tariffs.ratecases.models import Addressee, BudgetYear, LaterStep, Objection, Protest, RateCase
from tariffs.ratecases.notices import STEP
from tariffs.ratecases.rules.protests import COUNTED, UNMATCHED
from tariffs.ratecases.rules.revenue import needs
from tariffs.ratecases.services import adjusting, adopting, counting, loading, noticing
from tariffs.ratecases.wording.hearing import paragraphs
from tariffs.ratecases.wording.revenue import requirement_grid


class PartAdmin(RecordAdmin):
    """Rows are entered while their case stands at one of `stages`."""

    section = SECTION
    stages: tuple[str, ...] = (RateCase.Status.DRAFT,)
    list_filter = ["case"]

    def has_change_permission(self, request: Any, obj: Any = None) -> bool:
        return (not obj or obj.case.status in self.stages) and super().has_change_permission(request, obj)

    def get_readonly_fields(self, request: Any, obj: Any = None) -> list[str]:
        return ["case"] if obj else []

    def formfield_for_foreignkey(self, db_field: Any, request: Any, **options: Any) -> Any:
        if db_field.name == "case":
            cases = RateCase.objects.filter(utility=current_utility(request), status__in=self.stages)
            options |= {"queryset": cases, "initial": cases.first()}
        return super().formfield_for_foreignkey(db_field, request, **options)


@admin.register(BudgetYear)
class BudgetYearAdmin(PartAdmin):
    order, seldom = 20, True
    list_display = ["system", "year", "operations", "debt_service", "capital", "case"]
    search_fields = ["system"]

    def summary(self, request: Any, row: BudgetYear) -> list[Block]:
        blocks: list[Block] = [requirement_grid(row.system, needs(loading.budgets(row.case)[row.system]))]
        if self.has_change_permission(request, row):
            url = f"{reverse('admin:ratecases_solverrun_add')}?target={row.budget.requirement}"
            blocks.append(Link(f"Solve for rates that raise {dollars(row.budget.requirement, 0)}", url))
        return blocks


@admin.register(Addressee)
class AddresseeAdmin(PartAdmin):
    order, seldom = 60, True
    list_display = ["parcel", "name", "role", "address", "city", "schedules", "case"]
    list_filter = ["case", "role"]
    search_fields = ["parcel", "run_together", "name", "address"]
    fields = ["case", "parcel", "role", "name", "address", "city", "state", "zip", "schedules"]


class SubmissionAdmin(PartAdmin):
    stages = RateCase.OPEN
    search_fields = ["parcel", "name"]

    def get_changeform_initial_data(self, request: Any) -> dict[str, Any]:
        utility = current_utility(request)
        return {"received": utility and utility.today(), **super().get_changeform_initial_data(request)}

    def has_delete_permission(self, request: Any, obj: Any = None) -> bool:
        """Forbids deleting it until the time for keeping it has passed."""
        if obj and (
            obj.case.is_open or obj.utility.today() <= loading.timetable(obj.case).keep_protests_until
        ):
            return False
        return self._may(request, "change", obj)


def likely(protest: Protest) -> list[Block]:
    rows = tuple(Row((row.parcel, row.name, row.address)) for row in counting.likely_parcels(protest))
    return [Grid(("Parcel", "Name", "Address"), rows, "The likely parcels, by number, address and name", "l")]


def verdict_on(protest: Protest) -> str:
    found = counting.verdicts_of([protest.case], [protest])
    return found.get(protest.pk, "It will be counted against the new notice")


@admin.register(Protest)
class ProtestAdmin(SubmissionAdmin):
    order = 70
    list_display = ["parcel", "name", "role", "received", "schedules", "verdict", "case"]
    fields = [
        "case",
        "parcel",
        "name",
        "address",
        "role",
        "received",
        "schedules",
        "document",
        "withdrawn",
        "set_aside",
    ]

    def get_changelist_instance(self, request: Any) -> Any:
        """One tally for each case serves the whole page."""
        listed = super().get_changelist_instance(request)
        cases = RateCase.objects.filter(pk__in={protest.case_id for protest in listed.result_list})
        found = counting.verdicts_of(cases.select_related("notice"), list(listed.result_list))
        for protest in listed.result_list:
            protest.verdict = found.get(protest.pk, "")
        return listed

    def save_model(self, request: Any, obj: Any, form: Any, change: bool) -> None:
        super().save_model(request, obj, form, change)
        if (verdict := verdict_on(obj)) != COUNTED:
            messages.warning(request, f"{obj}: {verdict}.")

    def verdict(self, protest: Any) -> str:
        return str(protest.verdict)

    def summary(self, request: Any, protest: Protest) -> list[Block]:
        verdict = verdict_on(protest)
        matched = f" The clerk matched it to {protest.listed_as}." * bool(protest.listed_as)
        note = Note(f"{verdict}.{matched}", "good" if verdict == COUNTED else "warning")
        return [note, *(likely(protest) if verdict == UNMATCHED else [])]

    @verb(
        "Match it, or set it aside",
        when=lambda protest: protest.case.is_open and (protest.listed_as or verdict_on(protest) == UNMATCHED),
        form=SettleLetterForm,
        about=likely,
    )
    def settle(self, request: Any, protest: Protest, parcel: str, reason: str) -> str:
        counting.settle_letter(protest, parcel, reason)
        return f"{verdict_on(protest)}."


def grounds(objection: Objection) -> list[Block]:
    return [Heading("The objection"), *paragraphs(objection.grounds)]


@admin.register(Objection)
class ObjectionAdmin(SubmissionAdmin):
    order = 80
    list_display = ["name", "parcel", "received", "in_time", "answered_on", "case"]
    fields = ["case", "name", "parcel", "address", "email", "received", "grounds", "document"]

    def has_change_permission(self, request: Any, obj: Any = None) -> bool:
        return not (obj and obj.answered_on) and super().has_change_permission(request, obj)

    @admin.display(boolean=True)
    def in_time(self, objection: Objection) -> bool:
        return objection.timely

    def summary(self, request: Any, objection: Objection) -> list[Block]:
        if objection.answered_on:
            return [Heading(f"Answered on {long_date(objection.answered_on)}"), *paragraphs(objection.answer)]
        if objection.timely:
            return [Note("It needs a written answer before the hearing closes.", "warning")]
        return [Note(f"It came after {long_date(objection.case.objections_due)}, so an answer is optional.")]

    @verb("Answer", when=lambda objection: not objection.answered_on, form=ObjectionAnswerForm, about=grounds)
    def reply(self, request: Any, objection: Objection, answer: str) -> str:
        notice = noticing.answer_objection(objection, answer, request.user)
        return f"{notice} is issued" + (
            f", and sent to {objection.email}." if objection.email else ". Mail it."
        )

    @verb("The answer (PDF)", page=True, action="inspect", when=lambda objection: objection.notice)
    def answer_pdf(self, request: Any, objection: Any) -> HttpResponse:
        return redirect(objection.notice.pdf.url)


@admin.register(LaterStep)
class LaterStepAdmin(PartAdmin):
    order, frozen, seldom = 90, True, True
    list_display = ["__str__", "case", "notice_by", "mailed_on"]
    search_fields = ["case__title"]
    fields = ["case", "effective", "notice_by", "notice", "mailed_on"]

    def summary(self, request: Any, step: LaterStep) -> list[Block]:
        if not step.mailed_on:
            late = step.utility.today() > step.notice_by
            state = Note(f"Its notice must go out by {long_date(step.notice_by)}.", "bad" if late else "")
        elif step.earliest > step.effective:
            state = Note(
                f"The notice was late: do not charge this step before {long_date(step.earliest)}.", "bad"
            )
        else:
            state = Note(f"The notice went out {(step.effective - step.mailed_on).days} days ahead.", "good")
        letter = (
            step.notice.letter if step.notice else STEP.compose(STEP.gather(step.utility, step.subject, None))
        )
        schedules = step.figures.values("clause__schedule")
        stated = step.case.proposals.filter(
            version__schedule__in=schedules, version__effective__gt=step.effective
        )
        lapses = [
            Note(f"The adjustment lasts until {each.version}, whose rates are stated.", "warning")
            for each in stated[:1]
        ]
        return [state, *lapses, Heading(letter.title), *letter.blocks]

    @verb("Issue the notice", when=lambda step: not step.notice, about="The calendar would do this in time.")
    def issue(self, request: Any, step: LaterStep) -> str:
        return f"{adopting.issue_step_notice(step, request.user)} is issued."

    @verb("Notice (PDF)", page=True, action="inspect", when=lambda step: step.notice)
    def notice_pdf(self, request: Any, step: Any) -> HttpResponse:
        return redirect(step.notice.pdf.url)

    @verb("Drop the adjustment", when=lambda step: not step.notice and step.figures.exists())
    def drop(self, request: Any, step: LaterStep) -> HttpResponse:
        adjusting.drop_adjustment(step)
        self.message_user(request, "The adjustment is dropped.")
        return redirect(step.case.admin_url)

    @verb(
        "Record the mailing",
        when=lambda step: step.notice and not step.mailed_on,
        form=DayForm,
        about="This also adopts the rates of any automatic adjustment in the notice.",
    )
    def mailed(self, request: Any, step: LaterStep, day: date) -> str:
        adopting.record_step_mailing(step, day)
        return "The mailing is recorded."
