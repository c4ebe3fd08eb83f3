from typing import Any

from django.contrib import admin
from django.http import HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from agencies.core.admin.base import RecordAdmin
from agencies.core.admin.verbs import verb
from agencies.core.documents.blocks import Block, Grid, Link, Row
from agencies.core.quantities.periods import long_date
from tariffs.schedules.models import DeliverySchedule, DroughtStage, RateSchedule, Version
from tariffs.schedules.services.lookup import Timeline


def version_url(version: Version) -> str:
    return reverse("admin:schedules_version_change", args=[version.pk])


@admin.register(RateSchedule)
class ScheduleAdmin(RecordAdmin):
    section, order = "Rates", 10
    list_display = ["name", "code", "kind", "in_force_from", "published"]
    list_filter = ["kind", "published"]
    search_fields = ["name", "code"]
    fields = ["name", "code", "kind", "published", "ends"]
    ordering = ["-kind", "name"]

    def get_queryset(self, request: Any) -> Any:
        return super().get_queryset(request).prefetch_related("versions")

    def response_add(self, request: Any, obj: RateSchedule, post_url_continue: Any = None) -> HttpResponse:
        if "_save" not in request.POST or "_popup" in request.POST:
            return super().response_add(request, obj, post_url_continue)
        self.message_user(request, f"{obj} is added. Add its first version, or import one from a file.")
        return redirect(self.url("change", obj.pk))

    @verb("Publish", when=lambda each: not each.published, about="Anyone will see its adopted versions.")
    def publish(self, request: Any, schedule: RateSchedule) -> str:
        schedule.published = True
        schedule.save()
        return f"{schedule} is public."

    @verb("Unpublish", when=lambda each: each.published, about="It will leave the public pages.")
    def unpublish(self, request: Any, schedule: RateSchedule) -> str:
        schedule.published = False
        schedule.save()
        return f"{schedule} is no longer public."

    def in_force_from(self, schedule: RateSchedule) -> str:
        version = Timeline(schedule, schedule.versions.all()).find(schedule.utility.today())
        return long_date(version.effective) if version else "No version is in force"

    def summary(self, request: Any, schedule: RateSchedule) -> list[Block]:
        timeline = Timeline(schedule, schedule.versions.all())
        now = timeline.find(schedule.utility.today())

        def row(version: Version) -> Row:
            last = timeline.last_day(version) if version.is_adopted else None
            state = "In force" if version == now else version.get_status_display()
            cells = long_date(version.effective), long_date(last) if last else "", state, version.label
            return Row(cells, url=version_url(version))

        rows = tuple(map(row, schedule.versions.all()))
        blocks: list[Block] = [Grid(("From", "Until", "Status", "Label"), rows, "Versions", "l")]
        if self.has_change_permission(request, schedule):
            blocks.append(
                Link("Add a version", f"{reverse('admin:schedules_version_add')}?schedule={schedule.pk}")
            )
            blocks.append(Link("Import a file", reverse("admin:schedules_version_upload")))
        if schedule.published and schedule.kind == RateSchedule.Kind.RATE and timeline.versions:
            public = reverse("schedules:schedule", args=[schedule.utility.code, schedule.code])
            blocks.append(Link("Public page", public))
        return blocks


@admin.register(DroughtStage)
class DroughtStageAdmin(RecordAdmin):
    section, order = "Rates", 30
    list_display = ["schedule", "stage", "starts", "ends", "surcharge", "authority"]
    list_filter = ["schedule", "stage"]
    search_fields = ["authority"]

    def formfield_for_foreignkey(self, db_field: Any, request: Any, **options: Any) -> Any:
        rates = RateSchedule.objects.exclude(kind=RateSchedule.Kind.FEE)
        return super().formfield_for_foreignkey(db_field, request, **options | {"queryset": rates})

    def surcharge(self, drought: DroughtStage) -> str:
        return "The stage's maximum" if drought.percent is None else f"{drought.percent}%"


@admin.register(DeliverySchedule)
class DeliveryScheduleAdmin(RecordAdmin):
    section, order = "Rates", 25
    list_display = ["schedule", "first_month", "last_month", "agency"]
